"""Curves from and to R's objects and files. R keeps one curve in each column."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..curves import Curves, labels, unit_of
from ..curves.grids import sorted_points
from ..errors import DataError, option
from . import session
from .values import is_r_object

_KINDS = "an fd, fts or fds object, or a numeric matrix with one curve in each column"
_NUMBER = re.compile(r"-?\d{1,15}(\.\d+)?(e[+-]\d+)?")


def curves_from_r(obj: Any) -> Curves:
    """The curves of an R `fd`, `fts` or `fds` object, or of a matrix's columns."""
    if not is_r_object(obj):
        raise DataError(
            f"from_r takes an R object from rpy2, got a {type(obj).__name__}. If a "
            "converter has already made it an array, use Curves(array.T)."
        )
    return _as_curves(session.call("unpack_curves", object=obj), "the R object")


def curves_to_r(curves: Curves) -> Any:
    """`curves` as a rainbow `fts`, with their labels as its column names."""
    start, step = _timing(curves.index)
    return session.call_for_objects(
        "pack_fts",
        values=curves.values.T,
        grid=curves.grid,
        labels=[labels.show(label) for label in curves.index],
        start=start,
        frequency=1 / step,
        unit=unit_of(curves) or "point",
    )["fts"]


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
        if len(steps) and np.allclose(steps, steps[0], rtol=1e-9, atol=0):
            return float(index[0]), float(steps[0])
    return 1.0, 1.0
