"""Minimum-trace reconciliation, by Wickramasuriya, Athanasopoulos and Hyndman (2019).

A total is forecast from its own history too. The gap between that forecast and the sum
of its parts' says something of each part's error, and each part is corrected by its
regression on the gaps. The totals are then the sums of the corrected parts.

With constraints C and the errors' covariance W, that regression is W C' (C W C')^-1.
W C' comes straight from the errors, so W, with its million cells for a thousand parts,
is never formed.
"""

import functools
from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..covariates.covariate import rows_at
from ..covariates.given import with_labels
from ..curves import replaced
from ..errors import collected_warnings
from ..forecasting.estimate import Estimate
from ..forecasting.issued import Issued, Step
from ..forecasting.volatility import FEWEST_ERRORS
from ..model import Model
from ..preprocessing.bounds import clip
from ..utils.arrays import Floats
from .series_fits import fit_series
from .totals import DatedErrors, Hierarchy, add_bounds, summed_curves

_SHRINKAGE = 0.1  # of the covariance towards its diagonal. A judgement.
_USUAL = 28  # latest curves, whose mean stands for a part on a date that it lacks


def fit_total(model: Model, parts: Collection[Estimate], covariates: bool) -> Estimate:
    """The model, fitted to the sum of the `parts`, and perhaps to their `covariates`.

    The sum has the dates on which most of it was read, and its parts' gaps are filled.
    """
    index = functools.reduce(with_labels, (part.curves.index for part in parts))
    values, known, size = np.zeros(1), np.zeros(len(index)), 0.0
    for part in parts:
        readings = part.preparation.back(part.readings)
        usual = readings[-_USUAL:].mean(axis=0)
        own = rows_at(part.curves.index, readings, index)
        values = values + np.where(np.isnan(own), usual, own)
        known += np.abs(usual).mean() * ~np.isnan(own[:, 0])
        size += np.abs(usual).mean()
    kept = known >= size / 2
    last = summed_curves(dict(enumerate(part.curves[-1:] for part in parts)))
    curves = replaced(last, values=values[kept], index=index[kept])
    peer = max(parts, key=lambda part: (len(part.covariates), len(part.curves)))
    bounds = add_bounds([part.preparation.bounds for part in parts])
    own_model = replace(model, bounds=bounds, outliers="keep")
    with collected_warnings():  # the parts have had their own
        given = peer.covariates_as_given() if covariates else None
        return fit_series(own_model, None, curves, given)._estimate


@dataclass(frozen=True, eq=False)
class Reconciliation:
    """How the parts are corrected by the gaps between the totals and their sums.

    Attributes
    ----------
    parts : the corrected forecast of each part, with its errors on the data's scale
    sums : (totals, parts), with a 1 where a total holds a part
    gains : for each step (parts, totals), a part's correction for a gap of 1
    """

    parts: dict[Hashable, Issued]
    sums: Floats
    gains: list[Floats]

    @classmethod
    def learn(
        cls,
        parts: Mapping[Hashable, Issued],
        totals: Mapping[Hashable, Issued],
        hierarchy: Hierarchy,
    ) -> Self:
        """Reconcile the `parts` with the `totals`' own forecasts. See `as_part`."""
        members = [set(hierarchy[total]) for total in totals]
        sums = np.array([[name in own for name in parts] for own in members], float)
        records = [*parts.values(), *totals.values()]
        dated, count = DatedErrors(records), len(parts)
        gains: list[Floats] = []
        steps: list[list[Step]] = [[] for _ in parts]
        for place, own in enumerate(zip(*(record.steps for record in records))):
            rows = dated.choose_dates(own)
            errors = np.empty((len(records), len(rows), len(own[0].mean)))
            for row, draws in enumerate(dated.draw_readings(own, place, rows)):
                errors[row] = draws - own[row].mean
            gap_errors = errors[count:] - np.tensordot(sums, errors[:count], 1)
            gain = _find_gain(errors, gap_errors, sums)
            means = np.array([step.mean for step in own])
            corrections = gain @ (means[count:] - sums @ means[:count])
            for row, part in enumerate(parts.values()):
                is_open = np.isnan(part.known[place])
                mean = clip(means[row] + is_open * corrections[row], part.bounds)
                left = errors[row] + is_open * np.tensordot(gain[row], gap_errors, 1)
                step = own[row]._replace(mean=mean, centre=mean, errors=left, rows=rows)
                steps[row].append(step)
            gains.append(gain)
        corrected = {
            name: replace(
                part,
                steps=own_steps,
                dates=dated.dates,
                back=functools.partial(clip, bounds=part.bounds),
                transform=None,
            )
            for (name, part), own_steps in zip(parts.items(), steps)
        }
        return cls(corrected, sums, gains)

    def correct_paths(self, parts: list[Floats], totals: list[Floats]) -> list[Floats]:
        """The `parts`' paths, each (paths, h, points), corrected by the `totals`'."""
        gaps = np.array(totals)
        for gap, members in zip(gaps, self.sums):
            for row in np.flatnonzero(members):
                gap -= parts[row]
        corrected = []
        for paths, gain, part in zip(
            parts, np.stack(self.gains, axis=1), self.parts.values()
        ):
            corrections = np.einsum("ht,tnhp->nhp", gain, gaps)
            is_open = np.isnan(part.known)
            corrected.append(clip(paths + is_open * corrections, part.bounds))
        return corrected


def _find_gain(errors: Floats, gap_errors: Floats, sums: Floats) -> Floats:
    """Each part's correction for each total's gap, (parts, totals).

    `errors` are (parts and then totals, dates, points). One covariance serves all the
    points. With too few dates to estimate it, the parts stay as they are.
    """
    n_totals, n_parts = sums.shape
    if errors.shape[1] < FEWEST_ERRORS:
        return np.zeros((n_parts, n_totals))
    constraints = np.hstack([-sums, np.eye(n_totals)])
    squares = np.einsum("ijk,ijk->i", errors, errors)
    products = np.tensordot(errors, gap_errors, ([1, 2], [1, 2]))
    shrunk = (1 - _SHRINKAGE) * products + _SHRINKAGE * (constraints * squares).T
    gain: Floats = -shrunk[:n_parts] @ np.linalg.pinv(constraints @ shrunk)
    return gain
