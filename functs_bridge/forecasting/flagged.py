"""An estimate's flagged readings, and those that arrive with a request to forecast."""

import numpy as np
import pandas as pd

from ..curves import Curves, labels, next_labels, replaced
from ..errors import DataError
from ..preprocessing.outliers.announcing import announce, announces
from ..preprocessing.outliers.faults import search
from ..preprocessing.outliers.report import Findings, in_covariate, in_curves
from ..utils.arrays import Floats
from .estimate import Estimate


def findings_of(estimate: Estimate) -> list[Findings]:
    """What is flagged in the curves, and then in each covariate."""
    given, screening = estimate.as_given(), estimate.screening
    record = _followed_by(given.curves, given.partial)
    return [
        in_curves(screening.faults_in(record.values), record),
        *(in_covariate(watch, watch.faults) for watch in screening.covariates),
    ]


def flagged_recently(estimate: Estimate, count: int) -> Floats | None:
    """The flagged readings of the last `count` curves and of one in progress."""
    faults, end = estimate.screening.faults, len(estimate.curves)
    return faults.values_at(pd.RangeIndex(end - count, end + 1)) if faults else None


def screened_partial(estimate: Estimate, partial: Floats) -> Floats:
    """Name the faults in the next curve's readings so far, and give those to use."""
    screening = estimate.screening
    if not (screening.drops or announces(screening.policy)):
        return partial
    record = _followed_by(estimate.as_given().curves, partial)
    faults = search(record.values).since(len(estimate.curves))
    announce([in_curves(faults, record)], screening.policy)
    if not (screening.drops and faults):
        return partial
    return np.where(np.isnan(faults.values[0]), partial, np.nan)


def refuse_dropped_future(estimate: Estimate, future: pd.Index) -> None:
    """Raise if a value that the forecast needs in advance was dropped as faulty."""
    if not estimate.screening.drops:
        return
    for covariate, watch in zip(estimate.covariates, estimate.screening.covariates):
        unknown = future[np.isnan(covariate.aligned(future)).any(axis=1)]
        faults = watch.faults.where(watch.faults.index.isin(unknown)[:, None])
        if covariate.lag == 0 and faults:
            raise DataError(
                f"{in_covariate(watch, faults).describe()}. At lag 0 the forecast "
                "needs that value, and outliers='drop' has left it out. Give the right "
                "one with forecast(covariates=...). If it is real, use outliers='warn'."
            )


def _followed_by(curves: Curves, partial: Floats | None) -> Curves:
    if partial is None:
        return curves
    index = labels.joined(curves.index, next_labels(curves, 1))
    values = np.vstack([curves.values, partial])
    return replaced(curves, values=values, index=index, in_progress=True)
