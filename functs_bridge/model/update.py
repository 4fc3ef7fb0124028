"""`Fit.update`: taking in new readings and covariates, and handing all to a refit.

`alignment` first places the new curves in time.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..covariates.covariate import (
    Covariate,
    Covariates,
    as_table,
    has_labels,
    positions,
    relabel,
    rows_at,
)
from ..covariates.exogenous import Exogenous
from ..covariates.given import newer_values, with_labels
from ..curves import (
    Curves,
    as_curves,
    completed,
    labels,
    next_labels,
    replaced,
    widened,
)
from ..errors import DataError, option, warn
from ..forecasting.estimate import Estimate
from ..utils.arrays import Bools, Floats, first_difference
from ..utils.text import counted
from . import alignment

# Fewer readings than this, or than a curve has, cannot show that a series is another.
_FEWEST_COMPARED = 8
# Judgements. A correction lies near the reading that it replaces, or near the median of
# the last curves: within so many usual changes from curve to curve, or such a share.
_RECENT, _USUAL_CHANGES, _SHARE = 28, 2, 0.15


def join(
    estimate: Estimate,
    data: Any,
    covariates: Any,
    *,
    revise: bool | int,
    may_repeat: bool,
) -> Estimate:
    """`estimate` with the readings of `data` in its history, and the same rule.

    The other arguments are those of `Fit.update`.
    """
    old = estimate.curves_as_given()
    given, placed = _place_curves(old, data, bool(revise), may_repeat)
    new = alignment.without_closed_days(old, placed)
    known = _with_curve_in_progress(estimate, new)
    settled = old.index[: 0 if revise is True else max(len(old) - revise, 0)]
    if revise is not True:
        # Unlabelled rows are only presumed to go on with an unfinished curve.
        compared = old if labels.is_default(given.index) else known
        _refuse_other_series(compared, new, old.index[len(settled) :])
        _warn_of_changes(old, new, settled)
    curves = _merge_readings(known, new, settled)
    alignment.refuse_strays(curves, _end_of(known, curves), estimate.preparation.daily)
    _check_seasons(estimate, curves)
    blank = _blank_labels(curves, _end_of(old, curves))
    tables = {
        saved.name: _label_rows(saved, rows, given, placed.index, old, curves)
        for saved, rows in estimate.paired(covariates)
    }
    joined = _with_covariates(estimate, tables, curves, blank, settled)
    first_change = _first_change(old, curves)
    joined = joined.with_curves(curves, first_change, new)
    joined.screening.warn_of_news(estimate.screening, curves, first_change)
    _warn_of_blanks(blank, new)
    if all(covariate.lag for covariate in estimate.covariates):
        # At lag 0, rows with no readings are how a file gives a covariate's future.
        _warn_of_blank_ends(new)
    _warn_of_losses(known, curves, new)
    return joined


def join_unfitted(old: Curves, data: Any, may_repeat: bool) -> Curves:
    """As `join`, for the curves of a series that has no fit yet.

    Nothing rests on them, so they may be revised, and their start and grid may grow.
    """
    new = as_curves(data, after=old.index)
    # Part of one curve has not shown the whole grid, and the new part may not either.
    old = widened(old, np.union1d(old.grid, new.grid) if len(old) == 1 else new.grid)
    _, new = _place_curves(old, new, revise=True, may_repeat=may_repeat)
    if labels.is_ordered(old.index) and new.index[0] < old.index[0]:
        return _merge_readings(new, old, settled=new.index)
    return _merge_readings(old, new, settled=old.index[:0])


def _place_curves(
    old: Curves, data: Any, revise: bool, may_repeat: bool
) -> tuple[Curves, Curves]:
    """`data` on the grid of `old`: as it was labelled, and with labels that fit."""
    given = as_curves(data, after=old.index)
    given = alignment.on_grid(old, given, numbered_columns=not isinstance(data, Curves))
    if labels.is_default(given.index):
        return given, alignment.labelled_by_readings(old, given, may_repeat, revise)
    return given, alignment.labelled_alike(old, given)


def _with_curve_in_progress(estimate: Estimate, new: Curves) -> Curves:
    """All readings that the estimate has, with a label for an unfinished curve."""
    old, partial = estimate.curves_as_given(), estimate.partial_as_given()
    if partial is None:
        return old
    # Its label is not kept, so the next one that the new curves name is the better.
    label = next_labels(old, 1)
    if labels.is_ordered(old.index):
        sooner = new.index[(new.index > old.index[-1]) & (new.index < label[0])]
    else:
        sooner = alignment.merged_labels(old, new)[len(old) :]
    return estimate.record(partial, sooner[:1] if len(sooner) else label)


def _merge_readings(known: Curves, new: Curves, settled: pd.Index) -> Curves:
    """The `known` and `new` readings. At the `settled` labels, known ones stay."""
    index = alignment.merged_labels(known, new)
    before = rows_at(known.index, known.values, index)
    after = rows_at(new.index, new.values, index)
    was_complete = positions(known.index[: len(known) - known.in_progress], index) >= 0
    in_progress, clock = known.in_progress, known._clock
    if new.index[-1] == index[-1]:
        in_progress = new.in_progress and not was_complete[-1]
        clock = alignment.newest_clock(known, new)
    values = newer_values(before, after, positions(settled, index) >= 0)
    if new._clock and new._clock.of_events:
        values = _with_quiet_hours(values, before, after)
    return replaced(
        known,
        values=values,
        index=index,
        in_progress=in_progress,
        clock=clock,
        notes=new._notes or known._notes,
    )


def _with_quiet_hours(merged: Floats, before: Floats, after: Floats) -> Floats:
    """`merged` with 0 between the last event `before` and the first one `after`.

    One day's log cannot tell its quiet ends from missing ones. A whole curve with no
    log stays missing.
    """
    old, new = (np.flatnonzero(~np.isnan(part)) for part in (before, after))
    if not (len(old) and len(new)):
        return merged
    is_quiet = np.zeros(merged.shape, dtype=bool)
    is_quiet.flat[old[-1] + 1 : new[0]] = True
    is_quiet[np.isnan(merged).all(axis=1)] = False
    return np.where(is_quiet, 0.0, merged)


def _refuse_other_series(old: Curves, new: Curves, revisable: pd.Index) -> None:
    """Refuse an overlap that mostly differs, but for corrections to the `revisable`."""
    saved, given = rows_at(old.index, old.values, new.index), new.values
    compared = alignment.comparable(saved, given)
    is_far = compared & (np.abs(saved - given) > alignment.tolerance(old.values))
    may_change = positions(revisable, new.index) >= 0
    if (is_far & may_change[:, None]).any():
        is_far[may_change] &= ~_are_corrections(old, saved, given)[may_change]
    far, count = np.count_nonzero(is_far), np.count_nonzero(compared)
    if count >= min(_FEWEST_COMPARED, saved.shape[1]) and 2 * far > count:
        raise DataError(
            f"{far} of {count} readings differ from those that the model has for "
            "the same curves, so this seems to be another series. Check the file and "
            f"its columns. If it is a revision, give {option('revise', True)}.",
            code="another_series",
        )


def _are_corrections(old: Curves, saved: Floats, given: Floats) -> Bools:
    """Which `given` readings are near the `saved` ones, or bring them back to usual."""
    recent = pd.DataFrame(old.values[-_RECENT:])
    usual, change = recent.median().to_numpy(), recent.diff().abs().median().to_numpy()
    slack = np.fmax(_USUAL_CHANGES * change, _SHARE * np.abs(usual))
    is_near = np.abs(given - saved) <= slack
    is_usual = np.abs(given - usual) <= np.fmax(slack, np.abs(saved - usual) / 2)
    return np.asarray(is_near | is_usual)


def _warn_of_changes(old: Curves, new: Curves, settled: pd.Index) -> None:
    saved, given = rows_at(settled, old.values, new.index), new.values
    both = ~np.isnan(saved + given)
    if changed := np.count_nonzero(~np.isclose(saved, given, atol=0)[both]):
        warn(
            f"{changed} of {both.sum()} readings differ from those saved for the same "
            f"curves. The saved ones stay; {option('revise', True)} would replace "
            "them.",
            code="readings_differ",
        )


def _end_of(part: Curves, curves: Curves) -> int:
    """The first row of `curves` that comes after `part`."""
    return int(curves.index.get_loc(part.index[-1])) + 1


def _first_change(old: Curves, curves: Curves) -> int:
    """The first row in which `curves` differ from `old`, or the one after it."""
    moved = np.flatnonzero(old.index != curves.index[: len(old)])
    changed = first_difference(old.values, curves.values[: len(old)])
    return int(moved.min(initial=changed))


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


def _label_rows(
    covariate: Exogenous,
    data: Any,
    given: Curves,
    placed: pd.Index,
    old: Curves,
    merged: Curves,
) -> pd.DataFrame | Curves:
    """A covariate's new rows, with labels.

    Rows with none hold the whole `merged` record, or go with the `given` curves. Those
    were `placed` at these labels, but for any that predate the `old` ones.
    """
    name, data = covariate.name, covariate.matched(data, merged)
    table = as_table(name, data, covariate.index)
    numbered = labels.is_default(table.index) and labels.is_default(given.index)
    if has_labels(data) and not numbered:
        return table
    count, overlaps = len(table), placed.isin(old.index).any()
    _check_unlabelled(name, count, given, overlaps)
    start, last = positions(merged.index, placed[[0, -1]])
    covers_all = count >= len(merged) - merged.in_progress - covariate.lag
    # Rows past the curves are future values, so the nearer length decides.
    nearer_to_all = count > len(given) + start / 2
    if covers_all and start > 0 and (nearer_to_all or not overlaps):
        return relabel(table, merged, 0)
    table = table[len(given) - len(placed) :]
    if (beyond := len(table) - len(placed)) > 0:
        placed = labels.joined(placed, next_labels(merged[: last + 1], beyond))
    if isinstance(table, Curves):
        return replaced(table, index=placed[: len(table)])
    return table.set_axis(placed[: len(table)], axis=0)


def _check_unlabelled(name: str, count: int, given: Curves, overlaps: bool) -> None:
    """Refuse a covariate's `count` rows, if their order cannot match them to curves."""
    if given._rows_moved:
        raise DataError(
            f"covariate {name!r} has no labels, and the curves' rows were "
            "reordered. Give it their labels, or sort both from oldest to newest."
        )
    if overlaps and count < len(given) - given.in_progress:
        raise DataError(
            f"covariate {name!r} has {counted(count, 'row')} and no labels, for "
            f"{len(given)} curves of which the model has some. Give one row "
            "for each of those curves, or an index."
        )


def _with_covariates(
    estimate: Estimate,
    tables: dict[str, Any],
    merged: Curves,
    blank: pd.Index,
    settled: pd.Index,
) -> Estimate:
    """`estimate` with the labelled rows `tables`, for the curves of `merged`."""
    old = estimate.curves.index
    estimate = estimate.with_covariate_rows(tables, settled)
    covariates = []
    for new in estimate.covariates:
        if new.lag and new.name in tables:
            _warn_if_unused(new, completed(merged).index.difference(old, sort=False))
        # Each blank curve gets a row, so that an outage stops no daily job.
        if len(absent := blank[positions(new.index, blank) < 0]):
            index = labels.joined(new.index, absent)
            new = replace(new, index=index, columns=new.aligned(index))
        covariates.append(new)
    return replace(estimate, covariates=tuple(covariates))


def _warn_if_unused(covariate: Exogenous, added: pd.Index) -> None:
    if len(added) and (positions(covariate.index, added) < 0).all():
        warn(
            f"covariate {covariate.name!r} was given, but has no row labelled "
            f"{labels.show_some(added)}, so it is forecast from its own past. Give "
            "it the new curves' labels.",
            code="covariate_not_extended",
        )


def _warn_of_blanks(blank: pd.Index, new: Curves) -> None:
    """Name the new curves that have no reading."""
    given = blank.isin(new.index)
    if not given.all():
        warn(
            f"the new curves skip {labels.show_some(blank[~given])}. What is missing "
            "there is filled in, until its readings come.",
            code="gap",
        )
    if given.any():
        warn(
            f"the new curves have no reading for {labels.show_some(blank[given])}. "
            "They are filled in, until their readings come.",
            code="gap",
        )


def _warn_of_blank_ends(new: Curves) -> None:
    """Warn if a reader dropped a curve's worth of blank rows."""
    count, noun = new._blank_ends
    if count >= (len(new.grid) if noun == "row" else 1):
        warn(
            f"the new data has {counted(count, noun)} with no reading at its ends, and "
            f"readings only from {labels.show(new.index[0])} to "
            f"{labels.show(new.index[-1])}. Check that they still come in.",
            code="blank_ends",
        )


def _warn_of_losses(known: Curves, curves: Curves, new: Curves) -> None:
    """Warn of an unfinished curve that was left behind, and of another scale."""
    last = _end_of(known, curves) - 1
    is_followed = last < len(curves) - 1
    if known.in_progress and is_followed and known.index[-1] not in new.index:
        warn(
            f"the new curves skip the rest of {labels.show(known.index[-1])}. What is "
            "missing there is filled in, until its readings come.",
            code="gap",
        )
    low, high = np.nanmin(known.values), np.nanmax(known.values)
    added = curves.values[last + 1 :]
    read = added[~np.isnan(added)]
    if len(read) and ((read < low) | (read > high)).all():
        warn(
            f"all new readings lie outside the saved ones' range, {low:g} to {high:g}. "
            "Check that they are of the same series, and in the same unit. If not, "
            f"give the right ones with {option('revise', True)}.",
            code="out_of_range",
        )


def data_for_refit(
    estimate: Estimate, covariates: Covariates | None = None
) -> tuple[Curves, dict[str, Covariate]]:
    """The curves and covariates that `estimate` holds, or else those `covariates`."""
    held = estimate.covariates_as_given()
    for saved, data in estimate.paired(covariates):
        if not isinstance(data, Covariate):
            data = saved.as_given.as_covariate(data, saved.lag)
        held[saved.name] = data
    names = [saved.name for saved in estimate.covariates]
    if lacking := [name for name in names if name not in held]:
        pairs = ", ".join(f"{name!r}: data" for name in lacking)
        raise DataError(
            "this fit is from an earlier release, which kept no readings of its "
            "covariates. Give their whole records, as in "
            f"refit(covariates={{{pairs}}}). Wrap one in Covariate if it had "
            "n_components or a basis."
        )
    curves = estimate.record(estimate.partial_as_given())
    return curves, {name: held[name] for name in names}


def covariates_from_updates(estimate: Estimate) -> Covariates:
    """The readings that updates have brought, where an earlier release kept none."""
    records, first = {}, estimate.curves.index[:1]
    for saved in estimate.covariates:
        given = saved.as_given
        if given.is_whole:
            continue
        if np.isnan(rows_at(given.index, given.values, first)).all():
            raise DataError(
                "it is from an earlier release, which kept no readings of covariate "
                f"{saved.name!r}. Run the job once on files that hold the whole "
                f"history, from {labels.show(first[0])} on."
            )
        index = with_labels(given.index, estimate.curves.index)
        records[saved.name] = given.table(saved.encoder, index)
    return records
