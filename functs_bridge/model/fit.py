"""A fitted model."""

from __future__ import annotations

import os
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, get_args

import numpy as np

from ..covariates.covariate import Covariates
from ..curves import CurvesLike
from ..errors import DataError, warn
from ..forecasting.bootstrap import simulate_paths
from ..forecasting.dynamic_update import origin_of
from ..forecasting.estimate import Estimate
from ..forecasting.forecast import Forecast, make_forecast, warn_if_unsupported
from ..forecasting.issued import Request
from ..forecasting.paths import Paths
from ..interpretation.contributions import Contributions, explain
from ..preprocessing.decomposition import points_within
from ..utils import arguments
from ..utils.choices import Band, FitPlot
from ..utils.limits import MAX_READINGS
from ..utils.typing import ArrayLike1D, FilePath, Label, Levels, RObject
from .advice import Advice
from .delivery import Delivery
from .learnt import Learnt
from .series_choice import SeriesChoice
from .summary import Text, summarise
from .update import covariates_from_updates, data_for_refit, join

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..utils.typing import SomeAxes
    from .model import Model


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Learnt):
    """A model fitted to curves. `Model.fit` and `load` make one.

    It cannot be changed, holds no R object and forecasts without R. The mean curve,
    components, scores and residuals are on the transformed scale.

    Attributes
    ----------
    model : Model
        The specification that was fitted.

    Examples
    --------
    >>> import functs_bridge as fb
    >>> fit = fb.Model(transform="sqrt", engine="numpy").fit(fb.datasets.pm10())
    >>> fit.order, fit.n_components == fit.scores.shape[1]
    (1, True)
    """

    model: Model
    _estimate: Estimate
    _series: SeriesChoice = SeriesChoice()

    def forecast(
        self,
        h: int = 1,
        level: Levels = None,
        *,
        band: Band = "uniform",
        bias_adjust: bool = False,
        covariates: Covariates | None = None,
        partial: ArrayLike1D | None = None,
        grid: ArrayLike1D | None = None,
        quantiles: Levels = None,
        start: Label | None = None,
        max_age: int | None = None,
    ) -> Forecast:
        """Forecast the next curves.

        Parameters
        ----------
        h : int, default 1
            The number of curves to forecast.
        level : float or sequence of float, optional
            The levels of the prediction bands, in percent.
        band : {"uniform", "asymmetric", "pointwise", "paper"}, default "uniform"
            "uniform" holds the whole curve. So does "asymmetric", which has a width of
            its own on each side of the forecast. "pointwise" holds each point alone.
            "paper" is Algorithm 4 to the letter, which covers too little.
        bias_adjust : bool, default False
            Under a transform, give the expected value in place of the median.
        covariates : mapping of str to data, optional
            Future rows of the fit's covariates.
        partial : array of shape (n_points,), optional
            The readings so far of the next curve, with NaN elsewhere.
        grid : array of shape (n_new_points,), optional
            Other points within the domain at which to read the forecast. The basis is
            read there, and seasonal means and band widths are interpolated linearly.
        quantiles : float or sequence of float, optional
            The shares at which to give each reading's quantiles, such as 0.1 and 0.9.
        start : date, label, "today" or "tomorrow", optional
            The `h` curves are those from this one on, wherever the history ends. Today
            goes by the curves' time zone, or else by this machine's.
        max_age : int, optional
            With `start`, refuse a history whose last reading is more curves before it.

        Returns
        -------
        Forecast
            The curves and their bands, on the data's scale.

        Raises
        ------
        DataError
            If the history is too short for the band, or a covariate at lag 0 lacks
            its future values.

        Notes
        -----
        Readings in `partial` correct every curve ahead, by ridge regressions on the
        past errors. With fewer than 8 past errors, the forecast stays as it was. Each
        step has regressions of its own, so hundreds of steps on a fine grid take many
        minutes.

        Bands and quantiles come from the latest 1,000 past forecasts, or 365 of `Auto`.
        Each has coefficients from the curves before it. A `VAR` by least squares is
        estimated again for every curve, and other predictors whenever the history has
        grown by a third. The curve that is scored is left out of the seasonal means and
        the components. The time grows with the product of the steps, the past forecasts
        and the points. A forecast may hold 200 million values in all.

        `Drift` and ``Scorewise("arima")`` have bands beyond the steps that half of the
        past forecasts reach. Those scale the last errors by the growth that the model
        implies, which assumes that the trend goes on. With other predictors, a model of
        the first few curves can be explosive though the fitted one is not. So each
        score of a past forecast is kept within its range so far, widened by half on
        either side. The "paper" band does neither, and can become absurdly wide.

        A band of several steps warns if it leaves the history by over three times the
        widest range of any point, on the model's scale. Unless the band is "paper", the
        fitted model itself then runs away. Under the log, a warning also names the
        points where a band passes three times the highest reading.

        A forecast that follows a gap is judged by past forecasts with the same
        handicap. This holds for all bands, for `partial` and for `bias_adjust`:

        - If the last curves are missing, steps count from the last observed one. The
          forecast itself starts from the filled-in curves. If doing so had a fifth more
          squared error in the past, the band takes those larger errors.
        - If a curve that the predictor uses is missing, or its end is, the same
          readings are hidden before each past forecast. So are the latest rows of a
          lagged covariate that lacks them.
        - A past forecast is left out if the curve before it is missing, or over half of
          that curve at its end, as long as 20 others remain.
        - Gaps inside a curve are interpolated, and do not widen the band.

        Examples
        --------
        >>> import functs_bridge as fb
        >>> fit = fb.Model(transform="sqrt", engine="numpy").fit(fb.datasets.pm10())
        >>> fit.forecast(h=7, level=[80, 95]).upper(95).shape
        (7, 48)
        """
        skipped = self._count_skipped(start, max_age)
        h = skipped + arguments.horizon(h)
        request = Request.checked(level, band, bias_adjust, quantiles)
        estimate = self._estimate.with_covariates(covariates)
        expansion = estimate.decomposition.expansion
        points = None if grid is None else points_within(grid, expansion)
        size = h * len(estimate.curves.grid if points is None else points)
        if size > MAX_READINGS // 10:
            raise DataError(
                f"the forecast would hold {size:,} values, past the limit of "
                f"{MAX_READINGS // 10:,}. Lower the horizon or use fewer points."
            )
        origin = origin_of(estimate, h, partial)
        forecast = make_forecast(origin, replace(request, points=points))
        warn_if_unsupported(forecast, origin)
        Advice(self.model, origin.estimate, origin).warn("forecast")
        return forecast._without_first(skipped)

    def simulate(
        self,
        h: int = 1,
        n_paths: int = 1000,
        *,
        seed: int | np.random.Generator | None = None,
        covariates: Covariates | None = None,
        partial: ArrayLike1D | None = None,
        start: Label | None = None,
        max_age: int | None = None,
    ) -> Paths:
        """Draw possible futures, to forecast a peak, a total or the chance of an event.

        Each step of a path is the forecast plus a whole past error curve, and the next
        step is forecast from the result.

        Parameters
        ----------
        h : int, default 1
            The number of curves in each path.
        n_paths : int, default 1000
            The number of paths.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same paths.
        covariates : mapping of str to data, optional
            Future rows of the fit's covariates.
        partial : array of shape (n_points,), optional
            The readings so far of the next curve, with NaN elsewhere.
        start, max_age : optional
            As for `forecast`.

        Returns
        -------
        Paths
            The paths, on the data's scale. Call its `summarize` for a statistic.

        Raises
        ------
        DataError
            If the history is too short to give past errors, or a covariate at lag 0
            lacks its future values.

        Notes
        -----
        The errors are the bands' one-step errors, centred on the forecast and scaled to
        the size of the latest ones. At least 10 are needed. Of M errors, a path jumps
        to a random one with a chance of 1 / sqrt(M), and otherwise takes the next in
        the history. This is the stationary bootstrap of Politis and Romano (1994). The
        errors are added on the model's scale, and each curve is transformed back and
        kept within the bounds. There are some special cases:

        - The readings so far of a curve in progress are the same in all paths, and the
          rest of it follows the same-day update. Later curves follow from the predictor
          alone, so their centre can differ from that of `forecast`.
        - After missing curves, the first step takes errors from as many steps further
          ahead.
        - Where a lagged covariate's future is not given, it is simulated too, with its
          own error from the same past date.
        - Where over 2% of the readings are exactly zero, or at a bound, a path keeps
          those of the past curve whose error it takes. It draws only among the 30 to
          240 past curves that began most like its own, if that would have told the past
          zeros clearly better.
        - A time that has always had one value keeps it.
        - With `Drift` and ``Scorewise("arima")``, each path also draws an error for the
          trend's slope.
        - `Auto` forecasts later steps directly, so each path is the forecast plus all
          steps' errors from one past origin. From the first step that under half of the
          origins reach, the last errors serve again, and go on growing as they did.
        - If the states of your own rule draw on earlier curves, each path's are
          computed from the start of the history at each step. That is slow, so ask for
          fewer paths.

        Examples
        --------
        >>> import functs_bridge as fb
        >>> fit = fb.Model(transform="sqrt", engine="numpy").fit(fb.datasets.pm10())
        >>> list(fit.simulate(h=2, seed=1).summarize("mean", level=90, above=50))
        ['mean', 'median', 'lo-90', 'hi-90', 'p-above']
        """
        estimate = self._estimate.with_covariates(covariates)
        skipped = self._count_skipped(start, max_age)
        origin = origin_of(estimate, skipped + arguments.horizon(h), partial)
        paths = simulate_paths(origin, n_paths, seed)
        Advice(self.model, origin.estimate, origin).warn("forecast")
        return paths._without_first(skipped)

    def contributions(
        self,
        h: int = 1,
        *,
        covariates: Covariates | None = None,
        partial: ArrayLike1D | None = None,
        start: Label | None = None,
        max_age: int | None = None,
    ) -> Contributions:
        """Split the forecast into the usual curve, and what each input adds to it.

        Parameters
        ----------
        h, covariates, partial, start, max_age : optional
            As for `forecast`.

        Returns
        -------
        Contributions
            Parts that add up to the `mean` of `forecast` with these arguments.

        Raises
        ------
        DataError
            If a covariate at lag 0 lacks its future values.
        """
        estimate = self._estimate.with_covariates(covariates)
        h, skipped = arguments.horizon(h), self._count_skipped(start, max_age)
        origin = origin_of(estimate, skipped + h, partial)
        Advice(self.model, origin.estimate, origin).warn("forecast")
        return explain(origin, h)

    def _count_skipped(self, start: Label | None, max_age: int | None) -> int:
        delivery = Delivery.checked(start, max_age, [self._estimate.curves])
        return delivery.count_skipped(self._estimate)

    def update(
        self,
        curves: CurvesLike,
        covariates: Covariates | None = None,
        *,
        reestimate: bool = True,
        revise: bool | int = False,
        refit: int | None = None,
        may_repeat: bool = False,
    ) -> Fit:
        """Take in newer readings. Until a refit, the means, components, p and d stay.

        Parameters
        ----------
        curves : Curves, table or array of shape (n_curves, n_points)
            They may overlap the history: later curves are appended, and late readings
            fill their gaps. Rows with no labels are placed by their readings.
        covariates : mapping of str to data, optional
            More rows of the fit's covariates. An array has a row for each of `curves`,
            or holds the whole record.
        reestimate : bool, default True
            Whether to estimate the coefficients again. If not, R is not called.
        revise : bool or int, default False
            Whether overlapping readings and covariates replace the saved ones. With a
            number, only so many of the last curves take corrections, and another series
            is still refused.
        refit : int, optional
            Fit anew once so many curves have come since the last full fit. If that
            fails, there is a warning, and the fit is only updated.
        may_repeat : bool, default False
            Whether the same data may well come twice, as a scheduler's does. Unlabelled
            rows that could be old or new, such as the last curve again, are then old.

        Returns
        -------
        Fit
            A new fit. This one is unchanged.

        Raises
        ------
        DataError
            If the curves have another grid or kind of label, if a stray date lies far
            ahead, or if the overlap is of another series and `revise` is not True.

        Notes
        -----
        An overlap is taken for another series if most of its readings differ. A few
        curves after a long gap are taken for a mistyped date, so if the gap is real,
        give more curves after it. A blank never replaces a saved reading. New readings
        of a curve in progress always replace its earlier ones.

        Examples
        --------
        >>> import functs_bridge as fb
        >>> pm10 = fb.datasets.pm10()
        >>> fit = fb.Model(engine="numpy").fit(pm10[:150])
        >>> len(fit.update(pm10[140:160]).curves)
        160
        """
        refit = None if refit is None else arguments.whole(refit, "refit", 1)
        revise = arguments.revision(revise)
        estimate = join(
            self._estimate, curves, covariates, revise=revise, may_repeat=may_repeat
        )
        updated = replace(self, _estimate=estimate)
        if refit is not None and estimate.n_appended >= refit:
            try:
                return updated.refit(covariates_from_updates(estimate))
            except DataError as error:
                warn(
                    f"the model was updated, but could not be refitted: {error}",
                    code="refit_failed",
                )
        if reestimate:
            return replace(self, _estimate=estimate.reestimated())
        return updated

    def refit(self, covariates: Covariates | None = None) -> Fit:
        """Fit the model anew, on all the history and covariates that this fit holds.

        An update keeps the means, the components and the predictor's tuning, which
        grow stale. This learns them again.

        Parameters
        ----------
        covariates : mapping of str to Covariate or data, optional
            The whole record of some of the fit's covariates, in place of the one that
            it holds. A fit from release 1.1 or earlier holds none, and needs them all.

        Returns
        -------
        Fit
            What `Model.fit` gives on that history. This fit is unchanged.

        Raises
        ------
        DataError
            If the fit lacks a covariate's readings, and they are not given.

        Examples
        --------
        >>> import functs_bridge as fb
        >>> pm10 = fb.datasets.pm10()
        >>> aged = fb.Model(engine="numpy").fit(pm10[:100]).update(pm10[100:])
        >>> len(aged.refit().curves)
        182
        """
        fit = self.model.fit(*data_for_refit(self._estimate, covariates))
        return replace(fit, _series=self._series)

    def summary(self) -> Text:
        """Describe the fit in words.

        It says if the model is explosive, did worse than `Naive`, or needs the log.
        Finding the largest root costs (pd)^3, so it is slow at high orders.

        Returns
        -------
        str
            What was read, filled in and fitted, and how well it forecast the history.
        """
        return summarise(self.model, self._estimate)

    def plot(self, kind: FitPlot = "all", ax: SomeAxes | None = None) -> Figure:
        """Draw what the model has learnt.

        Parameters
        ----------
        kind : {"all", "components", "ffpe", "operator", "outliers"}, default "all"
            The components' effects on the mean curve, the fFPE surface, or both.
            "operator" is the kernel of each lag, up to 8. "outliers" is the whole
            record, with the flagged readings marked. With no components, "all" is the
            mean curve, the usual error, and the weights of any experts.
        ax : matplotlib Axes, or several, optional
            Where to draw. Fewer axes than panels get the first ones.

        Returns
        -------
        matplotlib Figure
            The figure that was drawn in.

        Raises
        ------
        DataError
            If the predictor has no fFPE or no operator to draw.
        """
        from ..plotting.fits import plot_fit

        arguments.one_of(kind, "kind", get_args(FitPlot))
        return plot_fit(self, kind, ax)

    def to_r(self) -> dict[str, RObject]:
        """Give the fit to R.

        Returns
        -------
        dict of str to rpy2 object
            The smooth curves under "fd" and their components under "pca". Where vars
            has such a model, the autoregression is under "var".

        Raises
        ------
        DataError
            If the curves are constant, and so have no components.

        Notes
        -----
        The curves are transformed, their seasonal means are taken out, and their domain
        is [0, 1]. Scores are named PC1, PC2 and so on. Covariate columns are named X1,
        X2 and so on, and are already lagged. "var" is there only for a `VAR` by least
        squares, with p > 0 and d > 1.

        `pca.fd` integrates numerically, so its scores depend slightly on how many
        components it is asked for. A fit asks for `n_components` if you gave it, and
        otherwise for `max_components`.

        This leaves the package's R library at the end of ``.libPaths()``. In a worker
        thread, the objects are of `rpy2.rinterface` until `rpy2.robjects` is imported.
        """
        from ..persistence.export import r_objects

        return r_objects(self._estimate)

    def save(self, path: FilePath) -> None:
        """Write the fit to a file, whole or not at all.

        Parameters
        ----------
        path : str or path
            A name that ends in .rds gives a file for R. Any other gives one for `load`.

        Raises
        ------
        DataError
            If the file cannot be written, or the predictor is one of your own.

        Notes
        -----
        A file for R holds the list that `to_r` gives. Its attributes lead back to the
        data's scale:

        - `grid` is the grid, and `points` is the same on [0, 1].
        - `season` has a row of seasonal means for each of the next curves. It covers
          one cycle, or 366 curves with an annual cycle or holidays.
        - `transform` is "none", "sqrt", "log" or "asinh".
        - `asinh` is m and s, where a reading is m + s sinh(y).
        - `dumvar` has the covariate columns of the next curve, if any.
        """
        if os.fspath(path).lower().endswith(".rds"):
            from ..persistence.export import write_rds

            write_rds(self._estimate, path)
        else:
            from ..persistence.saved import save

            save(self, path)

    def __repr__(self) -> str:
        estimate = self._estimate
        return f"<Fit: {estimate.rule.describe()}; {len(estimate.curves)} curves>"

    def _repr_html_(self) -> str:
        from ..reporting.notebook import fit_html

        return fit_html(self)
