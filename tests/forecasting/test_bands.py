import re
import tracemalloc

import numpy as np
import pytest

import functs_bridge as fb
from benchmarks.bands import LEVELS, score_kinds
from functs_bridge.predictors import var


def test_bands_cover_a_far_1_at_their_level():
    uniform, asymmetric, pointwise, paper = score_kinds(100)
    for found in (uniform, asymmetric, pointwise):
        assert found == pytest.approx(LEVELS, abs=3)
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
    above, below = (
        forecast.upper(90) - forecast.mean,
        forecast.mean - forecast.lower(90),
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


@pytest.fixture(scope="module")
def mortality():
    return fb.datasets.australian_mortality()


@pytest.mark.parametrize("band", ["uniform", "asymmetric", "pointwise"])
def test_a_far_band_keeps_to_the_scale_of_the_history(mortality, predictor, band):
    fit = fb.Model(predictor, engine="numpy").fit(mortality)
    forecast = fit.forecast(30, 80, band=band)
    width = (forecast.upper(80) - forecast.lower(80)).to_numpy().mean(axis=1)
    assert width.max() < 3 * np.ptp(mortality.values, axis=0).mean()


@pytest.mark.parametrize("transform", ["log", "sqrt", None])
@pytest.mark.parametrize("predictor", [fb.VAR(), fb.VAR(5, 6)])
def test_explosive_early_estimates_spoil_no_band_or_mean(
    mortality, predictor, transform
):
    rates = np.exp(mortality.to_frame())
    fit = fb.Model(predictor, transform=transform, engine="numpy").fit(rates)
    forecast = fit.forecast(30, 80, bias_adjust=True)
    assert forecast.upper(80).to_numpy().max() < 10 * rates.max().max()
    assert forecast.mean.to_numpy().max() < 2 * rates.max().max()


def test_the_papers_band_warns_where_it_explodes_and_moves_no_forecast(mortality):
    fit = fb.Model(transform="log", engine="numpy").fit(np.exp(mortality.to_frame()))
    with pytest.warns(fb.DataWarning, match="far outside.*default band"):
        paper = fit.forecast(30, 80, band="paper", bias_adjust=True)
    assert paper.upper(80).to_numpy().max() > 1e15
    np.testing.assert_array_equal(paper.mean, fit.forecast(30, bias_adjust=True).mean)


def test_the_band_of_a_fit_that_explodes_comes_with_a_warning():
    noise = np.random.default_rng(0).normal(size=(100, 4))
    fit = fb.Model(engine="numpy").fit(noise + 1.08 ** np.arange(100)[:, None])
    with pytest.warns(fb.DataWarning, match="far outside.*Lower the horizon"):
        fit.forecast(30, 80)


def test_a_band_many_steps_ahead_is_that_of_the_stationary_distribution():
    level = fb.simulate(1500, ar=0.8 * np.eye(1), seed=0).values
    fit = fb.Model(engine="numpy").fit(level[:, :4])
    forecast = fit.forecast(60, 90, band="pointwise")
    width = (forecast.upper(90) - forecast.mean).to_numpy()[40:].mean()
    assert width == pytest.approx(1.645 / np.sqrt(1 - 0.8**2), rel=0.1)


def peak_megabytes(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("predictor", [fb.VAR(1, 3), fb.Ridge(), fb.Naive(60)])
@pytest.mark.parametrize(
    "options",
    [{"level": 90}, {"bias_adjust": True}, {"partial": [9.0] * 2 + [np.nan] * 198}],
)
def test_memory_does_not_grow_with_steps_times_origins(predictor, options):
    values = np.random.default_rng(0).uniform(5, 15, (300, 200))
    values[-55] = np.nan
    model = fb.Model(predictor, basis=fb.BSpline(8), transform="log", engine="numpy")
    fit = model.fit(values)
    # All 60 steps' errors would take 19 MB, and so would Naive's 60 curves an origin.
    assert peak_megabytes(lambda: fit.forecast(60, **options)) < 6


def test_a_same_day_update_holds_no_matrix_of_points_by_points():
    values = np.random.default_rng(0).normal(size=(30, 1)) + np.zeros(6000)
    fit = fb.Model(fb.Mean(), basis=fb.BSpline(5), engine="numpy").fit(values)
    partial = np.where(np.arange(6000) < 3000, 1.0, np.nan)
    assert peak_megabytes(lambda: fit.forecast(partial=partial)) < 20  # not 72
    np.testing.assert_allclose(fit.forecast(partial=partial).mean, 1, atol=0.01)


def test_a_result_that_cannot_be_held_is_refused_before_any_work():
    fit = fb.Model(fb.Naive(), engine="numpy").fit(np.ones((30, 2000)))
    with pytest.raises(fb.DataError, match="past the limit"):
        fit.forecast(10_000, range(50, 60))
    with pytest.raises(fb.DataError, match="10,000 step.* needs at least"):
        fit.forecast(10_000, 90)


def test_a_var_too_large_to_keep_for_every_origin_is_refitted_in_spells(
    days, monkeypatch
):
    def width():
        forecast = fb.Model(fb.VAR(1, 3)).fit(days).forecast(1, 80, band="paper")
        return (forecast.upper(80) - forecast.mean).to_numpy().mean()

    exact = width()
    monkeypatch.setattr(var, "_MOST_COEFFICIENTS", 0)
    assert width() != exact and width() == pytest.approx(exact, rel=0.05)


@pytest.mark.parametrize("band", ["uniform", "asymmetric", "pointwise"])
@pytest.mark.parametrize("row", [150, 290])
def test_one_spike_does_not_blow_up_a_band(band, row):
    def widths(values):
        model = fb.Model(fb.Naive(), engine="numpy", outliers="keep")
        forecast = model.fit(values).forecast(level=90, band=band)
        return (forecast.upper(90) - forecast.lower(90)).to_numpy()

    values = np.random.default_rng(0).normal(size=(300, 24))
    clean = widths(values)
    values[row, 7] = 1e6
    assert (widths(values) < 1.5 * clean).all()


@pytest.mark.parametrize("band", ["uniform", "pointwise"])
def test_a_band_keeps_up_with_errors_that_spread_along_the_curve(band):
    random, days = np.random.default_rng(0), np.arange(200)[:, None]
    lit = np.abs(np.arange(48) - 24) < 6 + days / 12
    values = lit * random.normal(size=lit.shape)
    model = fb.Model(fb.Naive(), engine="numpy", outliers="keep")
    held = []
    for day in range(100, 200):
        forecast = model.fit(values[:day]).forecast(level=90, band=band)
        width = (forecast.upper(90) - forecast.mean).to_numpy()[0]
        inside = np.abs(values[day] - values[day - 1]) <= width
        newly_lit = lit[day] & ~lit[day - 12]
        held.append(inside.all() if band == "uniform" else inside[newly_lit].mean())
    assert np.mean(held) > 0.8
