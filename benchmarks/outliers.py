"""What the search for faulty readings flags, finds and costs.

It uses the public API alone, so it also runs on an earlier release.
"""

import os
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import functs_bridge as fb

from .support import header, row

TRIALS = 40
FAULTS = ("Spike", "Last halved", "Last 6 read 0", "Stuck", "-999", "Unit", "Tenfold")
MARKETS = ("NP", "PJM", "DE")


def main() -> None:
    series = {name: getattr(fb.datasets, name)() for name in fb.datasets.__all__}
    series |= read_prices()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fb.DataWarning)
        header("Series", "False alarms", "On days", "Stuck", "Shocks", *FAULTS)
        counts = np.array([count_flags(curves) for curves in series.values()])
        shares = np.array(
            [[share_found(curves, x) for x in FAULTS] for curves in series.values()]
        )
        for name, flagged, found in zip(series, counts, shares):
            row(f"`{name}`", *flagged, *(f"{share:.0%}" for share in found))
        row("All", *counts.sum(axis=0), *(f"{x:.1%}" for x in shares.mean(axis=0)))
        print(f"\nFound in all: {shares.mean():.1%}")
        header("Series", "Fit, ms", "With the search", "Ratio")
        for name in ("pm10", "adelaide_demand", "adelaide_temperature"):
            plain, searched = milliseconds(series[name])
            ratio = f"{searched / plain:.2f}"
            row(f"`{name}`", f"{plain:.1f}", f"{searched:.1f}", ratio)


def read_prices() -> dict[str, fb.Curves]:
    """Six years of hourly prices in three markets, which are full of real spikes."""
    folder = os.environ.get("FUNCTS_BRIDGE_OUTSIDE_DATA")
    if folder is None:
        print("No prices: set FUNCTS_BRIDGE_OUTSIDE_DATA, as docs/auto.md describes.")
        return {}
    prices = {}
    for market in MARKETS:
        path = Path(folder, "data", "prices", f"{market}.csv")
        table = pd.read_csv(path, index_col="date", parse_dates=True)
        prices[f"{market} prices"] = fb.Curves.from_series(table["OT"])
    return prices


def find(curves: fb.Curves) -> pd.DataFrame:
    return fb.Model(fb.Naive(), outliers="keep", engine="numpy").fit(curves).outliers


def count_flags(curves: fb.Curves) -> tuple[int, int, int, int]:
    """False alarms and their curves, then stuck readings and years of shock.

    The last two are counted apart, since the series do have them.
    """
    table = find(curves)
    alarms = table[~table["kind"].isin(["stuck", "shock"])]
    shocks = table[table["kind"] == "shock"]
    stuck = (table["kind"] == "stuck").sum()
    return len(alarms), alarms["curve"].nunique(), stuck, shocks["curve"].nunique()


def share_found(curves: fb.Curves, fault: str) -> float:
    """How often nine tenths of a fault are flagged, in windows of up to 365 curves."""
    rng, length = np.random.default_rng(0), min(365, 3 * len(curves) // 4)
    found = 0
    for end in rng.integers(length, len(curves), TRIALS):
        values = curves.values[end - length : end].copy()
        damaged = damage(values, fault, rng)
        table = find(fb.Curves(values, range(values.shape[1])))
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
        "Last halved": ([flat.size - 1], flat[-1] / 2),
        "Last 6 read 0": (flat.size - 1 - np.arange(6), 0),
        "Stuck": (at + np.arange(points // 2), flat[at]),
        "-999": ([at], -999),
        "Unit": (curve, 1000 * flat[curve]),
        "Tenfold": (curve, 10 * flat[curve]),
    }[fault]
    flat[positions] = readings
    return np.array(positions)


def milliseconds(curves: fb.Curves) -> np.ndarray:
    """The median processor time of a fit without the search and with it, in turns."""
    times = np.empty((100, 2))
    for turn in times:
        for column, policy in enumerate(("keep", "warn")):
            start = time.process_time()
            fb.Model(outliers=policy, engine="numpy").fit(curves)
            turn[column] = time.process_time() - start
    return 1000 * np.median(times, axis=0)
