"""How often each diagnostic rejects at 5%: its size, and its power.

    python benchmarks/diagnostics.py [RUNS [CURVES]]

Prints its tables, and exits 1 if a size is outside 2.5% to 8%.
"""

import sys
import zlib
from functools import partial

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import functs_bridge as fb
from functs_bridge import acf, simulate, stationarity_test, white_noise_test
from functs_bridge.utils.parallel import run_tasks

SIZES = (2.5, 8.0)
# fFPE takes in whatever chance correlation stands out, so here a size may be too low.
CHOSEN = "residuals: VAR() by fFPE"
THREE = np.diag([0.7] * 3 + [0.0] * 18)  # a VAR(1) on 3 components is the true model


def draw(n, random, *operators, **options):
    return simulate(n, *operators, grid=25, seed=random, **options).values


def rough(n, random):
    return random.normal(size=(n, 48))


def heavy(n, random):
    return draw(n, random) / np.sqrt(random.chisquare(3, size=(n, 1)))


def swelling(n, random):
    return draw(n, random) * np.linspace(1, 4, n)[:, None]


def gappy(n, random):
    values = draw(n, random) + 5 * np.sin(np.linspace(0, 7, 25))
    values[random.random(values.shape) < 0.2] = np.nan
    values[random.random(n) < 0.1] = np.nan
    return values


def fitted(predictor, n, random, ar=THREE, season=None, **options):
    model = fb.Model(predictor, basis=fb.Fourier(21), season=season, engine="numpy")
    return model.fit(draw(n, random, ar, **options))


def with_covariate(n, random):
    weather = pd.Series(draw(n, random, [[0.8]])[:, 0])
    curves = draw(n, random) + weather.to_numpy()[:, None]
    model = fb.Model(fb.VAR(1, 3), season=None, engine="numpy")
    return model.fit(curves, {"weather": fb.Covariate(weather, lag=0)})


def shifted(n, random):
    return draw(n, random, 0.5) + 0.7 * (np.arange(n) >= n // 2)[:, None]


def trending(n, random):
    return draw(n, random, 0.5) + np.linspace(0, 1, n)[:, None]


def walk(n, random):
    return draw(n, random).cumsum(axis=0)


# Each series, whether it is white noise, and whether it is stationary. None: not asked.
CASES = {
    "independent curves": (draw, True, True),
    "independent readings at 48 points": (rough, True, True),
    "heavy tails (t, 3 degrees)": (heavy, True, True),
    "spread growing fourfold": (swelling, True, None),
    "20% of readings and 10% of curves missing": (gappy, True, True),
    "residuals: VAR(1, 3)": (partial(fitted, fb.VAR(1, 3)), True, True),
    "residuals: VAR(3, 3), season 7": (
        partial(fitted, fb.VAR(3, 3), season=7),
        True,
        True,
    ),
    "residuals: VAR(1, 3), covariate": (with_covariate, True, True),
    CHOSEN: (partial(fitted, fb.VAR()), True, True),
    "residuals: Bosq(1, 3)": (partial(fitted, fb.Bosq(1, 3)), True, True),
    "residuals: Scorewise": (
        partial(fitted, fb.Scorewise(order=1, n_components=3)),
        True,
        True,
    ),
    "FAR(1), random operator of norm 0.3": (partial(draw, ar=0.3), False, True),
    "FAR(1), random operator of norm 0.8": (partial(draw, ar=0.8), False, True),
    "FAR(1), 0.8 times the identity": (partial(draw, ar=0.8 * np.eye(21)), False, True),
    "FMA(1), norm 0.8": (partial(draw, ma=0.8), False, True),
    "residuals: VAR(1, 3) of a FAR(2)": (
        partial(fitted, fb.VAR(1, 3), ar=[0, 0.5]),
        False,
        None,
    ),
    "FAR(1) whose mean shifts by 0.7": (shifted, None, False),
    "FAR(1) whose mean rises by 1": (trending, None, False),
    "random walk": (walk, None, False),
}


def covariate_fit(n, random, errors=draw, effect=0.0, memory=0.8, **options):
    """A fit with a covariate that adds `effect` times its standardised value."""
    season, curves = options.pop("season", None), errors(n, random)
    values = lfilter([1], [1, -memory], random.normal(size=n))
    if season:
        wave = 2.0 * (np.arange(n) % season > 4)
        curves, values = curves + wave[:, None], values + wave
    curves = curves + effect * (values / values.std())[:, None]
    model = fb.Model(season=season, outliers="keep", engine="numpy")
    return model.fit(curves, {"x": fb.Covariate(pd.Series(values), lag=0, **options)})


def curve_covariate_fit(n, random, **options):
    model = fb.Model(fb.Ridge(), season=None, outliers="keep", engine="numpy")
    covariate = fb.Covariate(fb.Curves(draw(n, random, 0.8)), **options)
    return model.fit(far(n, random), {"x": covariate})


def sharing_swell(n, random):
    spread = np.linspace(1, 4, n)
    covariate = fb.Covariate(pd.Series(spread * random.normal(size=n)), lag=0)
    model = fb.Model(season=None, outliers="keep", engine="numpy")
    return model.fit(swelling(n, random), {"x": covariate})


far = partial(draw, ar=THREE)
# Each fit, and whether its covariate is useless.
COVARIATES = {
    "independent curves": (covariate_fit, True),
    "FAR(1)": (partial(covariate_fit, errors=far), True),
    "FMA(1)": (partial(covariate_fit, errors=partial(draw, ma=0.8)), True),
    "heavy tails": (partial(covariate_fit, errors=heavy), True),
    "gaps": (partial(covariate_fit, errors=gappy), True),
    "both spreads growing": (sharing_swell, True),
    "a season in both": (partial(covariate_fit, errors=far, season=7), True),
    "hinge terms": (partial(covariate_fit, errors=far, nonlinear=True), True),
    "curves as the covariate": (curve_covariate_fit, True),
    "a random walk as the covariate": (
        partial(covariate_fit, errors=far, memory=1.0),
        True,
    ),
    "an effect of 0.4": (partial(covariate_fit, effect=0.4), False),
}


def covariate_rejections(runs, n, name):
    """The percentage of runs in which the covariate is found to help."""
    random = np.random.default_rng([zlib.crc32(name.encode()), n])
    fits = (COVARIATES[name][0](n, random) for _ in range(runs))
    return 100 * np.mean([fb.covariate_test(fit, "x").p_value < 0.05 for fit in fits])


def rejections(runs, n, name):
    """The percentage of runs that reject, as (test, whether its null holds, rate)."""
    make, white, stationary = CASES[name]
    random = np.random.default_rng([zlib.crc32(name.encode()), n])
    rows = []
    for _ in range(runs):
        data = make(n, random)
        if white is not None:
            rows.append(("white noise", white, white_noise_test(data).p_value < 0.05))
        if white:
            lags = acf(data, lags=3).to_frame()
            rows.append(("acf", True, (lags.autocorrelation > lags.bound).mean()))
        if stationary is not None:
            rejected = stationarity_test(data).p_value < 0.05
            rows.append(("stationarity", stationary, rejected))
    frame = pd.DataFrame(rows, columns=["test", "null", "rate"]).astype({"rate": float})
    rates = 100 * frame.groupby(["test", "null"], sort=False)["rate"].mean()
    return rates.reset_index().assign(series=name)


def main(runs=1000, n=100, n_jobs=-1):
    task = partial(rejections, runs, n)
    found = pd.concat(run_tasks(task, list(CASES), n_jobs, "Rejections"))
    for title, rows in (("Size", found[found.null]), ("Power", found[~found.null])):
        table = rows.pivot(index="series", columns="test", values="rate")
        table = table.loc[rows.series.unique(), rows.test.unique()]
        print(f"{title}, percent of {runs:,} runs of {n:,} curves")
        print(table.to_string(float_format="{:.1f}".format, na_rep=""), end="\n\n")
    task = partial(covariate_rejections, runs, n)
    rates = pd.Series(run_tasks(task, list(COVARIATES), n_jobs, "Tests"), [*COVARIATES])
    print("Covariate test", rates.to_string(float_format="{:.1f}".format), sep="\n")
    useless = rates[[is_useless for _, is_useless in COVARIATES.values()]]
    useless = useless.rename_axis("series").reset_index(name="rate")
    sizes = pd.concat([found[found.null], useless])
    low = (sizes.rate < SIZES[0]) & (sizes.series != CHOSEN)
    return int((low | (sizes.rate > SIZES[1])).any())


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:3])))
