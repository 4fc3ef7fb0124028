"""R's numbers are doubles, so 2.0 must do wherever 2 does."""

import io

import numpy as np
import pytest

import functs_bridge as fb

MODEL = fb.Model(fb.VAR(1, 2), engine="numpy")
CURVES = fb.simulate(60, ar=0.5, grid=8, seed=0)
PANEL = {"a": CURVES[:40], "b": CURVES[20:]}
PROCESS = fb.Process(ar=0.5 * np.eye(3), sigma=np.ones(3))


def fit_panel(n):
    return fb.fit_many(PANEL, MODEL, n_jobs=n(1))


# In each, n makes a number an int or a float.
USES = {
    "predictors": lambda n: [
        fb.VAR(n(1), n(2)),
        fb.VAR(max_order=n(2), max_components=n(3)),
        fb.Bosq(n(2), n(2)),
        fb.Innovations(n(2), n(2)),
        fb.Kernel(order=n(1), n_components=n(2)),
        fb.Scorewise("ar", n(1), n(2)),
        fb.Naive(n(7)),
        fb.Auto(seed=n(1)),
    ],
    "bases": lambda n: [fb.BSpline(n(6), n(3)), fb.Fourier(n(5))],
    "season": lambda n: fb.Model(season=n(7)),
    "covariate": lambda n: MODEL.fit(
        CURVES,
        {"x": fb.Covariate(fb.Curves(CURVES.values[::-1]), n(2), n_components=n(2))},
    ).summary(),
    "forecast": lambda n: fb.forecast(CURVES, h=n(2), engine="numpy").mean,
    "paths": lambda n: MODEL.fit(CURVES).simulate(n(2), n(9), seed=n(1)).values,
    "operator": lambda n: MODEL.fit(CURVES).operator(lag=n(1)),
    "response": lambda n: MODEL.fit(CURVES).impulse_response(n(2), shock=n(1)),
    "parts": lambda n: MODEL.fit(CURVES).contributions(h=n(2)).to_frame(),
    "update": lambda n: MODEL.fit(CURVES[:50]).update(CURVES[50:], refit=n(5)),
    "backtest": lambda n: fb.backtest(
        CURVES,
        {"var": MODEL},
        n_test=n(4),
        h=n(2),
        refit=n(2),
        window=n(30),
        n_jobs=n(1),
    ).summary(),
    "panel": lambda n: fit_panel(n).forecast(n(2), n_jobs=n(1)).to_frame(),
    "panel's paths": lambda n: (
        fit_panel(n).simulate(n(2), n(9), seed=n(1), n_jobs=n(1)).summarize("max")
    ),
    "simulate": lambda n: fb.simulate(n(5), ar=0.5, grid=n(4), seed=n(1)).values,
    "process": lambda n: [PROCESS.autocovariance(n(1)), PROCESS.error_bound(n(2))],
    "tests": lambda n: [
        fb.acf(CURVES, lags=n(3)),
        fb.white_noise_test(CURVES, lags=n(3)),
        fb.order_test(CURVES, order=n(1), n_components=n(2), engine="numpy"),
    ],
    "file": lambda n: fb.read_curves(
        io.StringIO("title\nyear,0,1\n2001,1,2\n2002,3,4\n"), skip_rows=n(1)
    ),
}


@pytest.mark.parametrize("use", USES.values(), ids=USES.keys())
def test_a_whole_double_gives_what_the_integer_gives(use):
    assert repr(use(float)) == repr(use(int))


@pytest.mark.parametrize("h", [2.5, np.nan, np.inf, True, "2", 1e300])
def test_any_other_number_is_still_refused(h):
    with pytest.raises(fb.DataError, match="must be a whole number"):
        fb.forecast(CURVES, h=h, engine="numpy")
