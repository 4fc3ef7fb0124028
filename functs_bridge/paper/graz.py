"""Section 7: forecasts of PM10 in Graz."""

import os
from collections.abc import Mapping
from functools import partial
from math import nan

import numpy as np
import pandas as pd

from .. import datasets
from ..arrays import Floats
from ..basis import BSpline
from ..covariates.covariate import Covariate
from ..curves import Curves
from ..errors import DataError
from ..io import read_curves
from ..model import Model
from ..predictors import BKR, VAR
from ..quadrature import weights
from . import figures
from .cells import Cell, Picture, Study, Target
from .published import BLOCKS, EXPLAINED_PERCENT, pm10_target

_BASIS = BSpline(10)
_FINE = np.linspace(0, 1, 501)  # where errors are integrated
_TRAINING, _TEST = 100, 15
_FIREWORKS = pd.date_range("2010-12-29", "2011-01-04")
_STATIONS = ("temp_graz", "temp_kalkleiten")
_FILE = (
    "a CSV file with a column of half-hourly stamps from 2010-10-01 00:00 to "
    f"2011-03-31 23:30, and the columns {' and '.join(_STATIONS)}"
)
LEFT_OUT = (
    "The FPEX columns (c) of Table 7.1 are left out, because this package may not ship "
    "the temperatures. They are published in data.txt at "
    f"github.com/SonmezOzan/Prediction_fPCA. Give --temperatures {_FILE}."
)
_METHOD = (
    "Square roots of PM10 on 175 days, less weekday means, on 10 cubic B-splines. Each "
    "block takes its components, p and d from 100 days and forecasts the next 15, one "
    "day ahead. FPE and FPEX estimate their coefficients again each day, and BKR once."
)
_CAPTIONS = {
    "7.1": "Table 7.1. Order p, dimension d, and the mean (MSE) and median (MED) "
    "integrated squared error of FPE (a), BKR (b) and FPEX (c), in the block that "
    "starts after day k.",
    "explained": "The variance that each component explains, in percent. The paper "
    "gives whole numbers.",
}


def study(temperatures: str | os.PathLike[str] | None, engine: str) -> Study:
    """Table 7.1 and the figure of the components."""
    days = datasets.pm10().to_frame().drop(index=_FIREWORKS)
    roots = days**0.5
    adjusted = roots - roots.groupby(roots.index.weekday).transform("mean")
    curves = Curves(adjusted.to_numpy())
    model = partial(Model, basis=_BASIS, season=None, engine=engine)
    fpe = model(VAR(max_order=5, max_components=10))
    methods: dict[str, tuple[Model, Mapping[str, Covariate] | None]] = {
        "a": (fpe, None),
        "b": (model(BKR()), None),
    }
    if temperatures is not None:
        difference = _temperature_difference(temperatures, days.index)
        methods["c"] = fpe, {"inversion": Covariate(difference, n_components=2)}
    smooth = curves.smooth(_BASIS, _FINE, engine=engine).values
    cells = []
    for block in BLOCKS:
        found = {
            letter: _block(curves, smooth, block, *method)
            for letter, method in methods.items()
        }
        cells += [
            _cell(block, f"{quantity}_{letter}", found[letter][quantity])
            for quantity in ("p", "d", "MSE", "MED")
            for letter in methods
        ]
    whole = model(VAR(order=0, n_components=3)).fit(curves)
    for (name, share), percent in zip(whole.explained.items(), EXPLAINED_PERCENT):
        target = Target(percent, percent)
        cells.append(Cell("explained", "percent", name, 100 * share, nan, target, 1))
    picture = Picture(
        "pm10_components",
        "The smoothed square roots of PM10, less each weekday's departure from the "
        "mean, and the mean plus and minus half of each component.",
        partial(figures.components, whole, roots.mean().to_numpy()),
    )
    left_out = LEFT_OUT if temperatures is None else ""
    return Study("Section 7: PM10", _METHOD, _CAPTIONS, cells, (picture,), left_out)


def _block(
    curves: Curves,
    smooth: Floats,
    start: int,
    model: Model,
    covariates: Mapping[str, Covariate] | None,
) -> dict[str, float]:
    """One method's row of Table 7.1."""
    end, errors = start + _TRAINING, []
    fit = model.fit(curves[start:end], covariates)
    for day in range(end, end + _TEST):
        miss = fit.forecast(grid=_FINE).mean.to_numpy()[0] - smooth[day]
        errors.append(weights(_FINE) @ miss**2)
        reestimate = isinstance(model.predictor, VAR)
        fit = fit.update(curves[day : day + 1], reestimate=reestimate)
    mean, median = float(np.mean(errors)), float(np.median(errors))
    return {"p": fit.order, "d": fit.n_components, "MSE": mean, "MED": median}


def _cell(block: int, column: str, ours: float) -> Cell:
    tolerance = 0 if column[0] in "pd" else 0.015 if column[-1] == "a" else 0.02
    target = pm10_target(block, column)
    return Cell("7.1", f"k = {block}", column, ours, nan, target, tolerance)


def _temperature_difference(path: str | os.PathLike[str], days: pd.Index) -> Curves:
    """Graz less Kalkleiten on `days`, labelled by position as the PM10 curves are."""
    try:
        graz, kalkleiten = (read_curves(path, value=s).to_frame() for s in _STATIONS)
    except DataError as error:
        raise DataError(f"the temperatures must be {_FILE}: {error}") from None
    difference = (graz - kalkleiten).reindex(days)
    absent = int(difference.isna().all(axis=1).sum())
    if absent or difference.shape[1] != 48:
        raise DataError(
            f"{os.fspath(path)} has {difference.shape[1]} readings a day and lacks "
            f"{absent} of the study's {len(days)} days. The temperatures must be "
            f"{_FILE}."
        )
    return Curves(difference.to_numpy())
