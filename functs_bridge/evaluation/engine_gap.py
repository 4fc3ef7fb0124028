"""How far the R engine is from the NumPy engine, whose integrals are exact."""

from dataclasses import dataclass, replace

import numpy as np

from ..covariates.covariate import Covariates
from ..model.fit import Fit, estimate_of
from ..predictors import VAR, Bosq, Innovations, Predictor
from ..utils.arrays import Floats

ENGINE_TOLERANCE = 2e-2
_TIED = 0.97  # the ratio of an eigenvalue to the one before it


@dataclass(frozen=True)
class EngineGap:
    """The largest differences between the engines, with the same p and d on both.

    Attributes
    ----------
    order, n_components : int
        The p and d at which the forecasts were compared.
    eigenvalues : float
        Over the first eigenvalue.
    forecast : float
        Over the readings' standard deviation, on the model's scale.
    """

    order: int
    n_components: int
    eigenvalues: float
    forecast: float


def engine_gap(r_fit: Fit, numpy_fit: Fit, covariates: Covariates, h: int) -> EngineGap:
    """Measure the gap that is left when no near tie can widen it.

    Where two cells of the fFPE table nearly tie, the engines may rightly choose
    different ones, so both are given the R engine's choice. Where the d-th eigenvalue
    nearly ties with the next, they may rightly keep different components, so d is
    lowered to end before the tie.

    Parameters
    ----------
    r_fit, numpy_fit : Fit
        One model on each engine, with one of the paper's predictors.
    covariates : mapping of str to Covariate
        What both were fitted with.
    h : int
        The horizon of the forecasts.

    Returns
    -------
    EngineGap
        The differences, each of which should be within `ENGINE_TOLERANCE`.
    """
    exact = numpy_fit.eigenvalues.to_numpy()
    eigenvalues = np.abs(r_fit.eigenvalues.to_numpy() - exact).max() / exact[0]
    order, d = r_fit.order, _untied(exact, r_fit.n_components)
    fits = [_refitted(fit, order, d, covariates) for fit in (r_fit, numpy_fit)]
    forward = estimate_of(r_fit).preparation.forward
    in_r, in_numpy = (forward(fit.forecast(h).mean.to_numpy()) for fit in fits)
    spread = np.nanstd(forward(r_fit.curves.values))
    forecast = np.nanmax(np.abs(in_r - in_numpy)) / spread
    return EngineGap(order, d, float(eigenvalues), float(forecast))


def _untied(eigenvalues: Floats, d: int) -> int:
    """The nearest dimension that splits no tie, at or below `d` if there is one."""
    clear = 1 + np.flatnonzero(np.append(eigenvalues[1:], 0) < _TIED * eigenvalues)
    below = clear[clear <= d]
    return int(below[-1] if len(below) else clear[0])


def _refitted(fit: Fit, order: int, d: int, covariates: Covariates) -> Fit:
    if (fit.order, fit.n_components) == (order, d):
        return fit
    given = fit.model.predictor
    fixed: Predictor
    if isinstance(given, VAR):
        fixed = replace(given, order=order, n_components=d)
    else:
        fixed = (Innovations if isinstance(given, Innovations) else Bosq)(order, d)
    return replace(fit.model, predictor=fixed).fit(fit.curves, covariates)
