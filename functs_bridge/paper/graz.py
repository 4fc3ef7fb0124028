"""Section 7: forecasts of PM10 in Graz, beside the values that the paper gives."""

import os
from collections.abc import Iterator
from dataclasses import replace
from math import nan

import pandas as pd

from .. import datasets
from ..curves import Curves
from ..errors import DataError, naming_flags, option
from ..predictors import VAR
from ..readers.reading import read_curves
from ..utils.choices import EngineName
from ..utils.typing import FilePath
from .cells import Cell, Picture, Study
from .graz_methods import paper_model, row_as_defined, row_as_published, rows_in_plain_r

_AS_DEFINED, _AS_PUBLISHED = "7.1", "7.1 as published"
_BLOCKS = (0, 15, 30, 45, 60)  # the day after which each starts
_TABLE_7_1 = {
    "p_a": (1, 3, 4, 3, 2),
    "p_b": (1, 1, 1, 1, 1),
    "p_c": (2, 3, 3, 3, 1),
    "d_a": (3, 3, 3, 3, 3),
    "d_b": (3, 3, 2, 2, 2),
    "d_c": (3, 3, 3, 3, 5),
    "MSE_a": (1.33, 2.69, 2.05, 2.25, 1.22),
    "MSE_b": (1.28, 5.23, 4.05, 2.44, 1.82),
    "MSE_c": (1.32, 2.50, 1.93, 1.83, 1.05),
    "MED_a": (1.28, 2.38, 1.33, 1.34, 1.12),
    "MED_b": (1.23, 5.34, 2.56, 1.67, 1.60),
    "MED_c": (0.88, 1.45, 1.26, 1.14, 0.89),
}
# Why a method as the text defines it differs from the published one.
_REASONS = {
    "b": "BKR: the scripts behind the published table centre the 15 test regressors "
    "by their own mean, never add the mean back, and smooth again on 21 Fourier "
    "functions. Here BKR is centred on its training data, as the text defines it. "
    "It is checked against plain R when the engine is R.",
    "c": "FPEX: the scripts behind the published table choose p and d with the same "
    "day's temperatures, then forecast with the previous day's, by Yule-Walker "
    "equations that differ from Section 4's and on scores that are not centred. Here "
    "both steps use the previous day's, by least squares. It is checked against plain "
    "R when the engine is R.",
}
_EXPLAINED_PERCENT = (72.0, 10.0, 7.0)  # by the first three components
# How far an error may be from the published one, which has two decimals. These are
# judgements, a little above the largest differences found. p and d must be equal.
_TOLERANCES = {
    "MSE_a": 0.015,
    "MED_a": 0.015,
    "MSE_b": 0.02,
    "MED_b": 0.02,
    "MSE_c": 0.02,
    "MED_c": 0.04,
}
_PLAIN_R_TOLERANCE = 1e-8  # both sides call fda, so only rounding sets them apart
# The paper leaves out the week around New Year's Eve, for its outliers.
_FIREWORKS = pd.date_range("2010-12-29", "2011-01-04")
_STATIONS = ("temp_graz", "temp_kalkleiten")
_FILE = (
    "a CSV file with a column of half-hourly stamps from 2010-10-01 00:00 to "
    f"2011-03-31 23:30, and the columns {' and '.join(_STATIONS)}"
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
    """Table 7.1 as defined and as published, and the figure of the components."""
    roots = datasets.pm10().to_frame().drop(index=_FIREWORKS) ** 0.5
    weekday_means = roots.groupby(roots.index.day_of_week).transform("mean")
    curves = Curves((roots - weekday_means).to_numpy())
    temperature = None
    if temperatures is not None:
        temperature = _temperature_difference(temperatures, roots.index)
    cells = list(_cells_as_defined(curves, temperature, engine))
    for start in _BLOCKS:
        row = row_as_published(curves, temperature, start, engine)
        cells += [_beside_paper(_AS_PUBLISHED, start, *item) for item in row.items()]
    whole = paper_model(VAR(order=0, n_components=3), engine).fit(curves)
    for (name, share), percent in zip(whole.explained.items(), _EXPLAINED_PERCENT):
        cells.append(
            Cell("explained", "percent", name, 100 * share, percent, percent, 1)
        )
    picture = Picture(
        "pm10_components",
        "The smoothed square roots of PM10, less each weekday's departure from the "
        "mean, and the mean plus and minus half of each component.",
        (whole, roots.mean().to_numpy()),
    )
    left_out = describe_left_out() if temperatures is None else ""
    return Study("Section 7: PM10", _METHOD, _CAPTIONS, cells, (picture,), left_out)


def describe_left_out() -> str:
    """The note on the cells that need the temperatures."""
    return (
        "The FPEX columns (c) of Table 7.1 are left out, because this package may not "
        "ship the temperatures. They are published in data.txt at "
        f"github.com/SonmezOzan/Prediction_fPCA. Give {option('temperatures')} {_FILE}."
    )


with naming_flags():
    LEFT_OUT = describe_left_out()  # for the command line


def _cells_as_defined(
    curves: Curves, temperature: Curves | None, engine: EngineName
) -> Iterator[Cell]:
    """The package's own predictors: FPE beside the paper, the others beside plain R."""
    plain_r = rows_in_plain_r(curves, temperature, _BLOCKS) if engine == "r" else {}
    for start in _BLOCKS:
        for column, ours in row_as_defined(curves, temperature, start, engine).items():
            cell = _beside_paper(_AS_DEFINED, start, column, ours)
            quantity, letter = column.split("_")
            if letter in _REASONS:
                expected = plain_r.get((start, column), nan)
                cell = replace(
                    cell,
                    expected=expected,
                    tolerance=0 if quantity in ("p", "d") else _PLAIN_R_TOLERANCE,
                    reason="" if expected == cell.published else _REASONS[letter],
                )
            yield cell


def _beside_paper(table: str, start: int, column: str, ours: float) -> Cell:
    """A cell that should have its published value."""
    published = _TABLE_7_1[column][_BLOCKS.index(start)]
    tolerance = _TOLERANCES.get(column, 0)
    return Cell(table, f"k = {start}", column, ours, published, published, tolerance)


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
