"""Memory over 10,000 fits through R in one process, and for a long horizon. Linux only.

Run alone with `python benchmarks/memory.py [FITS]`. It exits 1 if memory grows from fit
to fit, or if a year's forecast takes 1 GB.
"""

import os
import sys
import time
import tracemalloc
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import functs_bridge as fb

FITS = 10_000
SAMPLES = 100
# One leaked copy of a fit's readings would add 23 kB a fit, or 180 MB over a run.
ALLOWED_GROWTH_MB = 10
ALLOWED_FORECAST_MB = 1000


def resident_mb() -> float:
    pages = int(Path("/proc/self/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 1e6


def main(fits: int = FITS) -> None:
    many_fits(fits)
    long_horizon()


def long_horizon() -> None:
    """Print the peak of Python's arrays in a forecast of 1 and of 365 curves."""
    values = np.random.default_rng(0).normal(50, 1, (1500, 1440))
    requests = {
        "VAR, 90% band": (fb.VAR(), {"level": 90}),
        "Ridge, 90% band": (fb.Ridge(), {"level": 90}),
        "Naive(365), 90% band": (fb.Naive(365), {"level": 90}),
        "VAR, bias_adjust": (fb.VAR(), {"bias_adjust": True}),
    }
    print("\n| 1,500 curves of 1,440 points | 1 step (MB) | 365 steps (MB) | Ratio |")
    print("|---|---:|---:|---:|")
    for name, (predictor, options) in requests.items():
        fit = fb.Model(predictor, transform="log", engine="numpy").fit(values)
        near, far = (forecast_mb(fit, h, options) for h in (1, 365))
        print(f"| {name} | {near:.0f} | {far:.0f} | {far / near:.1f} |", flush=True)
        if far > ALLOWED_FORECAST_MB:
            sys.exit(f"The forecast took more than {ALLOWED_FORECAST_MB} MB.")


def forecast_mb(fit: fb.Fit, h: int, options: dict[str, object]) -> float:
    tracemalloc.start()
    fit.forecast(h, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def many_fits(fits: int) -> None:
    """Fit and forecast on a moving window of PM10, and print memory by tenths."""
    pm10 = fb.datasets.pm10()
    model = fb.Model(fb.VAR(1, 3), basis=fb.BSpline(10), transform="sqrt", season=None)
    each, samples = max(1, fits // SAMPLES), []
    started = time.perf_counter()
    with threadpool_limits(1):
        for done in range(1, each * SAMPLES + 1):
            first = done % 120
            model.fit(pm10[first : first + 60]).forecast()
            if done % each == 0:
                samples.append(resident_mb())
    seconds = time.perf_counter() - started
    # R collects garbage in waves, so single samples say little.
    tenths = np.median(np.reshape(samples, (10, -1)), axis=1)
    print("| Fits | Resident memory (MB) |\n|---:|---:|")
    for tenth, megabytes in enumerate(tenths, start=1):
        print(f"| {tenth * done // 10:,} | {megabytes:.1f} |")
    growth = tenths[-1] - tenths[1]
    print(
        f"\n{done:,} fits in {seconds:.0f} s. After the first fifth: {growth:+.1f} MB."
    )
    if growth > ALLOWED_GROWTH_MB:
        sys.exit(f"Memory grew by more than {ALLOWED_GROWTH_MB} MB.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
