"""Backtests: forecasts from past origins, scored against what was then observed."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from ..covariates.covariate import (
    Covariate,
    Covariates,
    LeftOut,
    RedundantError,
    labelled,
    leave_out,
)
from ..curves import Curves, CurvesLike, as_curves, completed, replaced
from ..curves.labels import show, show_some
from ..errors import DataError, warn
from ..forecasting.bootstrap import simulate_paths
from ..forecasting.constant_times import may_have_constants
from ..forecasting.dynamic_update import with_partial
from ..forecasting.forecast import Forecast, make_forecast
from ..forecasting.issued import Request
from ..forecasting.prediction import Origin, predict, require_finite
from ..model import Model
from ..model.fit import Fit
from ..model.model import decompose_history
from ..panels.series_fits import Shared, finish_fit
from ..preprocessing.outliers.screening import no_outlier_warnings, screen
from ..utils import arguments
from ..utils.arrays import Floats
from ..utils.choices import Band
from ..utils.parallel import run_tasks
from ..utils.text import counted
from ..utils.typing import Levels
from .backtest_result import Backtest, TrackRecord
from .issue_time import Issue, IssueTime
from .scoring import ensemble_crps

_CRPS_PATHS = 500


def backtest(
    curves: CurvesLike,
    models: Mapping[str, Model],
    n_test: int,
    *,
    h: int = 1,
    refit: int | None = 1,
    reestimate: bool = True,
    window: int | None = None,
    level: Levels = None,
    covariates: Covariates | None = None,
    n_jobs: int = 1,
    band: Band = "uniform",
    crps: bool = False,
    issued_at: IssueTime | None = None,
    quantiles: Levels = None,
) -> Backtest:
    """Forecast each of the last `n_test` curves from the curves before it.

    This shows how each model would have done, had it been in use. An origin is the last
    curve that a forecast may see. Nothing after it is used.

    Parameters
    ----------
    curves : Curves, DataFrame or array of shape (n_curves, n_points)
        One curve in each row, oldest first. NaN is a missing reading.
    models : mapping of str to Model
        The models to compare, by the names that the results will show.
    n_test : int
        How many of the last curves to forecast.
    h : int, default 1
        How many curves to forecast from each origin, as far as the data goes.
    refit : int or None, default 1
        Fit each model afresh at every `refit`-th origin, and use `Fit.update` at those
        between. None fits only once.
    reestimate : bool, default True
        Whether those updates estimate the coefficients again.
    window : int, optional
        The number of curves in each full fit. By default, all up to the origin.
    level : float or sequence of float, optional
        The levels of bands, in percent. Their coverage and width are then scored.
    covariates : mapping of str to Covariate or data, optional
        Outside information, for each model that can take it. Values at lag 0 are taken
        as known. A covariate that is constant, missing or collinear in a training
        window is left out of that fit, with a warning.
    n_jobs : int, default 1
        The number of processes that share the full fits, or -1 for all cores.
    band : {"uniform", "asymmetric", "pointwise", "paper"}, default "uniform"
        The kind of band, as in `Fit.forecast`.
    crps : bool, default False
        Whether to score the whole distribution of each reading too, by the continuous
        ranked probability score of 500 paths from `Fit.simulate`. They are seeded, so
        every run gives the same score.
    issued_at : str, datetime.time, datetime.timedelta or float, optional
        When each forecast is made: a time of day such as "10:00", the time since the
        curve began, or a point of the grid. The first curve ahead is known up to then,
        and only what follows is scored.
    quantiles : float or sequence of float, optional
        The shares of quantiles, such as 0.1 and 0.9, which "pinball" then scores.

    Returns
    -------
    Backtest
        The forecasts and their errors. Start with its `summary`.

    Raises
    ------
    DataError
        If `n_test` leaves too few curves to fit on, or a model fails at an origin.

    Notes
    -----
    With `issued_at`, a reading is known once its interval has ended. Every model gets
    the same readings, `Naive` too. The update rests on past errors, which are worked
    out anew after each full fit.

    Readings that look faulty are named once, for the whole record. A model with
    ``outliers="drop"`` decides what to drop from the curves up to each origin, but it
    is scored against all the readings.

    The results do not depend on `n_jobs`. A terminal shows a progress bar.

    Examples
    --------
    >>> import functs_bridge as fb
    >>> models = {
    ...     "var": fb.Model(engine="numpy"),
    ...     "naive": fb.Model(fb.Naive(), engine="numpy"),
    ... }
    >>> fb.backtest(fb.datasets.pm10(), models, n_test=5).errors.shape
    (5, 2)
    """
    request = Request.checked(level, band, quantiles=quantiles)
    plan = Plan.checked(
        models, n_test, h, refit, reestimate, window, request, crps, issued_at
    )
    return plan.trial(curves, covariates).backtest(n_jobs)


@dataclass(frozen=True, eq=False)
class Plan:
    """The options of a backtest, which `backtest` describes.

    `pooled` has, by a model's name and by the number of curves still to test at a full
    fit, what several series had in common by then.
    """

    models: dict[str, Model]
    n_test: int
    h: int
    every: int  # origins from one full fit to the next
    reestimate: bool
    window: int | None
    request: Request
    crps: bool
    issued_at: IssueTime | None
    pooled: Mapping[tuple[str, int], Shared | None] = field(default_factory=dict)

    @classmethod
    def checked(
        cls,
        models: Mapping[str, Model],
        n_test: int,
        h: int,
        refit: int | None,
        reestimate: bool,
        window: int | None,
        request: Request,
        crps: bool,
        issued_at: IssueTime | None,
    ) -> "Plan":
        """Refuse options that suit no curves at all."""
        _check_models(models)
        h = arguments.horizon(h)
        n_test = arguments.whole(n_test, "n_test", 1)
        every = n_test if refit is None else arguments.whole(refit, "refit", 1)
        return cls(
            dict(models),
            n_test,
            h,
            every,
            reestimate,
            None if window is None else arguments.whole(window, "window", 2),
            request,
            crps,
            issued_at,
        )

    def trial(self, data: CurvesLike, covariates: Covariates | None) -> "Trial":
        """The plan on one series, unless its curves cannot serve it."""
        given = as_curves(data)
        curves = completed(given)
        issue = None if self.issued_at is None else Issue.at(self.issued_at, curves)
        n_read = issue.n_read if issue else 0
        trial = Trial(self, curves, labelled(covariates, given, n_read), issue)
        trial.check()
        return trial

    def training(self, curves: Curves, origin: int) -> Curves:
        """The curves that a full fit at this origin learns from."""
        return curves[max(origin - (self.window or origin), 0) : origin]


def _check_models(models: Mapping[str, Model]) -> None:
    named = isinstance(models, Mapping) and len(models) > 0
    if not named or not all(isinstance(model, Model) for model in models.values()):
        raise DataError(
            "models must map names to Models, as in {'var': Model(), 'naive': "
            f"Model(Naive())}}, got {models!r:.80}."
        )


def _name_outliers(
    curves: Curves, covariates: dict[str, Covariate], models: Mapping[str, Model]
) -> None:
    """Once for the whole record, since the many fits keep quiet about them."""
    policies = {model.outliers for model in models.values()} - {"keep"}
    if policies:
        calendars = (model.holidays for model in models.values() if model.holidays)
        curves = replaced(curves, holidays=next(calendars, None))
        screen(curves, covariates, "warn" if "warn" in policies else "drop")


@dataclass(frozen=True, eq=False)
class _Outcome:
    """What came of one full fit."""

    origin: str
    fit: Fit | None  # only the first is kept
    values: Floats
    crps: Floats | None
    taken: tuple[str, ...]  # the covariates' names
    left_out: tuple[LeftOut, ...]


def columns_of(forecast: Forecast, h: int) -> Floats:
    """One origin's part of `TrackRecord.values`, with NaN past the end of the data."""
    values = np.array(list(forecast._columns().values()))
    padding = [(0, 0), (0, h - values.shape[1]), (0, 0)]
    return np.pad(values, padding, constant_values=np.nan)


def _record(outcomes: list[_Outcome], covariates: list[str]) -> TrackRecord:
    first = outcomes[0].fit
    assert first is not None
    values = np.concatenate([outcome.values for outcome in outcomes], axis=2)
    taken = {name for outcome in outcomes for name in outcome.taken}
    scores = [outcome.crps for outcome in outcomes if outcome.crps is not None]
    crps = np.concatenate(scores, axis=1) if scores else None
    return TrackRecord(first, values, tuple(c for c in covariates if c in taken), crps)


@dataclass(frozen=True, eq=False)
class Trial:
    """A plan, on one series."""

    plan: Plan
    curves: Curves
    covariates: dict[str, Covariate]
    issue: Issue | None

    @property
    def n_read(self) -> int:
        """The points of the first curve ahead that are known at each origin."""
        return 0 if self.issue is None else self.issue.n_read

    @property
    def blocks(self) -> list[range]:
        """The origins that each full fit serves."""
        origins, every = range(self.first, len(self.curves)), self.plan.every
        return [origins[at : at + every] for at in range(0, len(origins), every)]

    @property
    def first(self) -> int:
        """The first origin."""
        return len(self.curves) - self.plan.n_test

    def check(self) -> None:
        """Refuse a plan that these curves cannot serve."""
        plan, curves, first = self.plan, self.curves, self.first
        if first < 2 or plan.h > plan.n_test:
            raise DataError(
                f"n_test must be at least the horizon, {plan.h}, and leave at least 2 "
                f"of the {len(curves)} complete curves to fit on, got {plan.n_test}."
            )
        if plan.window is not None:
            name = f"window, with {first} curves before the test,"
            arguments.whole(plan.window, name, 2, first)
        if np.isnan(curves.values[first:, self.n_read :]).all():
            raise DataError(
                f"the last {plan.n_test} curves have no reading. Raise n_test."
            )
        size = plan.h * plan.n_test * len(curves.grid)
        plan.request.require_room("the backtest", size)

    def backtest(self, n_jobs: int = 1) -> Backtest:
        """Carry the plan out."""
        models, request, blocks = self.plan.models, self.plan.request, self.blocks
        tasks = [(name, block) for block in blocks for name in models]
        _name_outliers(self.curves, self.covariates, models)
        done = dict(zip(tasks, run_tasks(self._run, tasks, n_jobs, "Backtest")))
        records = {}
        for name in models:
            outcomes = [done[name, block] for block in blocks]
            self._report(name, outcomes)
            records[name] = _record(outcomes, list(self.covariates))
        return Backtest(
            _curves=self.curves[self.first - 1 :],
            _records=records,
            _levels=request.levels,
            _band=request.band,
            _issue=self.issue,
            _quantiles=request.quantiles,
            _history=self.curves[: self.first],
        )

    @no_outlier_warnings()
    def _run(self, task: tuple[str, range]) -> _Outcome:
        """One full fit, and the forecasts and band edges from its block of origins."""
        name, origins = task
        origin = show(self.curves.index[origins[0] - 1])
        targets = self.curves.index[origins[0] : origins[-1] + self.plan.h]
        try:
            fit, left_out = self.fit(name, origins[0])
            for covariate in fit._estimate.covariates:
                if covariate.lag == 0:
                    covariate.require(targets)
            if self._can_batch(fit, origins):
                values, crps = self._at_once(fit, origins), None
            else:
                values, crps = self._stepwise(fit, origins)
        except DataError as error:
            raise DataError(f"model {name!r}, fitted up to {origin}: {error}") from None
        taken = tuple(covariate.name for covariate in fit._estimate.covariates)
        kept = fit if origins[0] == self.first else None
        return _Outcome(origin, kept, values, crps, taken, left_out)

    def _report(self, name: str, outcomes: list[_Outcome]) -> None:
        """Warn of what the model's fits left out, and refuse what no fit could take."""
        origins: dict[LeftOut, list[str]] = {}
        for outcome in outcomes:
            for omission in outcome.left_out:
                origins.setdefault(omission, []).append(outcome.origin)
        if all(outcome.left_out for outcome in outcomes):
            self._require_usable(name)
        for (part, cause), where in origins.items():
            warn(
                f"model {name!r}: {part} was left out of {len(where)} of "
                f"{counted(len(outcomes), 'fit')}, as {cause} in their training "
                f"windows: those up to {show_some(where)}.",
                code="covariate_left_out",
            )

    def _require_usable(self, name: str) -> None:
        """A covariate that says nothing over the whole record is the user's mistake."""
        try:
            with no_outlier_warnings():
                self.plan.models[name].fit(self.curves, self.covariates)
        except RedundantError as error:
            raise DataError(f"model {name!r}: {error}") from None
        except DataError:
            pass  # the backtest has no need of this fit

    def fit(self, name: str, origin: int) -> tuple[Fit, tuple[LeftOut, ...]]:
        """A model's fit without the covariates that say nothing by then, and those."""
        model, curves = self.plan.models[name], self.plan.training(self.curves, origin)
        shared = self.plan.pooled.get((name, len(self.curves) - origin))
        covariates = self.covariates if model.predictor.takes_covariates else {}
        left_out: dict[LeftOut, None] = {}
        while True:
            try:
                estimate = decompose_history(model, curves, covariates)
                return finish_fit(model, shared, estimate), tuple(left_out)
            except RedundantError as error:
                covariates, omission = leave_out(covariates, error)
                left_out[omission] = None

    def _can_batch(self, fit: Fit, origins: range) -> bool:
        # In one batch, a reading would be dropped on the evidence of later ones.
        if fit.model.outliers == "drop" or len(origins) == 1:
            return False
        plan = self.plan
        if plan.reestimate or plan.request.has_uncertainty or plan.crps or self.n_read:
            return False
        estimate = fit._estimate
        return estimate.rule.traits.is_literal or not may_have_constants(estimate)

    def follow(self, fit: Fit, origins: range) -> Iterator[Origin]:
        """Each of the `origins`, with the `fit` as it had been updated by then."""
        estimate = fit._estimate
        for origin in origins:
            if origin > origins[0]:
                estimate = estimate.appended(self.curves[origin - 1 : origin])
                if self.plan.reestimate:
                    estimate = estimate.reestimated()
            future = self.curves.index[origin : origin + self.plan.h]
            start = Origin(estimate.without_hindsight(), future)
            if self.n_read:
                start = with_partial(start, self._read_so_far(origin))
            yield start

    def _stepwise(self, fit: Fit, origins: range) -> tuple[Floats, Floats | None]:
        """The forecasts with their bands' edges, and any CRPS, origin by origin."""
        h, forecasts = self.plan.h, []
        shape = h, len(origins), len(self.curves.grid)
        crps = np.full(shape, np.nan) if self.plan.crps else None
        for i, (origin, start) in enumerate(zip(origins, self.follow(fit, origins))):
            forecasts.append(columns_of(make_forecast(start, self.plan.request), h))
            if crps is not None:
                # Seeded by the origin, so that all models and all workers draw alike.
                paths = simulate_paths(start, _CRPS_PATHS, seed=origin)
                observed = self.curves.values[origin : origin + self.plan.h]
                crps[: len(observed), i] = ensemble_crps(paths.values, observed)
        return np.stack(forecasts, axis=2), crps

    def _read_so_far(self, origin: int) -> Floats:
        readings: Floats = self.curves.values[origin].copy()
        readings[self.n_read :] = np.nan
        return readings

    def _at_once(self, fit: Fit, origins: range) -> Floats:
        """With fixed coefficients, all origins are one batch of the recursion."""
        estimate = fit._estimate.appended(self.curves[origins[0] : origins[-1]])
        if estimate.preparation is not fit._estimate.preparation:
            return self._stepwise(fit, origins)[0]  # the floor changed along the way
        rows = len(fit.curves) + np.arange(len(origins))
        index = self.curves.index[origins[0] : origins[-1] + self.plan.h]
        values = predict(estimate, rows, self.plan.h, index)
        values = estimate.preparation.back(values)
        require_finite(values, estimate)
        return values[None]
