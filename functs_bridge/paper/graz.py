"""Section 7: forecasts of PM10 in Graz."""

import os
from collections.abc import Iterator, Mapping
from math import nan

import numpy as np
import pandas as pd

from .. import datasets
from ..covariates.covariate import Covariate
from ..curves import Curves
from ..errors import DataError
from ..model import Model
from ..predictors import BKR, VAR
from ..readers.reading import read_curves
from ..utils.choices import EngineName
from ..utils.typing import FilePath
from . import published_bkr, published_fpex
from .blocks import (
    FPE,
    NODES,
    TEMPERATURE_COMPONENTS,
    TRAINING,
    BlockForecasts,
    at_nodes,
    block_at,
    block_model,
)
from .cells import Cell, Picture, Study, Target
from .plain_r import table_7_1_in_r
from .published import BLOCKS, EXPLAINED_PERCENT, as_defined_target, pm10_target

_AS_DEFINED, _AS_PUBLISHED = "7.1", "7.1 as published"
_QUANTITIES = ("p", "d", "MSE", "MED")
_METHOD_NAMES = {"a": "FPE", "b": "BKR", "c": "FPEX"}
# Against the published errors, which have two decimals. p and d must be equal.
_TOLERANCES = {
    "MSE_a": 0.015,
    "MED_a": 0.015,
    "MSE_b": 0.02,
    "MED_b": 0.02,
    "MSE_c": 0.02,
    "MED_c": 0.04,
}
_PLAIN_R_TOLERANCE = 1e-8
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
    _AS_DEFINED: "Table 7.1, with the methods as the text defines them. Order p, "
    "dimension d, and the mean (MSE) and median (MED) integrated squared error of FPE "
    "(a), BKR (b) and FPEX (c), in the block that starts after day k.",
    _AS_PUBLISHED: "Table 7.1 as published. BKR (b) and FPEX (c) again, by the steps "
    "of the scripts behind the paper's table. FPE is the same both ways. With either "
    "engine, BKR's Fourier steps and FPEX's equations are solved in NumPy.",
    "explained": "The variance that each component explains, in percent. The paper "
    "gives whole numbers.",
}


def study(temperatures: FilePath | None, engine: EngineName) -> Study:
    """Table 7.1 both ways, and the figure of the components."""
    roots = datasets.pm10().to_frame().drop(index=_FIREWORKS) ** 0.5
    weekday_means = roots.groupby(roots.index.day_of_week).transform("mean")
    curves = Curves((roots - weekday_means).to_numpy())
    temperature = None
    if temperatures is not None:
        temperature = _temperature_difference(temperatures, roots.index)
    cells = list(_cells_as_defined(curves, temperature, engine))
    cells += _cells_as_published(curves, temperature, engine)
    whole = block_model(VAR(order=0, n_components=3), engine).fit(curves)
    for (name, share), percent in zip(whole.explained.items(), EXPLAINED_PERCENT):
        target = Target(percent, percent)
        cells.append(Cell("explained", "percent", name, 100 * share, nan, target, 1))
    picture = Picture(
        "pm10_components",
        "The smoothed square roots of PM10, less each weekday's departure from the "
        "mean, and the mean plus and minus half of each component.",
        (whole, roots.mean().to_numpy()),
    )
    left_out = LEFT_OUT if temperatures is None else ""
    return Study("Section 7: PM10", _METHOD, _CAPTIONS, cells, (picture,), left_out)


def _cells_as_defined(
    curves: Curves, temperature: Curves | None, engine: EngineName
) -> Iterator[Cell]:
    """The package's own predictors: FPE beside the paper, the others beside plain R."""
    fpe, bkr = block_model(FPE, engine), block_model(BKR(), engine)
    plain_r = table_7_1_in_r(curves, temperature) if engine == "r" else None
    for start in BLOCKS:
        block = block_at(curves, start)
        forecasts = {"a": _forecast_block(fpe, block), "b": _forecast_block(bkr, block)}
        if temperature is not None:
            inversion = Covariate(temperature, n_components=TEMPERATURE_COMPONENTS)
            forecasts["c"] = _forecast_block(fpe, block, {"inversion": inversion})
        for column, ours in _table_row(forecasts, block, engine).items():
            if column.endswith("_a"):
                yield _beside_paper(_AS_DEFINED, start, column, ours)
            else:
                yield _beside_plain_r(plain_r, start, column, ours)


def _cells_as_published(
    curves: Curves, temperature: Curves | None, engine: EngineName
) -> Iterator[Cell]:
    """BKR and FPEX by the steps of the paper's scripts, beside the paper."""
    for start in BLOCKS:
        block = block_at(curves, start)
        forecasts = {"b": published_bkr.forecast_block(block, engine)}
        if temperature is not None:
            inversion = block_at(temperature, start)
            forecasts["c"] = published_fpex.forecast_block(block, inversion, engine)
        for column, ours in _table_row(forecasts, block, engine).items():
            yield _beside_paper(_AS_PUBLISHED, start, column, ours)


def _forecast_block(
    model: Model, block: Curves, covariates: Mapping[str, Covariate] | None = None
) -> BlockForecasts:
    """Fit on the training days, then forecast each test day from the days before."""
    fit = model.fit(block[:TRAINING], covariates)
    reestimate = isinstance(model.predictor, VAR)
    forecasts = []
    for day in range(TRAINING, len(block)):
        forecasts.append(fit.forecast(grid=NODES).mean.to_numpy())
        fit = fit.update(block[day : day + 1], reestimate=reestimate)
    return BlockForecasts(fit.order, fit.n_components, np.vstack(forecasts))


def _table_row(
    forecasts: Mapping[str, BlockForecasts], block: Curves, engine: EngineName
) -> dict[str, float]:
    """A block's values by column, in the paper's order."""
    observed = at_nodes(block[TRAINING:], engine)
    found = {letter: made.quantities(observed) for letter, made in forecasts.items()}
    return {
        f"{quantity}_{letter}": found[letter][quantity]
        for quantity in _QUANTITIES
        for letter in found
    }


def _beside_paper(table: str, start: int, column: str, ours: float) -> Cell:
    target, tolerance = pm10_target(start, column), _TOLERANCES.get(column, 0)
    return Cell(table, f"k = {start}", column, ours, nan, target, tolerance)


def _beside_plain_r(
    plain_r: pd.DataFrame | None, start: int, column: str, ours: float
) -> Cell:
    quantity, letter = column.split("_")
    expected = nan
    if plain_r is not None:
        expected = float(plain_r.loc[start, (_METHOD_NAMES[letter], quantity)])
    target = as_defined_target(start, column, expected)
    tolerance = 0 if quantity in ("p", "d") else _PLAIN_R_TOLERANCE
    return Cell(_AS_DEFINED, f"k = {start}", column, ours, nan, target, tolerance)


def _temperature_difference(path: FilePath, days: pd.Index) -> Curves:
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
