"""The result of a backtest of many series."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Self

import pandas as pd

from ..panels.results import BySeries, indexed, stacked
from ..simulation import Seed
from .backtest_result import Backtest, By, Score
from .scores import Scale, Scores, available_scores, choose_scores


class PanelBacktest(BySeries[Backtest]):
    """The backtests of many series. Made by `backtest_many`.

    It is a read-only mapping from the name of each series or total to its `Backtest`.
    One that could not be tested is in `failures` instead.
    """

    def summary(
        self, by: By = None, scores: Scores = None, scale: Scale = None
    ) -> pd.DataFrame:
        """Score each model on each series.

        Parameters
        ----------
        by : {"step", "point"}, optional
            Whether each step ahead, or each point of the grid, is scored on its own.
        scores : str or sequence of str, optional
            As for `Backtest.summary`. A total that lacks one of them has NaN there.
        scale : {"log"}, optional
            Whether to score the logarithms of forecasts and readings.

        Returns
        -------
        DataFrame
            The columns of `Backtest.summary`, with a row for each series and model.
        """
        tables = {}
        for name, result in self.items():
            if scores is None or result.fits:
                tables[name] = result.summary(by, scores, scale)
            else:
                wanted = choose_scores(scores, self._columns(), scale)
                possible = available_scores(result._columns(), scale)
                own = [score for score in wanted if score in possible] or ["count"]
                tables[name] = result.summary(by, own, scale).reindex(columns=wanted)
        return indexed(tables, ["model", by] if by else ["model"], self.failures)

    def compare(
        self, baseline: str, score: Score = "mse", by: By = None, scale: Scale = None
    ) -> pd.DataFrame:
        """Test, for each series, whether each model really differs from a baseline.

        Parameters
        ----------
        baseline : str
            The name of one of the models.
        score : str, default "mse"
            "mse", "mae", "crps", "pinball", or an interval score such as "interval-90".
            A total that lacks it is left out.
        by : {"step", "point"}, optional
            Whether each step ahead, or each point of the grid, is tested on its own.
        scale : {"log"}, optional
            Whether to score the logarithms of forecasts and readings.

        Returns
        -------
        DataFrame
            The columns of `Backtest.compare`, with a row for each series and model.
        """
        tables = {
            name: result.compare(baseline, score, by, scale)
            for name, result in self._having(score).items()
        }
        return indexed(tables, ["model", by] if by else ["model"], self.failures)

    def confidence_set(
        self,
        level: float = 90,
        score: Score = "mse",
        scale: Scale = None,
        seed: Seed = 0,
    ) -> dict[Hashable, list[str]]:
        """Find, for each series, the models that may be the best.

        Parameters
        ----------
        level : float, default 90
            The confidence, in percent.
        score : str, default "mse"
            "mse", "mae", "crps", "pinball", or an interval score such as "interval-90".
            A total that lacks it is left out.
        scale : {"log"}, optional
            Whether to score the logarithms of forecasts and readings.
        seed : int, Generator or None, default 0
            The seed of the bootstrap.

        Returns
        -------
        dict
            Each series' `Backtest.confidence_set`, by its name.
        """
        return {
            name: result.confidence_set(level, score, scale, seed)
            for name, result in self._having(score).items()
        }

    def to_frame(self) -> pd.DataFrame:
        """Put all the forecasts and their readings in one long table.

        Returns
        -------
        DataFrame
            The column `series` with the names, then those of `Backtest.to_frame`. If
            the series differ in their time zone, `time` is in UTC.
        """
        if not self:
            keys = ["series", "model", "origin", "step", "curve", "point"]
            return pd.DataFrame(columns=[*keys, "observed", "mean"])
        return stacked({name: result.to_frame() for name, result in self.items()})

    def _on_scale(self, scale: Scale) -> Self:
        """These backtests, scored on `scale` where none is asked for."""
        rescaled = {
            name: replace(one, _scores_logs=bool(scale)) for name, one in self.items()
        }
        return replace(self, _results=self._results | rescaled)

    def _columns(self) -> list[str]:
        """The columns of values that any series has."""
        return list(dict.fromkeys(x for one in self.values() for x in one._columns()))

    def _having(self, score: str) -> dict[Hashable, Backtest]:
        """All series, and the totals that have this score."""
        return {
            name: result
            for name, result in self.items()
            if result.fits or score in available_scores(result._columns(), None)
        }
