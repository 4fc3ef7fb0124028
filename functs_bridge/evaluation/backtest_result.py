"""The result of a backtest."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from ..curves import Curves
from ..errors import DataError
from ..model.fit import Fit
from ..panels.totals import summed_curves
from ..utils.arguments import one_of
from ..utils.arrays import Bools, Floats
from .issue_time import Issue
from .scoring import diebold_mariano

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Score = Literal["mse", "mae", "crps"]


@dataclass(frozen=True, eq=False)
class TrackRecord:
    """One model's first fit, and all its forecasts."""

    fit: Fit | None  # a total has none
    values: Floats  # (the mean, then each level's lower and upper; step; origin; point)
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
        return self._losses("mse")

    @property
    def forecasts(self) -> dict[str, pd.DataFrame]:
        """Each model's forecast curves.

        Returns
        -------
        dict of str to DataFrame
            By model: one row for each origin and step, and one column for each point.
        """
        return {
            name: pd.DataFrame(
                self._by_forecast(record)[0], self._index(), self._curves.grid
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

    def summary(self, by: Literal["step"] | None = None) -> pd.DataFrame:
        """Score each model over all its forecasts, or over those of each step.

        Parameters
        ----------
        by : {"step"}, optional
            With "step", each step ahead is scored on its own.

        Returns
        -------
        DataFrame
            One row for each model, or for each model and step. `mse`, `median` and `sd`
            are the mean, median and standard deviation of `errors`. Each band adds
            `coverage-90` and `width-90`, named for its level. Coverage is in percent:
            of whole curves, or of points for pointwise bands. If any model took
            covariates, `covariates` names them. Last come `mae`, the mean absolute
            error, and `crps` if it was asked for.

        Raises
        ------
        DataError
            If `by` is anything else.
        """
        one_of(by, "by", (None, "step"))
        scores = {name: self._each_forecast(name) for name in self._records}
        groups = pd.concat(scores, names=["model"]).groupby(
            level=["model", by] if by else "model", sort=False
        )
        table = groups.mean()
        table.insert(1, "median", groups["mse"].median())
        table.insert(2, "sd", groups["mse"].std())
        taken = {k: ", ".join(_covariate_names(v)) for k, v in self._records.items()}
        if any(taken.values()):
            names = table.index.get_level_values("model").map(taken)
            table.insert(table.columns.get_loc("mae"), "covariates", names)
        return table

    def compare(self, baseline: str, score: Score = "mse") -> pd.DataFrame:
        """Test whether each model is really better or worse than a baseline.

        This is the Diebold-Mariano test on each test curve's loss, summed over the
        forecasts of that curve. It allows for correlation between the curves' losses.

        Parameters
        ----------
        baseline : str
            The name of one of the backtest's models.
        score : {"mse", "mae", "crps"}, default "mse"
            The column of `summary` to compare.

        Returns
        -------
        DataFrame
            One row for each model. `ratio` is its score over the baseline's, so below
            1 is better. A small `p_value` says that chance does not explain the
            difference, in either direction. It is NaN with fewer than 10 test curves,
            or fewer than twice the horizon.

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
        if score == "crps" and score not in self._scores():
            raise DataError("this backtest has no CRPS. Run it again with crps=True.")
        one_of(score, "score", self._scores())
        origins, steps = self._pairs()
        losses = self._losses(score)
        by_curve = losses.groupby(origins + steps).sum(min_count=1).dropna()
        differences = by_curve.sub(by_curve[baseline], axis=0)
        means = losses.mean()
        ratios = (means / means[baseline]).mask(means == means[baseline], 1.0)
        p_values = [
            diebold_mariano(column, h=steps.max() + 1)
            for column in differences.to_numpy().T
        ]
        return pd.DataFrame({"ratio": ratios, "p_value": p_values}).rename_axis("model")

    def plot(self) -> Figure:
        """Draw each model's running mean squared error, and its error by point.

        Returns
        -------
        matplotlib.figure.Figure
            A new figure with two panels.
        """
        from ..plotting.forecasts import plot_backtest

        return plot_backtest(self)

    def __repr__(self) -> str:
        table = self.summary().to_string(float_format="{:.5g}".format)
        return f"{title_of(self)}\n{table}"

    def _repr_html_(self) -> str:
        from ..reporting.notebook import backtest_html

        return backtest_html(self)

    def _scores(self) -> tuple[Score, ...]:
        if next(iter(self._records.values())).crps is None:
            return "mse", "mae"
        return "mse", "mae", "crps"

    def _each_forecast(self, name: str) -> pd.DataFrame:
        """All scores of one model, with a row for each row of `errors`."""
        record, observed = self._records[name], observed_in(self)
        scores: dict[str, Any] = {"mse": self._loss(record, "mse", observed)}
        edges, ahead = self._by_forecast(record)[1:], ~self._was_read()
        for level, lower, upper in zip(self._levels, edges[::2], edges[1::2]):
            # A transform's round trip must not put a reading outside its band.
            slack = 1e-12 * np.abs(observed)
            inside = (observed >= lower - slack) & (observed <= upper + slack)
            shares = _mean_observed(inside, observed)
            covered = shares if self._band == "pointwise" else np.floor(shares)
            scores[f"coverage-{level:g}"] = 100 * covered
            scores[f"width-{level:g}"] = np.mean(upper - lower, axis=1, where=ahead)
        for score in self._scores()[1:]:
            scores[score] = self._loss(record, score, observed)
        return pd.DataFrame(scores, index=self._index())

    def _losses(self, score: Score) -> pd.DataFrame:
        """One score of every model, laid out as `errors`."""
        observed = observed_in(self)
        losses = {k: self._loss(v, score, observed) for k, v in self._records.items()}
        return pd.DataFrame(losses, index=self._index())

    def _loss(self, record: TrackRecord, score: Score, observed: Floats) -> Floats:
        """Each forecast's loss over its `observed` readings."""
        if score == "crps" and record.crps is not None:
            origins, steps = self._pairs()
            return _mean_observed(record.crps[steps, origins], observed)
        errors = self._by_forecast(record)[0] - observed
        return _mean_observed(errors**2 if score == "mse" else np.abs(errors), observed)

    def _was_read(self) -> Bools:
        """Which points of each forecast came before it was issued."""
        n_read = 0 if self._issue is None else self._issue.n_read
        is_early = np.arange(len(self._curves.grid)) < n_read
        return np.outer(self._pairs()[1] == 0, is_early)

    def _pairs(self) -> Any:
        """The origin and step of each forecast whose curve exists, counting from 0."""
        _, h, count, _ = next(iter(self._records.values())).values.shape
        return np.nonzero(np.arange(count)[:, None] + np.arange(h) < count)

    def _index(self) -> pd.MultiIndex:
        origins, steps = self._pairs()
        levels = [self._curves.index[origins], steps + 1]
        return pd.MultiIndex.from_arrays(levels, names=["origin", "step"])

    def _by_forecast(self, record: TrackRecord) -> Floats:
        """The mean and each band's edges, each with a row for each row of `errors`."""
        origins, steps = self._pairs()
        return record.values[:, steps, origins]


def _covariate_names(record: TrackRecord) -> tuple[str, ...]:
    """The names of a model's covariates. An older pickle has them in its fit alone."""
    held = () if record.fit is None else record.fit._estimate.covariates
    return record.covariates or tuple(covariate.name for covariate in held)


def _mean_observed(values: Any, observed: Floats) -> Floats:
    known = ~np.isnan(observed)
    with np.errstate(invalid="ignore"):
        means: Floats = np.sum(values, axis=1, where=known) / known.sum(axis=1)
    return means


def observed_in(result: Backtest) -> Floats:
    """The readings that are scored, for each row of `Backtest.errors`, and else NaN."""
    observed = result._curves.values[1 + sum(result._pairs())]
    return np.where(result._was_read(), np.nan, observed)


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
    return Backtest(curves, records, (), one._band, one._issue)


def title_of(result: Backtest) -> str:
    """What was tested, in a line."""
    issued = "" if result._issue is None else f", issued at {result._issue.words}"
    return f"Backtest on the last {len(result._curves) - 1} curves{issued}"
