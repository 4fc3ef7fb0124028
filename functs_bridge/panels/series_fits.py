"""The full fit of a panel's series: each alone, or with what they have in common."""

import zlib
from collections import Counter
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..covariates.covariate import Covariates
from ..curves import Curves, CurvesLike, as_curves
from ..errors import DataError, option, warn
from ..forecasting.estimate import Estimate
from ..model import Model
from ..model.fit import Fit
from ..model.model import decompose_history, fit_predictor
from ..predictors import Naive, Predictor
from ..utils.arrays import Floats
from .inputs import Panel
from .workers import Batch

Data = dict[Hashable, tuple[CurvesLike, Covariates | None]]
# A reading is a glitch so many times the range of the middle 80% beyond that range. A
# judgement: a register's overflow is far more, and a household's real peak is less.
_GLITCH = 30
_NO_COVARIATES = (
    "DataError: covariates has no entry for this series. Give it its own, or None to "
    "fit it without any."
)


@dataclass(frozen=True, eq=False)
class Shared:
    """A predictor that holds what the series on one grid have in common."""

    predictor: Predictor
    grid: Floats


def paired(panel: Panel, covariates: Mapping[Hashable, Any], batch: Batch) -> Data:
    """Each series' curves and covariates. One that lacks either has failed."""
    data: Data = {}
    for name, curves in panel.items():
        if isinstance(curves, DataError):
            batch.failures[name] = str(curves)
        elif name not in covariates:
            batch.failures[name] = _NO_COVARIATES
        else:
            data[name] = curves, covariates[name]
    return data


def fit_together(
    model: Model, data: Data, batch: Batch
) -> tuple[dict[Hashable, Fit], Shared | None]:
    """Learn what the series have in common, and fit each with that."""
    estimates = batch.run(partial(_begin_fit, model), data, "Decomposing")
    learnt = {name: x for name, x in estimates.items() if isinstance(x, Estimate)}
    shared = pool(model, list(learnt.values()))
    faulty = [name for name, estimate in learnt.items() if _has_glitch(estimate)]
    for name in faulty if len(faulty) < len(learnt) else ():
        batch.note(
            name,
            "some of its readings lie very far from the rest, so the other series do "
            f"not learn from it. Correct them, or give {option('outliers', 'drop')}.",
            code="left_out_of_pool",
        )
    begun = {name: (estimate,) for name, estimate in estimates.items()}
    return batch.run(partial(finish_fit, model, shared), begun, "Fitting"), shared


def pool(model: Model, estimates: list[Estimate]) -> Shared | None:
    """What the series on the commonest grid have in common, if there are any.

    Their order does not matter. One with a glitch is left out, unless all have one.
    """
    if not estimates:
        return None
    estimates = [x for x in estimates if not _has_glitch(x)] or estimates
    estimates = sorted(estimates, key=lambda x: zlib.crc32(x.readings.tobytes()))
    grids = [estimate.curves.grid.tobytes() for estimate in estimates]
    usual = Counter(grids).most_common(1)[0][0]
    histories = [x.history for x, grid in zip(estimates, grids) if grid == usual]
    return Shared(model.predictor.pooled(histories), np.frombuffer(usual))


def _has_glitch(estimate: Estimate) -> bool:
    """Whether a reading lies far outside the range of most, on the model's scale."""
    readings = estimate.readings
    middle = np.median(readings)
    # Where most readings are equal, as rainfall's are, the others give the range.
    varying = readings[readings != middle]
    if 100 * varying.size <= readings.size:  # a dead meter that has leapt
        return bool(varying.size)
    low, high = np.quantile(varying, [0.1, 0.9])
    low, high = min(low, middle), max(high, middle)
    beyond = max(readings.max() - high, low - readings.min())
    return bool(beyond > _GLITCH * (high - low))


def can_share(model: Model) -> bool:
    """Whether the model's predictor has anything to share between series."""
    return type(model.predictor).pooled is not Predictor.pooled


def require_sharing(model: Model) -> None:
    """Refuse a predictor that has nothing to share, before any work is done."""
    if not can_share(model):
        model.predictor.pooled([])


def fit_series(
    model: Model,
    shared: Shared | None,
    curves: CurvesLike,
    covariates: Covariates | None,
) -> Fit:
    """One series' fit."""
    return finish_fit(model, shared, _begin_fit(model, curves, covariates))


def _begin_fit(
    model: Model, curves: CurvesLike, covariates: Covariates | None
) -> Estimate | Fit:
    """All that comes before the predictor, or the whole fit of a constant series."""
    curves = as_curves(curves)
    if (own := model_for(model, curves)) is model:
        return decompose_history(model, curves, covariates)
    return own.fit(curves)


def finish_fit(model: Model, shared: Shared | None, begun: Estimate | Fit) -> Fit:
    """Fit the predictor, with what is `shared` if the series is on its grid."""
    if isinstance(begun, Fit):
        return begun
    if shared is None:
        return fit_predictor(model, begun, model.predictor)
    grid = begun.curves.grid
    if np.array_equal(grid, shared.grid):
        return fit_predictor(model, begun, shared.predictor)
    warn(
        f"it has {len(grid)} points from {grid[0]:g} to {grid[-1]:g}, unlike most "
        "series, and so is fitted alone. To let it share, give all the same grid.",
        code="fitted_alone",
    )
    return fit_predictor(model, begun, model.predictor)


def model_for(model: Model, curves: Curves) -> Model:
    """`model`, or with a warning `Naive` if the curves have never changed."""
    if not needs_stand_in(model, curves):
        return model
    warn(
        "its curves have never changed, so Naive forecasts them to stay. It gets the "
        "panel's model once they do.",
        code="stand_in",
    )
    return replace(model, predictor=Naive(), transform=None, season=None, basis=None)


def needs_stand_in(model: Model, curves: Curves) -> bool:
    """Whether `Naive` must stand in for the model, which has nothing to learn from."""
    return model.predictor != Naive() and is_constant(curves)


def is_constant(curves: Curves) -> bool:
    """Whether there are several complete curves, and all have the same readings."""
    values = curves.values[: len(curves) - curves.in_progress]
    lowest = np.fmin.reduce(values, axis=0, initial=np.inf)
    highest = np.fmax.reduce(values, axis=0, initial=-np.inf)
    n_readings = np.count_nonzero(~np.isnan(values), axis=0)
    return bool(n_readings.max() > 1 and not (lowest < highest).any())
