"""Joining new curves to a history: overlaps, late readings and revisions."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...covariates.covariate import positions
from ...curves import (
    Curves,
    as_curves,
    clock_of,
    labels,
    next_labels,
    notes_of,
    replaced,
)
from ...errors import DataError, warn
from ...forecasting.estimate import Estimate
from ...utils.arrays import Floats
from ..screened import with_news_named
from . import aligning, timeline
from .covariates import Arrival
from .unlabelled import comparable, tolerance

_FEWEST_COMPARED = 8  # readings that can show another series, unless a curve has fewer


def join(
    estimate: Estimate, data: Any, outside: Any, *, revise: bool, resent: bool = False
) -> Estimate:
    """`estimate` with the readings of `data` in its history, and the same rule.

    `outside` and `revise` are the `covariates` and `revise` of `Fit.update`. `resent`
    says that the same data may well come twice, as a scheduler's does. Unlabelled rows
    that may be either old or new, such as a lone copy of the last curve, are then old.
    """
    old = estimate.as_given().curves
    given = as_curves(data, after=old.index)
    given = aligning.on_grid(old, given, numbered_columns=not isinstance(data, Curves))
    unlabelled = labels.is_default(given.index)
    if unlabelled:
        labelled = aligning.labelled_by_readings(old, given, resent, revise)
    else:
        labelled = aligning.labelled_alike(old, given)
    new = aligning.without_closed_days(old, labelled)
    known = _with_curve_in_progress(estimate.as_given(), new)
    if not revise:
        # Unlabelled rows are only presumed to go on with an unfinished curve.
        _refuse_other_series(old if unlabelled else known, new)
        _warn_of_changes(old, new)
    curves = _merged(old, known, new, revise)
    timeline.refuse_strays(curves, _end_of(known, curves), estimate.preparation.daily)
    _check_seasons(estimate, curves)
    blank = _blank_labels(curves, _end_of(old, curves))
    arrival = Arrival(old, given, labelled.index, curves)
    joined = _with_covariates(estimate, arrival, outside, blank, revise)
    first_change = _first_change(old, curves)
    joined = joined.with_curves(curves, first_change, new)
    joined = with_news_named(estimate, joined, curves, first_change)
    timeline.warn_of_blanks(blank, blank.isin(new.index))
    if all(covariate.lag for covariate in estimate.covariates):
        # At lag 0, rows with no readings are how a file gives a covariate's future.
        timeline.warn_of_blank_ends(new)
    _warn_of_losses(known, curves, new)
    return joined


def _with_covariates(
    estimate: Estimate, arrival: Arrival, outside: Any, blank: pd.Index, revise: bool
) -> Estimate:
    tables = arrival.labelled(estimate.covariates, outside)
    settled = estimate.curves.index[: 0 if revise else None]
    estimate, tables = estimate.screen_covariates(tables, settled)
    return replace(
        estimate,
        covariates=arrival.extend(estimate.covariates, tables, blank, revise),
        refits={} if tables else estimate.refits,
    )


def _with_curve_in_progress(estimate: Estimate, new: Curves) -> Curves:
    """All readings that the estimate has, with a label for an unfinished curve."""
    old = estimate.curves
    if estimate.partial is None:
        return old
    # Its label is not kept, so the next one that the new curves name is the better.
    label = next_labels(old, 1)
    if labels.is_ordered(old.index):
        sooner = new.index[(new.index > old.index[-1]) & (new.index < label[0])]
    else:
        sooner = timeline.merged_labels(old, new)[len(old) :]
    return replaced(
        old,
        values=np.vstack([old.values, estimate.partial]),
        index=labels.joined(old.index, sooner[:1] if len(sooner) else label),
        in_progress=True,
    )


def _merged(old: Curves, known: Curves, new: Curves, revise: bool) -> Curves:
    """The `known` and `new` readings. Those of `old` yield only to `revise`."""
    index = timeline.merged_labels(known, new)
    rows = positions(index, new.index)
    given, rows = new.values[rows >= 0], rows[rows >= 0]
    values = np.full((len(index), len(old.grid)), np.nan)
    values[positions(index, known.index)] = known.values
    saved = values[rows]
    settled = positions(old.index, index[rows]) >= 0
    stays = np.isnan(given) | (~np.isnan(saved) & (settled & (not revise))[:, None])
    values[rows] = np.where(stays, saved, given)
    is_newest = rows[-1] == len(index) - 1
    unfinished = new.in_progress and not settled[-1]
    return replaced(
        old,
        values=values,
        index=index,
        in_progress=unfinished if is_newest else known.in_progress,
        clock=aligning.newest_clock(old, new) if is_newest else clock_of(old),
        notes=notes_of(new) or notes_of(old),
    )


def _overlap(old: Curves, new: Curves) -> tuple[Floats, Floats]:
    """The readings that each has for the curves that both have."""
    rows = positions(old.index, new.index)
    return old.values[rows[rows >= 0]], new.values[rows >= 0]


def _refuse_other_series(old: Curves, new: Curves) -> None:
    saved, given = _overlap(old, new)
    gaps = np.abs(saved - given)[comparable(saved, given)]
    far = np.count_nonzero(gaps > tolerance(old.values))
    if len(gaps) >= min(_FEWEST_COMPARED, saved.shape[1]) and 2 * far > len(gaps):
        raise DataError(
            f"{far} of {len(gaps)} readings differ from those that the model has for "
            "the same curves, so this seems to be another series. Check the file and "
            "its columns. If it is a revision, add revise=True (--revise)."
        )


def _warn_of_changes(old: Curves, new: Curves) -> None:
    saved, given = _overlap(old, new)
    both = ~np.isnan(saved + given)
    if changed := np.count_nonzero(~np.isclose(saved, given, atol=0)[both]):
        warn(
            f"{changed} of {both.sum()} readings differ from those saved for the same "
            "curves. The saved ones stay; revise=True (--revise) would replace them."
        )


def _end_of(part: Curves, curves: Curves) -> int:
    """The first row of `curves` that comes after `part`."""
    return int(positions(curves.index, part.index[-1:])[0]) + 1


def _first_change(old: Curves, curves: Curves) -> int:
    """The first row in which `curves` differ from `old`, or the one after it."""
    before, after = old.values, curves.values[: len(old)]
    same = ((before == after) | (np.isnan(before) & np.isnan(after))).all(axis=1)
    same &= old.index == curves.index[: len(old)]
    return len(old) if same.all() else int(np.argmin(same))


def _check_seasons(estimate: Estimate, curves: Curves) -> None:
    """A numbered season counts rows, so a late row moves all after it in the cycle."""
    old, period = estimate.curves, estimate.preparation.season
    if not isinstance(period, int):
        return
    moved = (positions(curves.index, old.index) - np.arange(len(old))) % period != 0
    if moved.mean() > 0.1:
        raise DataError(
            f"late curves before {labels.show(old.index[np.argmax(moved)])} would move "
            f"{moved.sum()} curves to other places in the season of {period}. Fit the "
            "model anew on the whole record."
        )


def _blank_labels(curves: Curves, start: int) -> pd.Index:
    """The labels of the finished curves from row `start` that have no reading."""
    rows = slice(start, len(curves) - curves.in_progress)
    return curves.index[rows][np.isnan(curves.values[rows]).all(axis=1)]


def _warn_of_losses(known: Curves, curves: Curves, new: Curves) -> None:
    """Warn of an unfinished curve that was left behind, and of another scale."""
    last = _end_of(known, curves) - 1
    if (
        known.in_progress
        and last < len(curves) - 1
        and known.index[-1] not in new.index
    ):
        warn(
            f"the new curves skip the rest of {labels.show(known.index[-1])}. What is "
            "missing there is filled in, until its readings come."
        )
    low, high = np.nanmin(known.values), np.nanmax(known.values)
    added = curves.values[last + 1 :]
    read = added[~np.isnan(added)]
    if len(read) and ((read < low) | (read > high)).all():
        warn(
            f"all new readings lie outside the saved ones' range, {low:g} to {high:g}. "
            "Check that they are of the same series, and in the same unit. If not, "
            "give the right ones with revise=True (--revise)."
        )
