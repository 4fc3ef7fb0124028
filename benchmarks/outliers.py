"""What the search for faulty readings flags, finds and costs."""

import time
import warnings

import numpy as np

import functs_bridge as fb

from .support import header, row

TRIALS = 40
FAULTS = ("Spike", "Last reading halved", "Last 6 read 0", "Stuck", "-999", "Unit")


def main() -> None:
    series = {name: getattr(fb.datasets, name)() for name in fb.datasets.__all__}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fb.DataWarning)
        header("Series", "Flagged", "Share", "Origins", "MSE, drop over keep")
        for name, curves in series.items():
            row(f"`{name}`", *flagged_and_cost(curves))
        header("Series", *FAULTS)
        for name, curves in series.items():
            row(f"`{name}`", *(f"{share_found(curves, x):.0%}" for x in FAULTS))
        header("Series", "Fit, ms", "With the search", "Ratio")
        for name in ("pm10", "adelaide_demand", "adelaide_temperature"):
            plain, searched = milliseconds(series[name])
            ratio = f"{searched / plain:.2f}"
            row(f"`{name}`", f"{plain:.1f}", f"{searched:.1f}", ratio)


def model(outliers: str) -> fb.Model:
    return fb.Model(outliers=outliers, engine="numpy")


def flagged_and_cost(curves: fb.Curves) -> tuple[object, ...]:
    count, origins = len(model("keep").fit(curves).outliers), len(curves) // 2
    models = {policy: model(policy) for policy in ("keep", "drop")}
    errors = fb.backtest(curves, models, origins, refit=10).errors.mean()
    share, ratio = count / curves.values.size, errors["drop"] / errors["keep"]
    return count, f"{share:.3%}", origins, f"{ratio:.4f}"


def share_found(curves: fb.Curves, fault: str) -> float:
    """How often nine tenths of a fault are flagged, in windows of up to 365 curves."""
    rng, length = np.random.default_rng(0), min(365, 3 * len(curves) // 4)
    found = 0
    for end in rng.integers(length, len(curves), TRIALS):
        values = curves.values[end - length : end].copy()
        damaged = damage(values, fault, rng)
        table = model("keep").fit(fb.Curves(values, range(values.shape[1]))).outliers
        flagged = table["curve"] * values.shape[1] + table["point"]
        found += np.isin(damaged, flagged).mean() >= 0.9
    return found / TRIALS


def damage(values: np.ndarray, fault: str, rng: np.random.Generator) -> np.ndarray:
    """Put the fault into `values`, and give its flat positions."""
    flat, points = values.ravel(), values.shape[1]
    at = int(rng.integers(flat.size - 2 * points))
    curve = np.arange(points) + at - at % points
    positions, readings = {
        "Spike": ([at], flat.max() + 3 * np.ptp(flat)),
        "Last reading halved": ([flat.size - 1], flat[-1] / 2),
        "Last 6 read 0": (flat.size - 1 - np.arange(6), 0),
        "Stuck": (at + np.arange(points // 2), flat[at]),
        "-999": ([at], -999),
        "Unit": (curve, 1000 * flat[curve]),
    }[fault]
    flat[positions] = readings
    return np.array(positions)


def milliseconds(curves: fb.Curves) -> np.ndarray:
    """The median processor time of a fit without the search and with it, in turns."""
    times = np.empty((200, 2))
    for turn in times:
        for column, policy in enumerate(("keep", "warn")):
            start = time.process_time()
            model(policy).fit(curves)
            turn[column] = time.process_time() - start
    return 1000 * np.median(times, axis=0)
