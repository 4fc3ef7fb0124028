import re

import numpy as np
import pytest

import functs_bridge as fb
from benchmarks.bands import LEVELS, covered


def test_bands_cover_a_far_1_at_their_level():
    shares = 100 * np.mean([covered(100, "numpy", seed) for seed in range(400)], axis=0)
    uniform, asymmetric, paper, pointwise = shares
    errors = 3 * np.sqrt([level * (100 - level) / 400 for level in LEVELS])
    for found in (uniform, asymmetric, pointwise):
        assert (np.abs(found - LEVELS) < errors).all()
    assert (paper < uniform).all()


@pytest.mark.parametrize("step", [1, 3])
def test_the_papers_band_is_algorithm_4(days, step):
    fit = fb.Model(fb.VAR(1, 3)).fit(days)
    scores, errors = fit.scores.to_numpy(), []
    for origin in range(40, 121 - step):
        design = np.column_stack([scores[: origin - 1], np.ones(origin - 1)])
        slopes = np.linalg.lstsq(design, scores[1:origin], rcond=None)[0]
        ahead = scores[origin - 1]
        for _ in range(step):
            ahead = np.append(ahead, 1) @ slopes
        curve = fit.mean_curve + ahead @ fit.components
        errors.append(days.values[origin + step - 1] - curve.to_numpy())
    gamma = np.std(errors, axis=0, ddof=1)
    suprema = np.sort(np.abs(errors / gamma).max(axis=1))
    expected = suprema[int(np.ceil(0.9 * len(errors))) - 1] * gamma
    forecast = fit.forecast(3, 90, band="paper")
    np.testing.assert_allclose(
        (forecast.upper(90) - forecast.mean).iloc[step - 1], expected
    )


def test_an_asymmetric_band_reaches_further_on_the_long_side():
    values = np.random.default_rng(0).exponential(size=(400, 6))
    forecast = fb.Model(fb.Mean()).fit(values).forecast(level=90, band="asymmetric")
    above, below = forecast.upper(90) - forecast.mean, forecast.mean - forecast.lower(
        90
    )
    assert (above > 1.5 * below).all(axis=None)


@pytest.mark.parametrize("factor", [0.25, 4])
def test_bands_follow_the_size_of_recent_errors(factor):
    values = np.random.default_rng(0).normal(size=(400, 6))
    values[-60:] *= factor
    forecast = fb.Model(fb.Mean()).fit(values).forecast(level=90, band="pointwise")
    width = (forecast.upper(90) - forecast.mean).to_numpy().mean()
    assert 0.7 < width / (1.645 * factor) < 1.5


@pytest.mark.parametrize("band", ["uniform", "asymmetric", "paper", "pointwise"])
def test_bands_cope_with_gaps_and_with_points_that_never_vary(days, band):
    frame = days.to_frame()
    frame.iloc[:, 0], frame.iloc[2:, 5], frame.iloc[70] = 0.0, np.nan, np.nan
    forecast = fb.Model(fb.Naive()).fit(frame).forecast(level=90, band=band)
    widths = (forecast.upper(90) - forecast.lower(90)).iloc[0]
    assert widths.iloc[0] < 0.1 and widths.iloc[1:].between(2, 12).all()


@pytest.mark.parametrize("h", [1, 4])
def test_a_short_history_is_told_how_many_curves_it_needs(days, h):
    def band(count):
        return fb.forecast(days[:count], h, 95, predictor=fb.VAR(1, 2))

    with pytest.raises(fb.DataError, match="95% band") as refusal:
        band(20)
    needed = int(re.search(r"at least (\d+) curves", str(refusal.value))[1])
    assert band(needed).levels == (95,)
    with pytest.raises(fb.DataError, match=f"at least {needed} curves"):
        band(needed - 1)


def test_the_long_table_holds_each_level(pm10):
    forecast = fb.forecast(pm10, 2, [97.5, 80])
    table = forecast.to_frame()
    assert list(table) == "curve point time mean lo-80 hi-80 lo-97.5 hi-97.5".split()
    assert str(table["time"].iloc[49]) == "2011-04-02 00:30:00"
    assert table["hi-80"].iloc[49] == forecast.upper(80).iloc[1, 1]
    with pytest.raises(fb.DataError, match=r"forecast\(level=90\)"):
        forecast.lower(90)
