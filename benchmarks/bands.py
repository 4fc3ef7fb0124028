"""How often the bands hold what they say, beside those of release 1.2.0."""

import warnings
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

import functs_bridge as fb
from functs_bridge.utils.arrays import Floats

from .support import header, in_release, row

LENGTHS, STEPS = (30, 60, 120, 365), (1, 7, 20)
LEVELS, BANDS = (80, 90, 95), ("uniform", "asymmetric", "pointwise", "paper")
# A simulated history is scored on many futures, which takes out most of the noise.
N_HISTORIES = {30: 80, 60: 60, 120: 30, 365: 12}  # long ones differ less
N_FOR_AUTO, N_FUTURES, N_WINDOWS = 20, 100, 70
GRID = np.linspace(0, 1, 12)
SHAPES = np.cos(np.pi * np.outer(range(4), GRID)) * [[1], [0.5], [0.3], [0.2]]
PERSISTENCE = {"Stationary": 0.6, "Random walk": 1.0}
REAL = {  # read every two hours
    "Adelaide demand": fb.datasets.adelaide_demand,
    "Adelaide temperature": fb.datasets.adelaide_temperature,
}


class Case(NamedTuple):
    series: str
    is_weekly: bool
    predictor: str


CASES = [
    *map(Case._make, product(PERSISTENCE, (False, True), ("VAR", "Ridge", "Naive"))),
    Case("Random walk", False, "Drift"),
    Case("Stationary", True, "Auto"),
    *(Case(x, x == "Adelaide demand", y) for x, y in product(REAL, ("VAR", "Ridge"))),
]


def simulate(case: Case, count: int, seed: int) -> tuple[fb.Curves, Floats]:
    """A history, and its futures (steps, futures, points)."""
    random, slope = np.random.default_rng(seed), PERSISTENCE[case.series]
    days = pd.date_range("2024-01-01", periods=count + STEPS[-1] + seed % 7)[seed % 7 :]
    dip = np.outer(
        case.is_weekly * (days.day_of_week > 4), 3 + 3 * np.sin(np.pi * GRID)
    )
    scores, curves = 1.25 * random.normal(size=len(SHAPES)), []
    for day in range(len(days)):
        size = 1 if day < count else N_FUTURES
        scores = slope * scores + random.normal(size=(size, len(SHAPES)))
        noise = random.normal(0, 0.2, (size, len(GRID)))
        curves.append(scores @ SHAPES - dip[day] + noise)
    history = fb.Curves(np.concatenate(curves[:count]), GRID, days[:count])
    return history, np.array(curves[count:])


def histories(case: Case, count: int) -> Iterator[tuple[fb.Curves, Floats]]:
    if case.series in REAL:
        halves = REAL[case.series]()
        curves = fb.Curves(halves.values[:, ::4], halves.grid[::4], halves.index)
        ends = np.linspace(LENGTHS[-1], len(curves) - STEPS[-1], N_WINDOWS, dtype=int)
        for end in ends:
            yield curves[end - count : end], curves.values[end : end + STEPS[-1], None]
    else:
        n_histories = N_FOR_AUTO if case.predictor == "Auto" else N_HISTORIES[count]
        for seed in range(n_histories):
            yield simulate(case, count, seed)


def fit(case: Case, history: fb.Curves) -> fb.Fit:
    predictor = getattr(fb, case.predictor)()
    if case.predictor == "Naive" and case.is_weekly:
        predictor = fb.Naive(lag=7)
    options = {"engine": "numpy", "outliers": "keep", "bounds": None}
    return fb.Model(predictor, **options).fit(history)


def score_bands(fitted: fb.Fit, futures: Floats) -> Floats:
    """By step: the uniform and the pointwise band's coverage, and the interval score.

    They are NaN where the history is too short for the step.
    """
    scores = np.full((len(STEPS), 3), np.nan)
    for h in STEPS[::-1]:
        try:
            bands = [fitted.forecast(h, 90, band=x) for x in ("uniform", "pointwise")]
        except fb.DataError:
            continue
        edges = np.array([[x.lower(90), x.upper(90)] for x in bands])[:, :, :, None]
        low, high = edges[:, 0], edges[:, 1]
        misses = np.maximum(low - futures[:h], 0) + np.maximum(futures[:h] - high, 0)
        by_step = [
            (misses[0] == 0).all(axis=2).mean(axis=1),
            (misses[1] == 0).mean(axis=(1, 2)),
            (high - low + 20 * misses)[1].mean(axis=(1, 2)),
        ]
        rows = [step - 1 for step in STEPS if step <= h]
        scores[: len(rows)] = np.transpose(by_step)[rows]
        break
    return scores


def score_case(case: Case) -> Floats:
    """The mean of `score_bands` by length, where most histories allow the step."""
    means = np.full((len(LENGTHS), len(STEPS), 3), np.nan)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        # From 120 curves on, a fit of Auto takes seconds.
        lengths = LENGTHS[:2] if case.predictor == "Auto" else LENGTHS
        for place, count in enumerate(lengths):
            runs = [score_bands(fit(case, x), y) for x, y in histories(case, count)]
            is_allowed = np.isnan(runs).mean(axis=0) < 0.5
            means[place] = np.where(is_allowed, np.nanmean(runs, axis=0), np.nan)
    return means


def percents(shares: Floats) -> str:
    return ", ".join(f"{100 * x:.0f}" for x in shares if not np.isnan(x))


def print_grid() -> None:
    print("The percent of curves that a 90% band held at steps 1, 7 and 20.")
    titles = [f"{count} curves" for count in LENGTHS]
    header("Series", "Weekly", "Predictor", *titles, "Pointwise", "In 1.2.0", "Score")
    ratios = []
    for case in CASES:
        now, before = score_case(case), in_release(score_case, case)
        ratios.append(np.nanmean(np.log(now[..., 2] / before[..., 2])))
        spans = [
            f"{100 * np.nanmin(shares):.0f} to {100 * np.nanmax(shares):.0f}"
            for shares in (now[..., 1], before[..., 0])
        ]
        names = case.series, "yes" if case.is_weekly else "no", case.predictor
        row(*names, *map(percents, now[..., 0]), *spans, f"{np.exp(ratios[-1]):.3f}")
    print(f"\nInterval score divided by 1.2.0's: {np.exp(np.mean(ratios)):.3f}")


def score_kinds(n_histories: int) -> Floats:
    """The percent that each band held at each level, a step after 100 curves."""
    case, held = Case("Stationary", False, "VAR"), []
    for seed in range(n_histories):
        history, futures = simulate(case, 100, seed)
        fitted = fit(case, history)
        for band in BANDS:
            made = fitted.forecast(level=LEVELS, band=band)
            low = np.array([made.lower(level) for level in LEVELS])
            high = np.array([made.upper(level) for level in LEVELS])
            inside = (low <= futures[0]) & (futures[0] <= high)
            counted = inside.mean(axis=2) if band == "pointwise" else inside.all(axis=2)
            held.append(100 * counted.mean(axis=1))
    return np.reshape(held, (n_histories, len(BANDS), len(LEVELS))).mean(axis=0)


def main() -> None:
    print_grid()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fb.DataWarning)
        header("Band, from 100 curves", *(f"{level}%" for level in LEVELS))
        for band, shares in zip(BANDS, score_kinds(200)):
            row(band, *(f"{share:.1f}" for share in shares))
