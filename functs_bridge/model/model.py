"""The specification of a model, and its fit to curves."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from ..basis import Basis, check_basis
from ..covariates.covariate import Covariate, Covariates, labelled
from ..covariates.exogenous import fit_covariates, require_independent
from ..curves import Curves, CurvesLike, as_curves, completed, labels, replaced
from ..curves.holidays import Holidays, code_of, dates_of_calendar, is_calendar, of_year
from ..curves.text_labels import read_labels
from ..engines import get_engine
from ..errors import DataError, option
from ..forecasting.estimate import Estimate
from ..forecasting.forecast import Forecast
from ..predictors import VAR, Predictor, Rule
from ..predictors.ffpe import CollinearError
from ..predictors.protocol import ExtendedRule, extended, has_seasons
from ..preprocessing import transforms
from ..preprocessing.bounds import Bounds, as_bounds
from ..preprocessing.decomposition import decompose, lay_basis, magnitude
from ..preprocessing.outliers.screening import screen
from ..preprocessing.preparation import Preparation, prepare
from ..preprocessing.seasons import SeasonOption, as_season
from ..utils import arguments
from ..utils.choices import OUTLIER_POLICIES, EngineName, Policy
from ..utils.typing import Levels
from .advice import Advice
from .fit import Fit

HolidaysLike: TypeAlias = str | Iterable[datetime.date | str]
_HOLIDAY_CODE = re.compile(r"([A-Za-z]{2,3})(?:-(\w+))?")
_FEWEST_CURVES = 2  # one has no variance


@dataclass(frozen=True, init=False)
class Model:
    """How to forecast curves. A model holds no data, and cannot be changed.

    With no arguments it is the method of Aue, Dubart Norinho and Hörmann.

    Parameters
    ----------
    predictor : Predictor, optional
        The method that forecasts the scores. By default `VAR()`, the paper's.
    basis : BSpline or Fourier, optional
        The functions on which the curves are smoothed. By default, B-splines that suit
        the grid.
    transform : {"sqrt", "log", "asinh"}, optional
        Applied to the readings, and undone in the forecast. "asinh" calms spikes and
        takes negative readings, so it suits prices.
    season : {"auto", "weekday", "year"}, int, pair or None, default "auto"
        Whose mean curves are taken out before the fit and put back after it: each
        weekday's, or each place's in a cycle of so many curves. "auto" takes the
        weekdays' where the curves are days and show a weekly pattern. "year" is a
        smooth annual cycle, alone or in a pair such as ("weekday", "year").
    holidays : str, sequence of dates or holidays.HolidayBase, optional
        Days that get a mean curve of their own, and that business days skip. A code
        such as "AT" or "AU-SA" takes them from the holidays package, whose own objects
        serve too.
    bounds : "auto", (low, high) or None, default "auto"
        Limits for the forecast and its bands on the data's scale, with None for an open
        side. "auto" is a floor at 0 where 30 or more curves have no negative reading.
    outliers : {"warn", "drop", "keep"}, default "warn"
        "warn" names the readings that look faulty, "drop" also treats them as missing,
        and "keep" says nothing.
    engine : {"r", "numpy"}, default "r"
        Whether fda and vars do the smoothing, the FPCA and the VAR fit, or NumPy.

    Raises
    ------
    DataError
        If an option has a value that is not listed here.

    Notes
    -----
    The default basis is cubic B-splines, half as many as there are points, and from 16
    to 48 of them. Each point gets a spline of its own, up to 128, if there are at most
    16 points. It also does if smoothing would remove a feature that lasts from curve to
    curve, such as mortality at age 0, and a warning says when 128 are too few for that.
    The splines are linear where cubic ones would stray between the points of an uneven
    grid, or ring between jagged readings.

    "asinh" first subtracts the readings' median, and divides by their median absolute
    deviation. Under "log", zeros count as missing, and over 5% of them are an error.

    Holidays are few, so their mean curve is blended with that of the weekly day of
    rest. In weekly curves, a holiday changes only the day on which it falls.

    Neither engine ever stands in for the other.

    References
    ----------
    Aue, A., Dubart Norinho, D. and Hörmann, S. (2015). On the prediction of stationary
    functional time series. Journal of the American Statistical Association 110,
    378-392.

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
    season: SeasonOption = "auto"
    engine: EngineName = "r"
    holidays: Holidays | None = None
    bounds: Bounds | Literal["auto"] | None = "auto"
    outliers: Policy = "warn"

    def __init__(
        self,
        predictor: Predictor | None = None,
        *,
        basis: Basis | None = None,
        transform: transforms.Transform = None,
        season: SeasonOption = "auto",
        holidays: HolidaysLike | None = None,
        bounds: Bounds | Literal["auto"] | None = "auto",
        outliers: Policy = "warn",
        engine: EngineName = "r",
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
        arguments.one_of(outliers, "outliers", OUTLIER_POLICIES)
        vars(self).update(
            predictor=predictor,
            basis=basis,
            transform=transform,
            season=as_season(season),
            engine=engine,
            holidays=_as_holidays(holidays),
            bounds=as_bounds(bounds),
            outliers=outliers,
        )

    def fit(self, curves: CurvesLike, covariates: Covariates | None = None) -> Fit:
        """Fit the model to a history of curves.

        Parameters
        ----------
        curves : Curves, table or array of shape (n_curves, n_points)
            The history. An array has one curve in each row, oldest first, and NaN for
            a missing reading.
        covariates : mapping of str to Covariate or data, optional
            Outside information by name, matched to the curves by their labels. Data
            that is not wrapped in a `Covariate` has lag 1.

        Returns
        -------
        Fit
            The fitted model, which gives the forecasts.

        Raises
        ------
        DataError
            If the history is too short or does not suit an option, or a covariate does
            not match the curves.
        RUnavailableError
            If the engine is "r" and R, fda or vars is missing.

        Notes
        -----
        Gaps are filled before the fit, and never from a later curve's readings:

        - Within a curve, the readings' distance from the (seasonal) mean curve is
          interpolated linearly, and held level at the ends.
        - A curve that lacks over half of its readings gets its expected value, given
          its other readings and the previous curve's. The covariance for this is
          estimated from the training curves. If most of them are so sparse, the mean
          curves are smoothed too. The command `validate` interpolates instead, as plain
          R does.
        - A curve with no reading is the mean, plus the previous curve's distance from
          the mean times the slope of a lag-1 autoregression.
        """
        estimate = decompose_history(self, curves, covariates)
        return fit_predictor(self, estimate, self.predictor)


def decompose_history(
    model: Model,
    curves: CurvesLike,
    covariates: Covariates | None,
    *,
    as_in_r: bool = False,
) -> Estimate:
    """The first half of `Model.fit`, and step 1 of Algorithms 1 and 2: the scores.

    With `as_in_r`, all gaps are interpolated, even in curves that have few readings.
    """
    given = replaced(as_curves(curves), holidays=model.holidays)
    _require_curves(len(given) - given.in_progress)
    outside = labelled(covariates, given)
    _refuse_unused(outside, model.predictor)
    screening, given, tables = screen(given, outside, model.outliers)
    curves, predictor = completed(given), model.predictor
    preparation = _prepare_curves(model, given, as_in_r)
    engine = get_engine(model.engine)
    readings = values = preparation.fill(curves)
    if preparation.is_seasonal:
        values = preparation.seasonal(curves.index)
        np.subtract(readings, values, out=values)
    expansion = lay_basis(model.basis, values, curves)
    decomposition, scores = decompose(
        values, expansion, predictor.components(), engine, magnitude(readings)
    )
    variance = predictor.covariate_variance
    exogenous = fit_covariates(outside, tables, curves, model.basis, variance, engine)
    return Estimate(
        curves=curves,
        partial=given.values[-1] if given.in_progress else None,
        preparation=preparation,
        readings=readings,
        decomposition=decomposition,
        scores=scores,
        covariates=exogenous,
        engine=model.engine,
        on_readings=predictor.on_readings,
        screening=screening,
        is_from_earlier_release=False,
    )


def fit_predictor(model: Model, estimate: Estimate, predictor: Predictor) -> Fit:
    """The second half, with the model's predictor or one that was pooled from it."""
    estimate = estimate.with_rule(_fit_rule(predictor, estimate))
    Advice(model, estimate).warn("fit")
    return Fit(model, estimate)


def _as_holidays(given: HolidaysLike | None) -> Holidays | None:
    """A code that the holidays package knows, or the dates as sorted ISO text."""
    if given is None:
        return None
    if isinstance(given, str) and (code := _HOLIDAY_CODE.fullmatch(given)):
        country, part = code[1].upper(), code[2]
        name = country
        if part is not None:
            name += f"-{part.upper() if len(part) < 4 else part}"
        of_year(name, 2020)  # any year will show an unknown code
        return name
    if isinstance(given, str) and (meant := code_of(given)):
        raise DataError(f"give {given} by its code: {option('holidays', meant)}.")
    if is_calendar(given):
        given = dates_of_calendar(given)
    if isinstance(given, str) or not isinstance(given, Iterable):
        given = [given]
    dates = pd.Index(list(given))
    try:
        days = labels.day_numbers(read_labels(dates)) if len(dates) else None
    except DataError:  # its advice is for a table's labels
        days = None
    if days is None or dates.hasnans:
        raise DataError(
            "holidays must be a code such as 'AT' or 'AU-SA', or dates with the year "
            f"first, such as ['2024-12-25', '2024-12-26']. Got {given!r:.60}."
        )
    return tuple(sorted(set(days.astype("datetime64[D]").astype(str).tolist())))


def _require_curves(count: int) -> None:
    if count < _FEWEST_CURVES:
        raise DataError(
            f"a model needs at least {_FEWEST_CURVES} complete curves, got {count}. "
            "Give a longer history, with one curve in each row."
        )


def _refuse_unused(covariates: dict[str, Covariate], predictor: Predictor) -> None:
    if covariates and not predictor.takes_covariates:
        raise DataError(
            f"{type(predictor).__name__} takes no covariates, and was given "
            f"{list(covariates)}. Use VAR, Ridge or Auto, or leave them out."
        )


def _prepare_curves(model: Model, given: Curves, as_in_r: bool) -> Preparation:
    transforms.check_domain(given, model.transform)
    seasonal = has_seasons(model.predictor)
    preparation = prepare(
        completed(given),
        model.transform,
        model.season if seasonal else None,
        model.holidays,
        model.bounds,
        holiday_mean=seasonal,
        from_others=not as_in_r,
    )
    return preparation.after(given.values) if given.in_progress else preparation


def _fit_rule(predictor: Predictor, estimate: Estimate) -> ExtendedRule:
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
    return extended(rule)


def forecast(
    curves: CurvesLike,
    h: int = 1,
    level: Levels = None,
    *,
    covariates: Covariates | None = None,
    quantiles: Levels = None,
    **model_options: Any,
) -> Forecast:
    """Fit a model and forecast, in one call.

    Parameters
    ----------
    curves : Curves, table or array of shape (n_curves, n_points)
        The history, as for `Model.fit`.
    h : int, default 1
        The number of curves to forecast.
    level : float or sequence of float, optional
        The levels of the prediction bands, in percent.
    covariates : mapping of str to Covariate or data, optional
        As for `Model.fit`.
    quantiles : float or sequence of float, optional
        The shares at which to give each reading's quantiles, such as 0.1 and 0.9.
    **model_options
        The arguments of `Model`.

    Returns
    -------
    Forecast
        The next curves and their bands.

    Raises
    ------
    DataError
        If the curves or an option cannot be used.

    Examples
    --------
    >>> import functs_bridge as fb
    >>> fb.forecast(fb.datasets.pm10(), transform="sqrt", engine="numpy")
    <Forecast: 2011-04-01 on 48 points>
    """
    arguments.horizon(h)
    arguments.levels(level)
    arguments.quantiles(quantiles)
    fit = Model(**model_options).fit(curves, covariates)
    return fit.forecast(h, level, quantiles=quantiles)
