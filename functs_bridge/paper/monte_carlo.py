"""What the simulation studies share: seeds, one run, and tolerances (Section 6.1)."""

import math
import zlib
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..basis import Fourier
from ..curves import Curves
from ..evaluation.backtesting import backtest
from ..model import Model
from ..model.fit import Fit
from ..predictors import Predictor
from ..utils.quadrature import weights

# The trapezoid rule on these is exact for squares of 21 Fourier functions.
POINTS = 25


@dataclass(frozen=True)
class Plan:
    """How to run a study. None runs each setting as often as the paper does."""

    runs: int | None
    seed: int
    n_jobs: int
    engine: str

    def stream(self, setting: str, run: int) -> np.random.SeedSequence:
        """Each run's own numbers, whatever else is run and wherever it runs."""
        key = zlib.crc32(setting.encode()), run
        return np.random.SeedSequence(self.seed, spawn_key=key)


def compare(
    curves: Curves, predictors: Mapping[str, Predictor], dimension: int, engine: str
) -> dict[str, tuple[Fit, float]]:
    """Each predictor's fit on the first 90%, and its one-step MSE on the rest."""
    models = {
        name: Model(predictor, basis=Fourier(dimension), season=None, engine=engine)
        for name, predictor in predictors.items()
    }
    n_test = len(curves) // 10
    result = backtest(curves, models, n_test, refit=None, reestimate=False)
    found = {}
    for name, forecasts in result.forecasts.items():
        squares = (forecasts.to_numpy() - curves.values[-n_test:]) ** 2
        found[name] = result.fits[name], float(np.mean(squares @ weights(curves.grid)))
    return found


def widened(tolerance: float, runs: int, paper_runs: int) -> float:
    """A tolerance that spans as many standard errors as it does at the paper's runs."""
    return tolerance * math.sqrt(max(paper_runs / runs, 1))
