"""The specification of a model, and its fit to curves."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from ..basis import Basis, check_basis
from ..covariates.covariate import labelled
from ..covariates.exogenous import fit_covariates, require_independent
from ..curves import completed
from ..engines import get_engine
from ..errors import DataError
from ..forecasting.estimate import Estimate
from ..forecasting.forecast import Forecast
from ..predictors import VAR, Predictor, Rule
from ..predictors.selection import CollinearError
from ..preprocessing import transforms
from ..preprocessing.decomposition import decompose, lay_basis, magnitude
from ..preprocessing.preparation import prepare
from ..preprocessing.seasons import Season
from ..readers.memory import as_curves
from ..utils import arguments
from .fit import Fit

_FEWEST_CURVES = 2


@dataclass(frozen=True, init=False)
class Model:
    """How to forecast curves. Immutable, and holds no data.

    Parameters
    ----------
    predictor : the method for the scores; by default `VAR()`, the paper's
    basis : `BSpline` or `Fourier`; None picks B-splines that suit the grid
    transform : "sqrt" or "log", undone in the forecast
    season : "weekday", a period in curves, None, or "auto" for weekday means where
        the curves are days and show a weekly pattern
    engine : "r" for fda and vars, or "numpy"

    Examples
    --------
    >>> import functs_bridge as fb
    >>> fit = fb.Model(transform="sqrt").fit(fb.datasets.pm10())
    >>> fit.forecast(h=2, level=90)
    <Forecast: 2011-04-01, 2011-04-02 on 48 points, uniform bands at 90%>
    """

    predictor: Predictor = field(default_factory=VAR)
    basis: Basis | None = None
    transform: transforms.Transform = None
    season: Season | Literal["auto"] = "auto"
    engine: str = "r"

    def __init__(
        self,
        predictor: Predictor | None = None,
        *,
        basis: Basis | None = None,
        transform: transforms.Transform = None,
        season: Season | Literal["auto"] = "auto",
        engine: str = "r",
    ) -> None:
        predictor = VAR() if predictor is None else predictor
        if not isinstance(predictor, Predictor):
            raise DataError(
                "predictor must be an instance such as VAR() or Ridge(), got "
                f"{predictor!r:.60}. Curves go to Model().fit(curves)."
            )
        check_basis(basis)
        arguments.one_of(transform, "transform", transforms.TRANSFORMS)
        get_engine(engine)
        if season is None or isinstance(season, str):
            arguments.one_of(
                season, "season, unless a period,", ("auto", "weekday", None)
            )
        else:
            season = arguments.whole(season, "a season's period", 2)
        self.__dict__.update(predictor=predictor, basis=basis, transform=transform)
        self.__dict__.update(season=season, engine=engine)

    def fit(self, curves: Any, covariates: Any = None) -> Fit:
        """Fit to `curves`, one in each row. `covariates` maps names to their data."""
        given, predictor = as_curves(curves), self.predictor
        count = len(given) - given.in_progress
        if count < _FEWEST_CURVES:
            raise DataError(
                f"a model needs at least {_FEWEST_CURVES} complete curves, got {count}."
                " Give a longer history, with one curve in each row."
            )
        outside, curves = labelled(covariates, given), completed(given)
        if outside and not predictor.takes_covariates:
            raise DataError(
                f"{type(predictor).__name__} takes no covariates, and was given "
                f"{list(outside)}. Use VAR or Ridge, or leave them out."
            )
        transforms.check(given, self.transform)
        season = None if predictor.on_readings else self.season
        preparation, engine = prepare(curves, self.transform, season), get_engine(
            self.engine
        )
        readings = values = preparation.fill(curves)
        if preparation.season is not None:
            values = preparation.seasonal(curves.index)
            np.subtract(readings, values, out=values)
        expansion = lay_basis(self.basis, values, curves)
        decomposition, scores = decompose(
            values, expansion, predictor.components(), engine, magnitude(readings)
        )
        estimate = Estimate(
            curves=curves,
            partial=given.values[-1] if given.in_progress else None,
            preparation=preparation,
            readings=readings,
            decomposition=decomposition,
            scores=scores,
            covariates=fit_covariates(
                outside, curves, self.basis, predictor.covariate_variance, engine
            ),
            engine=self.engine,
            on_readings=predictor.on_readings,
        )
        return Fit(self, estimate.with_rule(_fit_rule(predictor, estimate)))


def _fit_rule(predictor: Predictor, estimate: Estimate) -> Rule:
    try:
        rule = predictor.fit(estimate.history)
    except CollinearError as error:
        # A covariate may vary only on the first curves, which serve as lags alone.
        if estimate.covariates:
            index = estimate.curves.index
            require_independent(estimate.covariates, index, error.order, hinges=True)
        raise
    if not isinstance(rule, Rule):
        raise DataError(f"{predictor!r}.fit must return a Rule, got {rule!r:.60}.")
    return rule


def forecast(
    curves: Any, h: int = 1, level: Any = None, **model_options: Any
) -> Forecast:
    """Fit `Model(**model_options)` and forecast `h` curves, in one call.

    `covariates` may stand among the options.
    """
    arguments.horizon(h)
    arguments.levels(level)
    covariates = model_options.pop("covariates", None)
    return Model(**model_options).fit(curves, covariates).forecast(h, level)
