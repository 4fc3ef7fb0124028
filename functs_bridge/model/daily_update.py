"""What a daily job does with new curves: it updates a fit, and refits it when due."""

from dataclasses import dataclass

import numpy as np

from ..covariates.covariate import Covariates, rows_at
from ..covariates.given import with_labels
from ..curves import CurvesLike
from ..curves.labels import show
from ..errors import DataError, warn
from ..preprocessing.outliers.covariates import Table
from .fit import Fit, with_estimate
from .update import join


@dataclass(frozen=True)
class DailyUpdate:
    """The options of `Fit.update`, and how many new curves call for a full fit.

    `resent` says that the same data may well come twice, as a scheduler's does.
    """

    reestimate: bool = True
    revise: bool = False
    refit: int | None = None
    resent: bool = False

    def of(self, fit: Fit, curves: CurvesLike, covariates: Covariates | None) -> Fit:
        """`fit` with the new readings. A refit that fails leaves it merely updated."""
        estimate = join(
            fit._estimate, curves, covariates, revise=self.revise, resent=self.resent
        )
        if self.is_due(estimate.n_appended):
            joined = with_estimate(fit, estimate)
            try:
                return joined.refit(_gathered_records(joined))
            except DataError as error:
                warn(
                    f"the model was updated, but could not be refitted: {error}",
                    code="refit_failed",
                )
        return with_estimate(fit, estimate, self.reestimate)

    def is_due(self, n_appended: int) -> bool:
        """Whether so many curves since the last full fit call for another."""
        return self.refit is not None and n_appended >= self.refit


def _gathered_records(fit: Fit) -> dict[str, Table]:
    """The readings that jobs have brought, where an earlier release had kept none."""
    records, first = {}, fit.curves.index[:1]
    for saved in fit._estimate.covariates:
        given = saved.as_given
        if given.is_whole:
            continue
        if np.isnan(rows_at(given.index, given.values, first)).all():
            raise DataError(
                "it is from an earlier release, which kept no readings of covariate "
                f"{saved.name!r}. Run the job once on files that hold the whole "
                f"history, from {show(first[0])} on."
            )
        index = with_labels(given.index, fit.curves.index)
        records[saved.name] = given.table(saved.encoder, index)
    return records
