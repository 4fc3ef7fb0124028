"""What the search for faulty readings flags, finds and costs, beside release 1.2.0."""

import os
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import functs_bridge as fb

from .support import header, in_release, processor_seconds, row

TRIALS = 40
FAULTS = ("Spike", "Last halved", "Last 6 read 0", "Stuck", "-999", "Unit", "Tenfold")
MARKETS = ("NP", "PJM", "DE")


def main() -> None:
    if "FUNCTS_BRIDGE_OUTSIDE_DATA" not in os.environ:
        print("No prices: see Outside data in docs/developing/contributing.md.")
    for title, (names, counts, shares) in {
        "Now": search_all(),
        "Release 1.2.0": in_release(search_all),
    }.items():
        header(title, "False alarms", "On days", "Stuck", "Shocks", *FAULTS)
        for name, flagged, found in zip(names, counts, shares):
            row(f"`{name}`", *flagged, *(f"{share:.0%}" for share in found))
        row("All", *counts.sum(axis=0), *(f"{x:.1%}" for x in shares.mean(axis=0)))
        print(f"\nFound in all: {shares.mean():.1%}")
    turns = [(time_fits(), in_release(time_fits)) for _ in range(3)]
    header("Default fit, ms", "Now", "Release 1.2.0", "Ratio")
    for name, now, then in zip(fb.datasets.__all__, *np.min(turns, axis=0)):
        row(f"`{name}`", f"{now:.1f}", f"{then:.1f}", f"{now / then:.2f}")


def search_all() -> tuple[list[str], np.ndarray, np.ndarray]:
    """Each series' name, its `count_flags`, and the share found of each fault."""
    series = {name: getattr(fb.datasets, name)() for name in fb.datasets.__all__}
    series |= read_prices()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fb.DataWarning)
        counts = [count_flags(curves) for curves in series.values()]
        shares = [[share_found(x, fault) for fault in FAULTS] for x in series.values()]
    return list(series), np.array(counts), np.array(shares)


def read_prices() -> dict[str, fb.Curves]:
    """Six years of hourly prices in three markets, which are full of real spikes."""
    folder = os.environ.get("FUNCTS_BRIDGE_OUTSIDE_DATA")
    if folder is None:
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


def time_fits() -> list[float]:
    """The median processor time of a default fit to each bundled series, in ms."""
    model, times = fb.Model(engine="numpy"), []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fb.DataWarning)
        for name in fb.datasets.__all__:
            fit = partial(model.fit, getattr(fb.datasets, name)())
            times.append(1000 * np.median([processor_seconds(fit) for _ in range(30)]))
    return times
