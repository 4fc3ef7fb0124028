"""Saving a panel's fits in one file, and loading them.

docs/developing/saved-format.md describes the format.

The panel's own record has the model, the totals, the names and what the series share. A
series also keeps the past errors behind its last band and the latest earlier rule, so
that the next band forecasts only the new origins. It leaves out the arrays that follow
from its curves.
"""

import numbers
import os
from collections.abc import Hashable
from dataclasses import replace
from functools import partial

import numpy as np

from ..curves import replaced
from ..errors import DataError
from ..forecasting.estimate import Estimate, Kept
from ..model.fit import Fit
from ..panels.fits import PanelFit
from ..utils.arrays import Floats
from ..utils.parallel import check_jobs, run_tasks
from ..utils.typing import FilePath
from . import archive
from .records import LOAD_ERRORS, SavedPanel, dump, restore
from .saved_checks import check_calendar, check_fit, check_kept

# What a band keeps spares the next one most of its work. It is saved unless it
# takes both so many bytes and so many times its readings' room, as `Auto`'s do.
_MOST_BYTES, _MOST_ROOM = 1_000_000, 10
_ROUNDING = 1e-13  # of an array's largest value, within which it counts as rebuilt
_LEFT_OUT = np.empty(0)


def save_panel(fits: PanelFit, path: FilePath, n_jobs: int) -> None:
    """See `PanelFit.save`. A panel that `load` would refuse is not written."""
    check_jobs(n_jobs)
    fleet = fits._fleet
    if os.fspath(path).lower().endswith(".rds"):
        raise DataError(
            "a file for R holds one fit. Save each as fits[name].save(path)."
        )
    waiting = tuple((k, x, x.in_progress) for k, x in fleet.waiting.items())
    record = SavedPanel(fleet, tuple(fits), tuple(fits.failures.items()), waiting)
    _require_plain([*fits, *fits.failures, *(name for name, _ in fleet.totals)])
    content = archive.Content(equal_arrays={})
    content.fit = dump(record, "fit", content)
    try:
        restore(content.fit, content)
        task = partial(_pack_series, _shared_arrays(content))
        content.series = run_tasks(task, list(fits.values()), n_jobs, "Saving")
    except LOAD_ERRORS as error:
        raise archive.unsavable(path, error) from None
    archive.write(path, content)


def _require_plain(names: list[Hashable]) -> None:
    for name in names:
        parts = name if isinstance(name, tuple) else (name,)
        if not all(isinstance(part, (str, numbers.Real)) for part in parts):
            raise DataError(
                f"the name {name!r:.60} cannot be saved. Name the series with text, "
                "numbers, or tuples of those."
            )


def _shared_arrays(content: archive.Content) -> dict[str, Floats]:
    """The arrays of what the series share, which the file holds only once."""
    return {k: x for k, x in content.arrays.items() if k.startswith("fit.fleet.shared")}


def _pack_series(shared: dict[str, Floats], fit: Fit) -> archive.Packed:
    known = {archive.key_of(array): name for name, array in shared.items()}
    content, estimate = archive.Content(equal_arrays=known), fit._estimate
    check_fit(fit)
    fills = estimate.readings[np.isnan(estimate.curves.values)]
    saved = dump(replace(fit, _estimate=_leave_out(estimate, fills)), "series", content)
    filled = dump(fills, "fills", content)
    own = dict(content.arrays)
    latest = sorted(estimate.kept.refits.items())[-1 if estimate.kept.errors else 0 :]
    refits = dump(tuple(latest), "refits", content)
    errors = dump(tuple(sorted(estimate.kept.errors.items())), "errors", content)
    added = sum(x.nbytes for k, x in content.arrays.items() if k not in own)
    if added > max(_MOST_BYTES, _MOST_ROOM * estimate.readings.nbytes):
        content.arrays, refits, errors = own, [], []
    content.fit = [saved, refits, errors, filled]
    restore(content.fit, replace(content, arrays=shared | content.arrays))
    return archive.pack(content)


def _leave_out(estimate: Estimate, fills: Floats) -> Estimate:
    """`estimate` without its readings and scores, where `_rebuild` gives them back."""
    bare = replace(estimate, readings=_LEFT_OUT, scores=_LEFT_OUT)
    rebuilt = _rebuild(bare, fills)
    if not _is_rebuilt(rebuilt.readings, estimate.readings):
        return estimate
    if not _is_rebuilt(rebuilt.scores, estimate.scores):
        return replace(bare, scores=estimate.scores)
    return bare


def _is_rebuilt(rebuilt: Floats, array: Floats) -> bool:
    slack = _ROUNDING * np.abs(array).max(initial=0)
    return bool((np.abs(rebuilt - array) <= slack).all())


def _rebuild(estimate: Estimate, fills: Floats) -> Estimate:
    """`estimate` with what was left out. `fills` are the values of its gaps."""
    curves, preparation = estimate.curves, estimate.preparation
    readings, scores = estimate.readings, estimate.scores
    if readings.shape == _LEFT_OUT.shape:
        with np.errstate(all="ignore"):
            readings = preparation.forward(curves.values)
        if len(fills) or np.isnan(curves.values).any():
            readings = readings.copy()
            readings[np.isnan(curves.values)] = fills
    if scores.shape == _LEFT_OUT.shape:
        seasonal = preparation.seasonal(curves.index)
        scores = estimate.decomposition.score(readings - seasonal)
    return replace(estimate, readings=readings, scores=scores)


def restore_panel(
    record: SavedPanel, content: archive.Content, n_jobs: int
) -> PanelFit:
    """The panel of a file, or one of `LOAD_ERRORS` if that is damaged."""
    if not len(record.names) == len(set(record.names)) == len(content.series):
        raise ValueError("the series and their names disagree")
    task = partial(_unpack_series, _shared_arrays(content))
    fits = dict(zip(record.names, run_tasks(task, content.series, n_jobs, "Loading")))
    waiting = {k: replaced(x, in_progress=flag) for k, x, flag in record.waiting}
    for curves in waiting.values():
        check_calendar(curves)
    for _, covariates in record.fleet.held:
        for each in covariates:
            each.as_covariate(each.as_given.index)
    fleet = replace(record.fleet, fits=fits, waiting=waiting)
    return PanelFit(fleet, dict(record.failures), {})


def _unpack_series(shared: dict[str, Floats], packed: archive.Packed) -> Fit:
    content = archive.unpack(packed)
    parts = restore(content.fit, replace(content, arrays=shared | content.arrays))
    # Release 1.2 kept no errors, and left nothing out.
    fit, refits, errors, fills = parts if len(parts) > 2 else (*parts, (), _LEFT_OUT)
    kept = Kept(dict(refits), dict(errors))
    estimate = replace(_rebuild(fit._estimate, fills), kept=kept)
    checked = check_fit(replace(fit, _estimate=estimate))
    check_kept(estimate)
    return checked
