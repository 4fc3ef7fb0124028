"""The size and power of `Backtest.compare`.

On an AR(1) with coefficient a, Naive's squared error k steps ahead is 2 (1 - a^k) times
the variance, and Mean's is the variance. So the two are equally good over the steps 1
to h where a^k averages one half. Their losses are then strongly correlated over time.
"""

from functools import partial

import numpy as np
from scipy.optimize import brentq

import functs_bridge as fb
from functs_bridge.evaluation.scoring import diebold_mariano
from functs_bridge.utils.arrays import Floats
from functs_bridge.utils.parallel import run_tasks

from .support import header, row

RUNS = {1.0: 2000, 1.2: 500}  # by the true ratio: for the size, and for the power
TRAINING = 2000  # curves, so that Mean's own estimation error is negligible


def coefficient_for(ratio: float, h: int) -> float:
    """The coefficient at which Naive's error up to step `h` is `ratio` times Mean's."""
    return brentq(lambda a: 2 * np.mean(1 - a ** np.arange(1, h + 1)) - ratio, 0, 1)


def p_value(values: Floats, n_test: int, h: int) -> float:
    """What `compare` gives for Naive against Mean, in a backtest with one fit.

    The losses are computed here, since 15,000 real backtests would take an hour.
    """
    first = len(values) - n_test
    tested, differences = values[first:], np.zeros(n_test)
    mean_losses = np.mean((tested - values[:first].mean(axis=0)) ** 2, axis=1)
    for step in range(h):
        naive_errors = tested[step:] - values[first - 1 : -1 - step]
        differences[step:] += np.mean(naive_errors**2, axis=1) - mean_losses[step:]
    return diebold_mariano(differences, h)


def rejects(coefficient: float, h: int, n_test: int, seed: int) -> bool:
    """Whether one simulated backtest tells Naive from Mean at the 5% level."""
    curves = fb.simulate(TRAINING + n_test, coefficient * np.eye(5), grid=12, seed=seed)
    return p_value(curves.values, n_test, h) < 0.05


def main() -> None:
    header("h", "Test curves", "Rejected if equal, %", "If Naive is 20% worse, %")
    for h in (1, 5):
        for n_test in (30, 100, 300):
            shares = []
            for ratio, runs in RUNS.items():
                trial = partial(rejects, coefficient_for(ratio, h), h, n_test)
                shares.append(np.mean(run_tasks(trial, range(runs), -1, "Testing")))
            row(h, n_test, *(f"{100 * share:.1f}" for share in shares))
