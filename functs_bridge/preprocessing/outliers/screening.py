"""What a fit has flagged in its curves and covariates, and what it does about it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...curves import Curves, replaced
from ...utils.arrays import Floats, frozen
from ...utils.choices import Policy
from .faults import Faults, search
from .watch import Table, Watch, watch


@dataclass(frozen=True, eq=False)
class Screening:
    """The flagged readings of a fit. Its defaults suit a fit that has had no search."""

    policy: Policy = "warn"
    # By row number, with a curve in progress last. None until they are needed.
    faults: Faults | None = None
    covariates: tuple[Watch, ...] = ()

    @property
    def drops(self) -> bool:
        """Whether flagged readings count as missing."""
        return self.policy == "drop"

    def on(self, curves: Curves) -> tuple[Screening, Curves]:
        """The screening of these curves as given, and the curves to fit."""
        if not self.drops:
            return replace(self, faults=None), curves
        faults = search(curves.values)
        if len(faults):
            values = curves.values.copy()
            rows, points = np.nonzero(~np.isnan(faults.values))
            values[faults.rows[rows], points] = np.nan
            curves = replaced(curves, values=frozen(values))
        return replace(self, faults=faults), curves

    def faults_in(self, values: Floats) -> Faults:
        """The faults of the readings that this screening is of."""
        return search(values) if self.faults is None else self.faults

    def restored(self, values: Floats, start: int = 0) -> Floats:
        """The readings `values`, from row `start`, with the dropped ones put back."""
        if not (self.drops and self.faults):
            return values
        dropped = self.faults.values_at(pd.RangeIndex(start, start + len(values)))
        return frozen(np.where(np.isnan(dropped), values, dropped))

    def watching(
        self, tables: Mapping[str, Table], training: pd.Index
    ) -> tuple[Screening, dict[str, Table]]:
        """This screening with these covariates searched, and their data to fit."""
        watches = tuple(watch(name, data, training) for name, data in tables.items())
        return self._with_watches(watches, tables)

    def after(
        self, tables: Mapping[str, Table], settled: Mapping[str, pd.Index]
    ) -> tuple[Screening, dict[str, Table]]:
        """This screening with more rows of its covariates judged, and those to use.

        `settled` are each covariate's labels whose saved values will stay.
        """
        watches = tuple(
            old.after(tables[old.name], settled[old.name])
            if old.name in tables
            else old
            for old in self.covariates
        )
        return self._with_watches(watches, tables)

    def _with_watches(
        self, watches: tuple[Watch, ...], tables: Mapping[str, Table]
    ) -> tuple[Screening, dict[str, Table]]:
        usable = dict(tables)
        for each in watches:
            if self.drops and each.name in tables:
                usable[each.name] = each.cleaned(tables[each.name])
        return replace(self, covariates=watches), usable
