"""The covariates' share of an update."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ...covariates.covariate import (
    Covariate,
    as_table,
    has_labels,
    named,
    positions,
    relabel,
)
from ...covariates.exogenous import Exogenous, extend
from ...curves import Curves, completed, labels, next_labels, replaced, rows_moved
from ...errors import DataError, warn


@dataclass(frozen=True, eq=False)
class Arrival:
    """Where the curves of an update went, which is where its covariates go."""

    old: Curves
    given: Curves
    index: pd.Index  # of the given curves, but for unlabelled ones that predate `old`
    merged: Curves

    def labelled(self, saved: tuple[Exogenous, ...], outside: Any) -> dict[str, Any]:
        """The rows in `outside` of each of the `saved` covariates, with labels."""
        tables = named(outside)
        for covariate in saved:
            if covariate.name in tables:
                rows = tables[covariate.name]
                tables[covariate.name] = self._labelled(covariate, rows)
        return tables

    def extend(
        self,
        saved: tuple[Exogenous, ...],
        tables: dict[str, Any],
        blank: pd.Index,
        revise: bool,
    ) -> tuple[Exogenous, ...]:
        """The `saved` covariates with the labelled rows `tables`, and `blank` ones."""
        extended = extend(saved, tables)
        result = []
        for before, after in zip(saved, extended):
            if before.lag and before.name in tables:
                self._warn_if_unused(after)
            if not revise:
                after = _with_saved_values(after, before, self.old.index)
            result.append(_with_blank_rows(after, blank))
        return tuple(result)

    def _labelled(self, covariate: Exogenous, data: Any) -> pd.DataFrame | Curves:
        """Rows with no labels hold the whole record, or go with the given curves."""
        data = data.data if isinstance(data, Covariate) else data
        table = as_table(covariate.name, data, covariate.index)
        numbered = all(map(labels.is_default, (table.index, self.given.index)))
        if has_labels(data) and not numbered:
            return table
        self._check_positions(covariate.name, len(table))
        if self._is_whole_record(len(table), covariate.lag):
            return relabel(table, self.merged, 0)
        table = table[len(self.given) - len(self.index) :]
        index, beyond = self.index, len(table) - len(self.index)
        if beyond > 0:
            last = positions(self.merged.index, index[-1:])[0]
            index = labels.joined(index, next_labels(self.merged[: last + 1], beyond))
        if isinstance(table, Curves):
            return replaced(table, index=index[: len(table)])
        return table.set_axis(index[: len(table)], axis=0)

    def _is_whole_record(self, count: int, lag: int) -> bool:
        """Rows past the curves are future values, so the nearer length decides."""
        start = positions(self.merged.index, self.index[:1])[0]
        covers = count >= len(self.merged) - self.merged.in_progress - lag
        nearer = count > len(self.given) + start / 2
        return bool(covers and start > 0 and (nearer or not self._overlaps))

    @property
    def _overlaps(self) -> bool:
        return bool(self.index.isin(self.old.index).any())

    def _check_positions(self, name: str, count: int) -> None:
        if rows_moved(self.given):
            raise DataError(
                f"covariate {name!r} has no labels, and the curves' rows were "
                "reordered. Give it their labels, or sort both from oldest to newest."
            )
        if self._overlaps and count < len(self.given) - self.given.in_progress:
            raise DataError(
                f"covariate {name!r} has {count} row(s) and no labels, for "
                f"{len(self.given)} curves of which the model has some. Give one row "
                "for each of those curves, or an index."
            )

    def _warn_if_unused(self, covariate: Exogenous) -> None:
        added = completed(self.merged).index.difference(self.old.index, sort=False)
        if len(added) and (positions(covariate.index, added) < 0).all():
            warn(
                f"covariate {covariate.name!r} was given, but has no row labelled "
                f"{labels.show_some(added)}, so it is forecast from its own past. Give "
                "it the new curves' labels."
            )


def _with_saved_values(new: Exogenous, old: Exogenous, settled: pd.Index) -> Exogenous:
    """`new` with the values that `old` has at the `settled` labels."""
    saved = old.aligned(new.index)
    stays = (positions(settled, new.index) >= 0)[:, None] & ~np.isnan(saved)
    return replace(new, columns=np.where(stays, saved, new.columns))


def _with_blank_rows(covariate: Exogenous, blank: pd.Index) -> Exogenous:
    """`covariate` with a row for each blank curve, so that an outage stops no job."""
    absent = blank[positions(covariate.index, blank) < 0]
    if not len(absent):
        return covariate
    index = labels.joined(covariate.index, absent)
    return replace(covariate, index=index, columns=covariate.aligned(index))
