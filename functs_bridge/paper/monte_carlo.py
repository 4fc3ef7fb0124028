"""What the simulation studies share: their seeds, and one run (Section 6.1)."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..basis import Fourier
from ..curves import Curves
from ..engines import get_engine
from ..evaluation.backtesting import backtest
from ..model import Model
from ..model.fit import Fit
from ..predictors import Predictor
from ..utils.arguments import whole
from ..utils.choices import EngineName
from ..utils.quadrature import weights

# The trapezoid rule on these is exact for squares of 21 Fourier functions.
POINTS = 25
_MAX_RUNS = 100_000


@dataclass(frozen=True)
class MonteCarlo:
    """How to run a study. None runs each setting as often as the paper does."""

    runs: int | None
    seed: int
    n_jobs: int
    engine: EngineName

    def __post_init__(self) -> None:
        if self.runs is not None:
            whole(self.runs, "runs", 2, _MAX_RUNS)
        whole(self.seed, "seed", 0)
        get_engine(self.engine)

    def stream(self, setting: str, run: int) -> np.random.SeedSequence:
        """Each run's own numbers, whatever else is run and wherever it runs."""
        key = zlib.crc32(setting.encode()), run
        return np.random.SeedSequence(self.seed, spawn_key=key)


def compare(
    curves: Curves,
    predictors: Mapping[str, Predictor],
    dimension: int,
    engine: EngineName,
) -> dict[str, tuple[Fit, float]]:
    """Each predictor's fit on the first 90%, and its one-step MSE on the rest."""
    models = {
        name: Model(
            predictor,
            basis=Fourier(dimension),
            season=None,
            bounds=None,
            outliers="keep",
            engine=engine,
        )
        for name, predictor in predictors.items()
    }
    n_test = len(curves) // 10
    result = backtest(curves, models, n_test, refit=None, reestimate=False)
    found = {}
    for name, forecasts in result.forecasts.items():
        squares = (forecasts.to_numpy() - curves.values[-n_test:]) ** 2
        found[name] = result.fits[name], float(np.mean(squares @ weights(curves.grid)))
    return found
