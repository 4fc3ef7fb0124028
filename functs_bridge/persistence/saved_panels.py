"""Saving a panel's fits in one file, and loading them. See docs/saving.md.

The panel's own record has the model, the totals, the names and what the series share. A
series also keeps the earlier rules behind its last band, unless they are large, since
they are most of the next band's work.
"""

import numbers
import os
from collections.abc import Hashable
from dataclasses import replace
from functools import partial

from ..curves import replaced
from ..errors import DataError
from ..model.fit import Fit
from ..panels.fits import PanelFit
from ..utils.arrays import Floats
from ..utils.parallel import check_jobs, run_tasks
from ..utils.typing import FilePath
from . import archive
from .records import LOAD_ERRORS, SavedPanel, dump, restore
from .saved_checks import check_calendar, check_fit, check_refits

# A series' earlier rules spare its next band most of the work. They are saved unless
# they take both so many bytes and so many times its readings' room, as `Auto`'s do.
_MOST_BYTES, _MOST_ROOM = 1_000_000, 10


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
    saved = dump(fit, "series", content)
    own = dict(content.arrays)
    refits = dump(tuple(sorted(estimate.kept.refits.items())), "refits", content)
    added = sum(x.nbytes for k, x in content.arrays.items() if k not in own)
    if added > max(_MOST_BYTES, _MOST_ROOM * estimate.readings.nbytes):
        content.arrays, refits = own, []
    content.fit = [saved, refits]
    _restore_series(replace(content, arrays=shared | content.arrays))
    return archive.pack(content)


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
    return _restore_series(replace(content, arrays=shared | content.arrays))


def _restore_series(content: archive.Content) -> Fit:
    saved, refits = restore(content.fit, content)
    fit = check_fit(saved)
    check_refits(fit._estimate, dict(refits))
    fit._estimate.kept.refits.update(refits)
    return fit
