"""Curves from and to R's objects and files. R keeps one curve in each column."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..curves import Curves, labels, unit_of
from ..curves.grids import sorted_points
from ..errors import DataError, option, warn
from . import reticulate, session
from .values import is_r_object

_KINDS = "an fd, fts or fds object, or a numeric matrix with one curve in each column"
_NUMBER = re.compile(r"-?\d{1,15}(\.\d+)?(e[+-]\d+)?")
_YEAR_OR_DATE = re.compile(r"(1[6-9]|2[01])\d\d([-/ ].*)?")


def curves_from_r(obj: Any) -> Curves:
    """The curves of an R `fd`, `fts` or `fds` object, or of a matrix's columns."""
    if isinstance(obj, Curves):  # reticulate has converted it on the way
        return obj
    obj = reticulate.original_matrix(obj) or obj
    if not (is_r_object(obj) or isinstance(obj, reticulate.Boxed)):
        raise DataError(
            f"from_r takes an R object from rpy2 or reticulate, got a "
            f"{type(obj).__name__}. If a converter has already made it an array, use "
            "Curves(array.T)."
        )
    return _as_curves(session.call("unpack_curves", object=obj), "the R object")


def read_named_matrix(data: Any, is_update: bool) -> Curves | None:
    """The curves of a matrix from reticulate, if its names say which way they run.

    Any other data gives None, and is read with one curve in each row.
    """
    matrix = reticulate.original_matrix(data)
    if matrix is None:
        return None
    found = session.call("unpack_curves", object=matrix)
    rows, columns = found.get("points"), found.get("labels")
    is_in_columns = _are_labels(columns) or _are_points(rows)
    is_in_rows = _are_labels(rows) or _are_points(columns)
    if is_in_columns != is_in_rows:
        if is_in_rows:
            found.update(values=found["values"].T, points=columns, labels=rows)
        return _as_curves(found, "the R matrix")
    if not is_update:  # an update that runs the wrong way does not fit the grid
        warn(
            f"the R matrix was read as {len(data)} curves, one in each row, since its "
            "names do not say which way the curves run. If they are in its columns, "
            "pass Curves$from_r(x). If not, pass Curves(x, grid).",
            code="layout_assumed",
        )
    return None


def curves_to_r(curves: Curves) -> Any:
    """`curves` as a rainbow `fts`, with their labels as its column names."""
    parts = describe_fts(curves.to_frame(), unit_of(curves))
    return session.call_for_objects("pack_each_fts", tables={"fts": parts})["fts"]


def describe_fts(table: pd.DataFrame, unit: str) -> dict[str, Any]:
    """What `pack_fts` in bridge_curves.R needs, for a table with a curve a row."""
    start, step = _timing(table.index)
    return {
        "values": table.to_numpy().T,
        "grid": table.columns.to_numpy(),
        "labels": [labels.show(label) for label in table.index],
        "start": start,
        "frequency": 1 / step,
        "unit": unit or "point",
    }


def read_r_file(path: str | os.PathLike[str], name: str | None = None) -> Curves:
    """The curves in an .rds, .rda or .RData file. Reading one can run code.

    `name` picks an object where the file holds several, or an element of a saved list.
    """
    # An absolute path is never taken for a URL or for one of R's special files.
    file = Path(path).expanduser().absolute()
    if not os.path.isfile(file):
        raise DataError(f"there is no file {os.fspath(path)!r}. Check the path.")
    found = session.call("read_curves_file", path=os.fsencode(file), name=name)
    if "unreadable" in found:
        raise DataError(
            f"R cannot read {file.name} ({found['unreadable'][0]}). Write it again "
            "with saveRDS() or save()."
        )
    if "choices" not in found:
        return _as_curves(found, f"the object in {file.name}")
    if not found["choices"]:
        raise DataError(f"{file.name} holds no curves. Save {_KINDS}.")
    problem = "several sets of curves" if name is None else f"no object {name!r}"
    raise DataError(
        f"{file.name} holds {problem}. Pick one of "
        f"{labels.show_some(found['choices'], 12)} with {option('value')}."
    )


def read_dataset(name: str, package: str) -> Curves:
    """A set of curves that comes with an R package."""
    return _as_curves(session.call("read_dataset", name=name, package=package), name)


def _as_curves(found: dict[str, Any], what: str) -> Curves:
    if "problem" in found:
        raise DataError(
            f"{what} cannot be read as curves: {found['problem'][0]}. It must be "
            f"{_KINDS}."
        )
    values, grid = found["values"], found["grid"]
    if grid is None and (named := sorted_points(found["points"] or [])):
        order, grid = named
        values = values[order]
    return Curves(values.T, grid, _as_index(found["labels"]))


def _are_labels(names: list[str] | None) -> bool:
    """Whether a matrix's names are years or dates."""
    return names is not None and all(map(_YEAR_OR_DATE.fullmatch, names))


def _are_points(names: list[str] | None) -> bool:
    """Whether a matrix's names are a grid, and cannot be the numbers of its curves."""
    named = sorted_points(names or [])
    if named is None:
        return False
    _, grid = named
    return bool(grid[0] <= 0 or (grid != grid.round()).any())


def _as_index(names: list[str] | None) -> pd.Index | None:
    # R allows names that repeat, which then say nothing about time.
    if not names or len(set(names)) < len(names):
        return None
    if not all(_NUMBER.fullmatch(name) for name in names):
        return pd.Index(names)
    numbers = np.array(names, dtype=float)
    whole = (numbers == numbers.round()).all() and np.abs(numbers).max() < 2**53
    return pd.Index(numbers.astype(np.int64) if whole else numbers)


def _timing(index: pd.Index) -> tuple[float, float]:
    """The start and step for R's `ts`: those of evenly spaced numeric labels, or 1."""
    if index.dtype.kind in "iuf" and not labels.is_default(index):
        steps = np.diff(index.to_numpy(dtype=float))
        step = float(steps[0]) if len(steps) else 1.0
        if np.allclose(steps, step, rtol=1e-9, atol=0):
            return float(index[0]), step
    return 1.0, 1.0
