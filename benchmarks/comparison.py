"""The size and power of `compare`, `confidence_set` and the alarms of `score`.

On an AR(1) with coefficient a, Naive's squared error k steps ahead is 2 (1 - a^k) times
the variance, and Mean's is the variance. So the two are equally good over the steps 1
to h where a^k averages one half. Their losses are then strongly correlated over time.
"""

from functools import partial

import numpy as np
from scipy.optimize import brentq
from scipy.signal import lfilter

import functs_bridge as fb
from functs_bridge.evaluation.comparison import (
    diebold_mariano,
    losses_by_curve,
    model_confidence_set,
)
from functs_bridge.evaluation.monitoring import find_worsening
from functs_bridge.utils.arrays import Floats
from functs_bridge.utils.parallel import run_tasks

from .support import header, row

TRAINING = 2000  # curves, so that Mean's own estimation error is negligible


def coefficient_for(ratio: float, h: int) -> float:
    """The coefficient at which Naive's error up to step `h` is `ratio` times Mean's."""
    return brentq(lambda a: 2 * np.mean(1 - a ** np.arange(1, h + 1)) - ratio, 0, 1)


def curve_losses(values: Floats, n_test: int, h: int) -> Floats:
    """Each test curve's loss under Naive and under Mean, in a backtest with one fit.

    They are computed here, since so many real backtests would take an hour.
    """
    first = len(values) - n_test
    origins, steps = np.nonzero(np.add.outer(range(n_test), range(h)) < n_test)
    observed = values[first + origins + steps]
    forecasts = values[first + origins - 1], values[:first].mean(axis=0)
    losses = [np.mean((forecast - observed) ** 2, axis=1) for forecast in forecasts]
    return losses_by_curve(np.column_stack(losses), origins, steps)


def p_value(values: Floats, n_test: int, h: int) -> float:
    """What `compare` gives for Naive against Mean."""
    naive, mean = curve_losses(values, n_test, h).T
    return diebold_mariano(naive - mean, h)


def simulated(coefficient: float, n_test: int, seed: int) -> Floats:
    """The readings of one backtest."""
    ar = coefficient * np.eye(5)
    return fb.simulate(TRAINING + n_test, ar, grid=12, seed=seed).values


def rejects(coefficient: float, h: int, n_test: int, seed: int) -> bool:
    """Whether one simulated backtest tells Naive from Mean at the 5% level."""
    return p_value(simulated(coefficient, n_test, seed), n_test, h) < 0.05


def keeps_all(coefficient: float, h: int, n_test: int, seed: int) -> bool:
    """Whether the 90% set holds Naive and Mean, each on two independent series."""
    series = [simulated(coefficient, n_test, 2 * seed + each) for each in (0, 1)]
    losses = np.hstack([curve_losses(values, n_test, h) for values in series])
    return len(model_confidence_set(losses, h, 90, np.random.default_rng(seed))) == 4


def daily_errors(count: int, correlation: float, seed: int) -> Floats:
    """The errors of a steady series. Their logs are an AR(1) with an sd of 0.5."""
    shocks = np.random.default_rng(seed).normal(size=count + 30)
    logs = lfilter([0.5 * np.sqrt(1 - correlation**2)], [1, -correlation], shocks)
    return np.exp(logs[-count:])


def share_named(count: int, correlation: float, factor: float, runs: int) -> float:
    """How often `score` names a series whose last 7 errors grew by `factor`."""
    factors = np.where(np.arange(count) < count - 7, 1, factor)
    series = (factors * daily_errors(count, correlation, seed) for seed in range(runs))
    return float(np.mean([find_worsening(errors) is not None for errors in series]))


def main() -> None:
    header("Scored curves", "Correlation", "Named if steady, %", "If tripled, %")
    for count in (21, 120):
        for correlation in (0, 0.5, 0.8):
            steady = share_named(count, correlation, 1, 2000)
            tripled = share_named(count, correlation, 3, 200)
            row(count, correlation, f"{100 * steady:.1f}", f"{100 * tripled:.0f}")
    header(
        "h",
        "Test curves",
        "Rejected if equal, %",
        "If Naive is 20% worse, %",
        "Sets that hold four equals, %",
    )
    for h in (1, 5):
        for n_test in (30, 100, 300):
            shares = []
            for judge, ratio, runs in [
                (rejects, 1.0, 2000),
                (rejects, 1.2, 500),
                (keeps_all, 1.0, 300),
            ]:
                trial = partial(judge, coefficient_for(ratio, h), h, n_test)
                shares.append(np.mean(run_tasks(trial, range(runs), -1, "Testing")))
            row(h, n_test, *(f"{100 * share:.1f}" for share in shares))
