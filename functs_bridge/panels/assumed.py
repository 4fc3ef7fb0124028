"""What a total assumes for a part that has no forecast, so that it is still delivered.

Such a part is taken to go on as in its last curves. A part with no recent reading is
left out. Either way the total has a warning that names it.
"""

from collections.abc import Collection, Hashable

import numpy as np
import pandas as pd

from ..covariates.covariate import positions
from ..curves import Curves, labels, replaced, widened
from ..errors import collected_warnings
from ..model import Model
from ..model.fit import Fit
from ..predictors import Mean
from .series_fits import fit_series
from .totals import FURTHEST_BEHIND, Hierarchy
from .workers import Batch

_WHY = "The failures say why."
_RECENT = 7  # curves that stand for the part. A judgement: a week of days.
_REPEATS = 52  # of those curves, which give the total a year of dates with errors
# The mean of so few curves needs nothing from R, which a forecast must do without.
_MODEL = Model(Mean(), season=None, outliers="keep", engine="numpy")


def assume_recent(curves: Curves, peer: Curves) -> Fit | None:
    """A fit that forecasts the mean of the last `curves`, with their spread as errors.

    They are repeated on the dates of `peer`, a series that is up to date. There is no
    fit if they are on another grid, or ended long before.
    """
    curves = widened(curves, peer.grid)
    read = np.flatnonzero(~np.isnan(curves.values).all(axis=1))[-_RECENT:]
    if not len(read) or not np.array_equal(curves.grid, peer.grid):
        return None
    if not _is_recent(curves.index[read[-1:]], peer.index):
        return None
    count = min(len(read) * _REPEATS, len(peer))
    # In a regular order, a reconciled total's own model would learn them by heart.
    rows = np.random.default_rng(0).permutation(np.resize(read, count))
    values = curves.values[rows]
    if curves._clock and curves._clock.of_events:  # a log's first and last quiet hours
        values = np.nan_to_num(values)
    recent = replaced(peer[-count:], values=values, notes=())
    with collected_warnings():  # they would be about curves that nobody gave
        return fit_series(_MODEL, None, recent, None)


def _is_recent(last: pd.Index, peer: pd.Index) -> bool:
    """Whether the label `last` is among the `peer`'s latest, or just after them."""
    if labels.is_default(peer) or positions(peer[-FURTHEST_BEHIND:], last)[0] >= 0:
        return True
    try:
        return bool(labels.is_ordered(peer) and last[0] > peer[-1])
    except TypeError:  # labels of several kinds
        return False


def note_assumptions(
    hierarchy: Hierarchy,
    assumed: Collection[Hashable],
    stale: Collection[Hashable],
    left_out: Collection[Hashable],
    batch: Batch,
) -> None:
    """Have each total say how it counts its parts that were not delivered."""
    for total, parts in hierarchy.items():
        if names := _list_among(parts, assumed):
            message = f"it takes {names} at the mean of the last curves. {_WHY}"
            batch.note(total, message, code="total_assumed")
        if names := _list_among(parts, stale):
            message = f"it includes an estimate for {names} from old readings. {_WHY}"
            batch.note(total, message, code="total_assumed")
        if names := _list_among(parts, left_out):
            batch.note(total, f"it leaves out {names}. {_WHY}", code="total_incomplete")


def _list_among(parts: tuple[Hashable, ...], names: Collection[Hashable]) -> str:
    return labels.show_some([part for part in parts if part in names], 10)
