"""Time and memory as the curves, the points, the order and the workers multiply."""

import pickle
import sys
import timeit
import tracemalloc
from collections.abc import Callable
from functools import partial
from subprocess import check_output
from time import process_time

import numpy as np
import pandas as pd

import functs_bridge as fb
from functs_bridge.engines import get_engine
from functs_bridge.utils.quadrature import interpolate
from functs_bridge.utils.regression import lagged, regressors

from .support import header, median_seconds, row, seconds

DAYS = 14  # that Auto forecasts


def main() -> None:
    demand = fb.datasets.adelaide_demand()
    workers(demand)  # first, while this process's heap is like a new worker's
    header("Engine", "Curves", "Points", "Time", "Memory", "Time ratio", "Memory ratio")
    for engine in ("r", "numpy"):
        model = fb.Model(fb.VAR(max_order=5), basis=fb.BSpline(24), engine=engine)
        costs = {}
        for size, tenth in [
            ((1, 48), None),
            ((10, 48), (1, 48)),
            ((1, 480), (1, 48)),
            ((1, 4800), (1, 480)),
        ]:
            curves = enlarge(demand, *size)
            time, memory = costs[size] = cost(model, curves)
            ratios = (
                np.divide(costs[size], costs[tenth]).round(1) if tenth else ("", "")
            )
            shape = (f"{count:,}" for count in curves.values.shape)
            row(engine, *shape, f"{1000 * time:,.0f} ms", f"{memory:,.0f} MB", *ratios)
    orders(demand)
    auto()


def auto() -> None:
    """Auto on hourly curves with two functional covariates, in processor time."""
    header("Auto, curves", f"Fit, {DAYS} days", "Update", "90% band", "Memory", "Ratio")
    model, before = fb.Model(fb.Auto(loss="absolute"), transform="asinh"), None
    model.fit(*hourly_with_covariates(146))  # starts R, and imports XGBoost
    for count in (146, 1460, 14600):
        curves, covariates = hourly_with_covariates(count + DAYS)
        past, latest = curves[:count], curves[count : count + 1]
        start = process_time()
        fit = model.fit(past, covariates)
        fit.forecast(DAYS)
        time = process_time() - start
        update = processor_seconds(partial(fit.update, latest), 5)
        band = processor_seconds(partial(fit.forecast, level=90), 1)
        peak = process_peak_mb(model, past, covariates)
        ratio, before = f"{time / before:.1f}" if before else "", time
        cells = f"{time:.1f} s", f"{update:.3f} s", f"{band:.1f} s", f"{peak:.0f} MB"
        row(f"{count:,}", *cells, ratio)


def hourly_with_covariates(count: int) -> tuple[fb.Curves, dict[str, fb.Covariate]]:
    """Adelaide's demand, with its temperature and a simulated wind."""
    days = pd.date_range("1980-01-07", periods=count)
    noise = np.random.default_rng(0).normal(size=(2, count, 24))
    demand, temperature = (
        np.resize(curves.values[:, ::2], (count, 24))
        for curves in (
            fb.datasets.adelaide_demand(),
            fb.datasets.adelaide_temperature(),
        )
    )
    outside = {
        "temperature": temperature + 0.1 * noise[1],
        "wind": fb.simulate(count, grid=24, seed=0).values,
    }
    return fb.Curves(demand + 5 * noise[0], index=days), {
        name: fb.Covariate(fb.Curves(values, index=days), lag=0)
        for name, values in outside.items()
    }


def process_peak_mb(*task: object) -> float:
    """The peak resident memory of a new process that fits and forecasts. Linux only.

    `task` is a model, curves and covariates. This counts R and XGBoost too.
    """
    script = (
        "import pickle, sys; model, *data = pickle.load(sys.stdin.buffer);"
        f"model.fit(*data).forecast({DAYS}); print(open('/proc/self/status').read())"
    )
    status = check_output([sys.executable, "-c", script], input=pickle.dumps(task))
    return int(status.split(b"VmHWM:")[1].split()[0]) * 1024 / 1e6


def orders(demand: fb.Curves) -> None:
    """Times at orders 5 and 50, beside that of the bare regression."""
    header("Work on 20 components", "Order 5", "Order 50", "Ratio")
    times = [times_at_order(demand, order) for order in (5, 50)]
    for work in times[0]:
        low, high = (by_work[work] for by_work in times)
        row(work, f"{low:.3f} s", f"{high:.2f} s", f"{high / low:.0f}")


def times_at_order(curves: fb.Curves, order: int) -> dict[str, float]:
    in_numpy, in_r = (fb.Model(fb.VAR(order, 20), engine=x) for x in ("numpy", "r"))
    fit = in_numpy.fit(curves)
    scores = fit.scores.to_numpy()
    design = regressors(lagged(scores, order, np.arange(order, len(scores))))
    works = {
        "`numpy.linalg.qr` of the regressors": lambda: np.linalg.qr(design, "r"),
        "Fit, NumPy engine": lambda: in_numpy.fit(curves),
        "Summary": fit.summary,
        "Forecast with a 90% band": lambda: fit.forecast(level=90),
    }
    times = {name: processor_seconds(work, 3) for name, work in works.items()}
    # Once each, since at order 50 these take most of a minute.
    times["Fit, R engine"] = processor_seconds(lambda: in_r.fit(curves), 1)
    no_covariates = np.empty((len(scores), 0))
    times["`vars::VAR` alone"] = processor_seconds(
        lambda: get_engine("r").var(scores, order, no_covariates), 1
    )
    return times


def processor_seconds(work: Callable[[], object], repeats: int) -> float:
    """The median processor time, which other programs disturb less than the clock's."""
    times = timeit.repeat(work, timer=process_time, repeat=repeats, number=1)
    return float(np.median(times))


def enlarge(curves: fb.Curves, copies: int, points: int) -> fb.Curves:
    """The curves repeated and interpolated, with noise to tell copies apart."""
    grid = np.linspace(curves.grid[0], curves.grid[-1], points)
    values = np.tile(interpolate(curves.values, curves.grid, grid), (copies, 1))
    return fb.Curves(values + np.random.default_rng(0).normal(0, 5, values.shape), grid)


def cost(model: fb.Model, curves: fb.Curves) -> tuple[float, float]:
    """Median seconds, and the peak MB of the readings, Python's arrays and R's heap."""
    time = median_seconds(lambda: model.fit(curves).forecast(), 5)
    in_r = -r_heap(reset=True) if model.engine == "r" else 0.0
    tracemalloc.start()
    model.fit(curves).forecast()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    in_r += r_heap(reset=False) if model.engine == "r" else 0.0
    return time, (peak + curves.values.nbytes) / 1e6 + in_r


def r_heap(reset: bool) -> float:
    """The most megabytes that R has held since the last reset."""
    from rpy2 import rinterface

    table = rinterface.baseenv["gc"](reset=reset)
    return float(np.array(table).reshape(table.do_slot("dim"), order="F")[:, -1].sum())


def workers(demand: fb.Curves) -> None:
    values = demand.values
    panel = {i: fb.Curves(values[3 * i : 3 * i + 365]) for i in range(1000)}
    header("1,000 series of 365 days, R engine", "Time", "Speed-up")
    fb.forecast_many({i: panel[i] for i in range(100)}, n_jobs=2)  # starts R in both
    # In turns, so that a change in the machine's speed meets both alike.
    turns = [
        [seconds(lambda: fb.forecast_many(panel, n_jobs=jobs)) for jobs in (1, 2)]
        for _ in range(3)
    ]
    times = np.median(turns, axis=0)
    for jobs, time in enumerate(times, start=1):
        row(f"{jobs} worker(s)", f"{time:.1f} s", f"{times[0] / time:.2f}")
