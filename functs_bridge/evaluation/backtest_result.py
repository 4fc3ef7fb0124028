"""The result of a backtest."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np
import pandas as pd

from ..curves import Curves
from ..errors import DataError
from ..model.fit import Fit
from ..panels.totals import summed_curves
from ..simulation import Seed
from ..utils import arguments
from ..utils.arrays import Floats, Ints
from ..utils.text import significant
from .comparison import diebold_mariano, losses_by_curve, model_confidence_set
from .forecast_tables import stamps_of
from .issue_time import Issue
from .scores import (
    Scale,
    Scores,
    available_scores,
    choose_scores,
    mean_naive_error,
    score_curves,
    score_table,
)
from .scoring import name_columns

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..utils.typing import SomeAxes

By: TypeAlias = Literal["step", "point"] | None
Score: TypeAlias = Literal["mse", "mae", "crps", "pinball"] | str
# The scores that are a plain mean of losses, and so can be tested.
_LOSSES = ("mse", "mae", "crps", "pinball", "interval")


@dataclass(frozen=True, eq=False)
class TrackRecord:
    """One model's first fit, and all its forecasts."""

    fit: Fit | None  # a total has none
    # (the mean, then each level's lower and upper, then quantiles; step; origin; point)
    values: Floats
    covariates: tuple[str, ...] = ()  # those that any of its fits took
    crps: Floats | None = None  # (step, origin, point), if it was asked for


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """Past forecasts and their errors, on the data's scale. Made by `backtest`.

    An origin is the label of the last curve that a forecast could see. A step says how
    many curves after its origin a forecast lies, counting from 1.

    Examples
    --------
    >>> import functs_bridge as fb
    >>> models = {"var": fb.Model(engine="numpy")}
    >>> result = fb.backtest(fb.datasets.pm10(), models, n_test=5)
    >>> result.forecasts["var"].shape
    (5, 48)
    """

    _curves: Curves  # the first origin's curve, then the test curves
    _records: dict[str, TrackRecord]
    _levels: tuple[float, ...]
    _band: str
    _issue: Issue | None = None
    _quantiles: tuple[float, ...] = ()  # as shares, increasing
    _history: Curves | None = None  # all the curves before the test
    # Whether "log" is the usual scale. A command sets it for its words, plot and page.
    _scores_logs: bool = False

    @property
    def errors(self) -> pd.DataFrame:
        """Each forecast's mean squared error over the observed readings.

        With `issued_at`, those before that time are left out.

        Returns
        -------
        DataFrame
            One row for each origin and step, and one column for each model. A curve
            with no reading gives NaN.
        """
        losses = self._losses("mse", None, None).to_numpy()
        return pd.DataFrame(losses, self._index(), list(self._records))

    @property
    def forecasts(self) -> dict[str, pd.DataFrame]:
        """Each model's forecast curves.

        Returns
        -------
        dict of str to DataFrame
            By model: one row for each origin and step, and one column for each point.
        """
        origins, steps = self._pairs()
        return {
            name: pd.DataFrame(
                record.values[0, steps, origins], self._index(), self._curves.grid
            )
            for name, record in self._records.items()
        }

    @property
    def fits(self) -> dict[str, Fit]:
        """Each model's fit at the first origin.

        Returns
        -------
        dict of str to Fit
            The fits, by the names of their models. A total has none.
        """
        return {k: v.fit for k, v in self._records.items() if v.fit is not None}

    def to_frame(self) -> pd.DataFrame:
        """Put all the forecasts and their readings in one long table.

        Returns
        -------
        DataFrame
            A row for each model, origin, step and point, which `score` can take. After
            `model`, `origin` and `step` come the columns of `Forecast.to_frame`, with
            `observed` before `mean`. Then come any `crps`, and the kind of any `band`.
            With `issued_at`, the points that had been read by then have no row.
        """
        curves, n_points = self._curves, len(self._curves.grid)
        table = self._table()
        if curves._clock is not None:
            places, times = stamps_of(curves)
            stamps = pd.DataFrame({"place": places, "time": times})
            curve = table["origin"] + table["step"]
            point = np.searchsorted(curves.grid, table["point"])
            table = table.assign(place=curve * n_points + point).merge(stamps)
            table = table.sort_values(["model", "origin", "time"], ignore_index=True)
            table.insert(4, "time", table.pop("time"))
        table.insert(3, "curve", curves.index[table["origin"] + table["step"]])
        table["origin"] = curves.index[table["origin"]]
        table["model"] = self._names()[table["model"]]
        unwanted = ["place"] if self._levels else ["place", "band"]
        return table.drop(columns=unwanted, errors="ignore")

    def summary(
        self, by: By = None, scores: Scores = None, scale: Scale = None
    ) -> pd.DataFrame:
        """Score each model over all its forecasts, or by step or by point.

        Parameters
        ----------
        by : {"step", "point"}, optional
            Whether each step ahead, or each point of the grid, is scored on its own.
        scores : str or sequence of str, optional
            The columns, from those below and "rmse", "bias", "mape", "wape", "mase",
            "pinball", "interval-90" and "count". :doc:`backtests` defines them.
        scale : {"log"}, optional
            Whether to score the logarithms of forecasts and readings, as for death
            rates. Readings of 0 or less are then left out, with a warning.

        Returns
        -------
        DataFrame
            One row for each model, or for each model and step or point. By default,
            `mse`, `median` and `sd` are the mean, median and standard deviation of
            `errors`. Each band adds `coverage-90` and `width-90`, named for its level.
            Coverage is in percent: of whole curves, or of points for pointwise bands.
            If any model took covariates, `covariates` names them. Last come `mae`, the
            mean absolute error, and `crps` if it was asked for.

        Raises
        ------
        DataError
            If an option is not valid, or the backtest lacks what a score needs.
        """
        arguments.one_of(by, "by", (None, "step", "point"))
        scale = "log" if self._scores_logs else scale
        names = choose_scores(scores, self._columns(), scale)
        rows = self._table()
        if "mase" in names:
            rows["naive_error"] = self._naive_error(scale)
        table = score_table(rows, ["model", by] if by else ["model"], names, scale)
        table = table.sort_index().rename(dict(enumerate(self._records)), level="model")
        taken = {k: ", ".join(_covariate_names(v)) for k, v in self._records.items()}
        if scores is None and any(taken.values()):
            covariates = table.index.get_level_values("model").map(taken)
            table.insert(table.columns.get_loc("mae"), "covariates", covariates)
        return table

    def compare(
        self, baseline: str, score: Score = "mse", by: By = None, scale: Scale = None
    ) -> pd.DataFrame:
        """Test whether each model is really better or worse than a baseline.

        This is the Diebold-Mariano test on each test curve's loss, summed over the
        forecasts of that curve. It allows for correlation between the curves' losses,
        and for the first curves having fewer forecasts than the others.

        Parameters
        ----------
        baseline : str
            The name of one of the backtest's models.
        score : str, default "mse"
            "mse", "mae", "crps", "pinball", or an interval score such as "interval-90".
        by : {"step", "point"}, optional
            Whether each step ahead, or each point of the grid, is tested on its own.
        scale : {"log"}, optional
            Whether to score the logarithms of forecasts and readings.

        Returns
        -------
        DataFrame
            One row for each model, or for each model and step or point. `ratio` is its
            score over the baseline's, so below 1 is better. A small `p_value` says that
            chance does not explain the difference, in either direction. It is NaN with
            fewer than 10 test curves, or fewer than twice the horizon.

        Raises
        ------
        DataError
            If no model has that name, or the backtest does not have that score.

        References
        ----------
        .. [1] Diebold, F. X. and Mariano, R. S. (1995). Comparing predictive accuracy.
           Journal of Business & Economic Statistics 13, 253-263.
        .. [2] Lazarus, E., Lewis, D. J., Stock, J. H. and Watson, M. W. (2018). HAR
           inference: recommendations for practice. Same journal, 36, 541-559.

        Examples
        --------
        >>> import functs_bridge as fb
        >>> models = {
        ...     "var": fb.Model(engine="numpy"),
        ...     "mean": fb.Model(fb.Mean(), engine="numpy"),
        ... }
        >>> result = fb.backtest(fb.datasets.pm10(), models, n_test=60, refit=None)
        >>> bool(result.compare("mean").loc["var", "ratio"] < 1)
        True
        """
        if baseline not in list(self._records):
            raise DataError(
                f"the baseline must be the name of one of the backtest's models, "
                f"{list(self._records)}, got {baseline!r:.60}."
            )
        arguments.one_of(by, "by", (None, "step", "point"))
        losses = self._losses(score, by, scale)
        if by is None:
            return _compare_with(baseline, losses)
        groups = losses.groupby(level=by)
        tables = {key: _compare_with(baseline, group) for key, group in groups}
        rows = pd.MultiIndex.from_product([losses, tables], names=["model", by])
        return pd.concat(tables).swaplevel().reindex(rows)

    def confidence_set(
        self,
        level: float = 90,
        score: Score = "mse",
        scale: Scale = None,
        seed: Seed = 0,
    ) -> list[str]:
        """Find the models that may be the best: the model confidence set.

        Unlike `compare`, it needs no baseline, and allows for how many were tried.

        Parameters
        ----------
        level : float, default 90
            The chance, in percent, that the set holds all the models that are best.
        score : str, default "mse"
            "mse", "mae", "crps", "pinball", or an interval score such as "interval-90".
        scale : {"log"}, optional
            Whether to score the logarithms of forecasts and readings.
        seed : int, Generator or None, default 0
            The seed of the bootstrap.

        Returns
        -------
        list of str
            The names of the models that are not clearly worse than another, from the
            lowest score up. With too few test curves for `compare`, that is all.

        Raises
        ------
        DataError
            If `level` is not one percentage, or the backtest does not have that score.

        References
        ----------
        .. [1] Hansen, P. R., Lunde, A. and Nason, J. M. (2011). The model confidence
           set. Econometrica 79, 453-497.
        """
        levels, random = arguments.levels(level), arguments.generator(seed)
        if len(levels) != 1:
            raise DataError(f"level must be one percentage, such as 90, got {level!r}.")
        losses = self._losses(score, None, scale)
        means = losses.mean().sort_values(kind="stable")
        names = means.index[np.isfinite(means)]
        if names.empty:
            return list(means.index)
        by_curve, h = _by_curve(losses[names])
        return list(names[model_confidence_set(by_curve, h, levels[0], random)])

    def plot(self, ax: SomeAxes | None = None) -> Figure:
        """Draw the last forecasts and their readings, and the errors by date and point.

        Parameters
        ----------
        ax : matplotlib Axes, or several, optional
            Where to draw. Fewer axes than panels get the first ones.

        Returns
        -------
        matplotlib Figure
            The figure that was drawn in.
        """
        from ..plotting.backtests import plot_backtest

        return plot_backtest(self, ax)

    def __repr__(self) -> str:
        table = self.summary().to_string(float_format=lambda x: significant(x, 5))
        return f"{self._title}\n{table}"

    def _repr_html_(self) -> str:
        from ..reporting.notebook import backtest_html

        return backtest_html(self)

    @property
    def _title(self) -> str:
        """What was tested, in a line."""
        issued = "" if self._issue is None else f", issued at {self._issue.words}"
        scale = ", on the log scale" if self._scores_logs else ""
        return f"Backtest on the last {len(self._curves) - 1} curves{issued}{scale}"

    def _names(self) -> pd.Index:
        return pd.Index(list(self._records), tupleize_cols=False)

    def _columns(self) -> list[str]:
        has_crps = next(iter(self._records.values())).crps is not None
        return name_columns(self._levels, self._quantiles, has_crps)

    def _table(self) -> pd.DataFrame:
        """The scorer's table, with models and origins by their number."""
        origins, steps = self._pairs()
        records, grid = list(self._records.values()), self._curves.grid
        n_forecasts = len(records) * len(origins)
        observed = self._curves.values[1 + origins + steps].ravel()
        columns = {
            "model": np.arange(len(records)).repeat(len(observed)),
            "origin": np.tile(origins, len(records)).repeat(len(grid)),
            "step": np.tile(steps + 1, len(records)).repeat(len(grid)),
            "point": np.tile(grid, n_forecasts),
            "observed": np.tile(observed, len(records)),
        }
        for row, name in enumerate(self._columns()):
            arrays = [x.crps if name == "crps" else x.values[row] for x in records]
            parts = [x[steps, origins] for x in arrays if x is not None]
            columns[name] = np.concatenate(parts).ravel()
        kinds = pd.Categorical([self._band]).repeat(n_forecasts * len(grid))
        table = pd.DataFrame({**columns, "band": kinds}, copy=False)
        if self._issue is None:
            return table
        was_read = (table["step"] == 1) & (table["point"] < grid[self._issue.n_read])
        return table[~was_read].reset_index(drop=True)

    def _losses(self, score: Score, by: By, scale: Scale) -> pd.DataFrame:
        """Each forecast's loss, or each of its points', in a column for each model."""
        scale = "log" if self._scores_logs else scale
        available = available_scores(self._columns(), scale)
        if str(score).partition("-")[0] not in _LOSSES:
            testable = [x for x in available if x.partition("-")[0] in _LOSSES]
            arguments.one_of(score, "score", testable)
        choose_scores(score, self._columns(), scale)
        keys = ["point"] if by == "point" else []
        losses = score_curves(self._table(), keys, [score], scale)[score]
        # Every model has the same rows, and they follow each other.
        by_model = losses.to_numpy().reshape(len(self._records), -1)
        index = losses.index[: by_model.shape[1]].droplevel("model")
        return pd.DataFrame(by_model.T, index, self._names())

    def _naive_error(self, scale: Scale) -> float:
        """The MASE's scale. An older pickle has its history in the first fit alone."""
        histories = [self._history, *(fit.curves for fit in self.fits.values())]
        for history in histories:
            if history is not None:
                return mean_naive_error(history.values, scale)
        return np.nan

    def _pairs(self) -> tuple[Ints, ...]:
        """The origin and step of each forecast whose curve exists, counting from 0."""
        _, h, count, _ = next(iter(self._records.values())).values.shape
        return np.nonzero(np.arange(count)[:, None] + np.arange(h) < count)

    def _index(self) -> pd.MultiIndex:
        origins, steps = self._pairs()
        levels = [self._curves.index[origins], steps + 1]
        return pd.MultiIndex.from_arrays(levels, names=["origin", "step"])


def _compare_with(baseline: str, losses: pd.DataFrame) -> pd.DataFrame:
    means = losses.mean()
    ratios = (means / means[baseline]).mask(means == means[baseline], 1.0)
    is_finite = np.isfinite(means - means[baseline])
    by_curve, h = _by_curve(losses.sub(losses[baseline], axis=0).loc[:, is_finite])
    p_values = pd.Series(np.nan, means.index)
    p_values[is_finite] = [diebold_mariano(column, h) for column in by_curve.T]
    return pd.DataFrame({"ratio": ratios, "p_value": p_values}).rename_axis("model")


def _by_curve(losses: pd.DataFrame) -> tuple[Floats, int]:
    """The `losses_by_curve` of some forecasts, and their furthest step."""
    origins = losses.index.get_level_values("origin").to_numpy()
    steps = losses.index.get_level_values("step").to_numpy()
    return losses_by_curve(losses.to_numpy(), origins, steps), int(steps.max())


def _covariate_names(record: TrackRecord) -> tuple[str, ...]:
    """The names of a model's covariates. An older pickle has them in its fit alone."""
    held = () if record.fit is None else record.fit._estimate.covariates
    return record.covariates or tuple(covariate.name for covariate in held)


def sum_of_backtests(parts: Mapping[Hashable, Backtest]) -> Backtest:
    """The backtest of the parts' sum. It has point forecasts alone."""
    (first, one), *others = parts.items()
    for name, part in others:
        if not part._curves.index.equals(one._curves.index):
            raise DataError(
                f"its parts {first!r} and {name!r} were tested on different curves. "
                "Cut all series to the same end."
            )
    curves = summed_curves({name: part._curves for name, part in parts.items()})
    records = {
        model: TrackRecord(
            None, np.sum([x._records[model].values[:1] for x in parts.values()], axis=0)
        )
        for model in one._records
    }
    histories = {k: v._history for k, v in parts.items() if v._history is not None}
    history = summed_curves(histories) if histories else None  # older pickles lack them
    return replace(
        one,
        _curves=curves,
        _records=records,
        _levels=(),
        _quantiles=(),
        _history=history,
    )
