import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import functs_bridge as fb

# The days vary in five directions. Further components would be rounding error, which
# decides where pca.fd stops its quadrature, and so moves the scores by up to 1e-4.
SIGNAL = fb.VAR(max_components=5)


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape)


def test_white_noise_is_forecast_by_its_mean(engine):
    fit = fb.Model(engine=engine).fit(5 + noise(300, 24))
    assert np.abs(fit.forecast(3).mean.to_numpy() - 5).max() < 0.4


def test_rank_one_curves_follow_their_scalar_autoregression(engine):
    level = fb.simulate(200, ar=0.8 * np.eye(1), seed=0).values[:, 0]
    shape = np.linspace(1, 2, 20)
    fit = fb.Model(fb.VAR(order=1), engine=engine).fit(np.outer(level, shape))
    expected = np.polyval(np.polyfit(level[:-1], level[1:], 1), level[-1]) * shape
    assert fit.n_components == 1
    np.testing.assert_allclose(fit.forecast().mean.iloc[0], expected, rtol=1e-3)


def test_order_zero_forecasts_the_mean_curve(days, engine):
    fit = fb.Model(fb.VAR(0, 3), engine=engine).fit(days)
    np.testing.assert_allclose(fit.forecast(2).mean, [days.values.mean(axis=0)] * 2)
    assert "VAR(0) on 3 components, OLS in NumPy" in fit.summary()


def test_25_days_of_history_forecast_about_as_well_as_naive(pm10):
    models = {"var": fb.Model(transform="sqrt"), "naive": fb.Model(fb.Naive())}
    errors = fb.backtest(pm10[:85], models, 60, window=25, refit=2).errors.mean()
    assert errors["var"] < 1.2 * errors["naive"]


def test_a_square_input_keeps_one_curve_in_each_row(engine):
    ramp = np.linspace(0, 100, 48)
    forecast = fb.forecast(ramp + noise(48, 48), engine=engine).mean
    np.testing.assert_allclose(forecast.iloc[0], ramp, atol=1.5)


@settings(max_examples=15)
@given(
    power=st.integers(-9, 9),
    shift=st.sampled_from([0, -1e3, 1e6]),
    engine=st.sampled_from(["r", "numpy"]),
)
def test_shifting_and_scaling_carry_through(days, power, shift, engine):
    scale, model = 10.0**power, fb.Model(SIGNAL, engine=engine)
    plain = model.fit(days).forecast(2, 90)
    moved = model.fit((days.to_frame() + shift) * scale).forecast(2, 90)
    np.testing.assert_allclose(moved.mean / scale - shift, plain.mean, atol=1e-6)
    np.testing.assert_allclose(
        moved.upper(90) / scale - shift, plain.upper(90), atol=1e-6
    )


def test_a_level_of_a_billion_keeps_the_variation(days, engine):
    plain = fb.forecast(days, predictor=SIGNAL, engine=engine).mean
    high = fb.forecast(days.to_frame() + 1e9, predictor=SIGNAL, engine=engine).mean
    np.testing.assert_allclose(high - 1e9, plain, atol=1e-4)


@pytest.mark.parametrize(
    "name, to, back", [("sqrt", np.sqrt, np.square), ("log", np.log, np.exp)]
)
def test_transforms_are_undone(days, name, to, back):
    by_hand = back(fb.forecast(to(days.to_frame()), 2, engine="numpy").mean)
    found = fb.forecast(days, 2, transform=name, engine="numpy").mean
    np.testing.assert_allclose(found, by_hand)


def test_bias_adjustment_gives_the_lognormal_mean():
    values = np.exp(np.outer(noise(3000) * 0.5, np.ones(4)))
    fit = fb.Model(transform="log", engine="numpy").fit(values)
    ratio = fit.forecast(bias_adjust=True).mean / fit.forecast().mean
    np.testing.assert_allclose(ratio, np.exp(0.5**2 / 2), rtol=0.02)


def test_weekday_means_are_found_and_added_back_by_date(days):
    weekend = 10.0 * (days.index.day_of_week >= 5)
    frame = days.to_frame().add(weekend, axis=0).drop(days.index[40:43])
    means = frame.groupby(frame.index.day_of_week).mean()
    # Exact integrals: rounding can stop two runs of pca.fd's quadrature a step apart.
    adjusted = frame - means.loc[frame.index.day_of_week].to_numpy()
    rest = fb.forecast(adjusted, 7, season=None, engine="numpy").mean
    fit = fb.Model(engine="numpy").fit(frame)
    expected = rest + means.loc[rest.index.day_of_week].to_numpy()
    np.testing.assert_allclose(fit.forecast(7).mean, expected)
    assert "weekday means" in fit.summary() and "skip 3 day" in fit.summary()
    assert "weekday" not in fb.Model().fit(days).summary()


def test_a_numbered_season_keeps_its_phase_through_updates():
    values = noise(100, 5) * 0.01 + (np.arange(100) % 3)[:, None]
    fit = fb.Model(season=3).fit(values[:98]).update(values[98:])
    np.testing.assert_allclose(fit.forecast(3).mean.iloc[:, 0], [1, 2, 0], atol=0.05)


def test_gaps_are_filled_and_reported(days):
    frame = days.to_frame()
    frame.iloc[10, 3:6] = frame.iloc[50] = np.nan
    fit = fb.Model(fb.VAR(1, 5)).fit(frame)
    whole = fb.Model(fb.VAR(1, 5)).fit(days).forecast().mean
    np.testing.assert_allclose(fit.forecast().mean, whole, atol=0.2)
    summary = " ".join(fit.summary().split())
    assert "3 missing readings in 1 curve, by linear interpolation" in summary
    assert "1 missing curve (2024-02-20)" in summary


def test_a_few_zeros_under_the_log_count_as_missing(days):
    zero, gap = days.to_frame(), days.to_frame()
    zero.iloc[5, 5], gap.iloc[5, 5] = 0, np.nan
    with pytest.warns(fb.DataWarning, match="1 readings are zero"):
        forecast = fb.forecast(zero, transform="log").mean
    np.testing.assert_array_equal(forecast, fb.forecast(gap, transform="log").mean)


def test_a_forecast_can_be_read_between_the_points():
    level = fb.simulate(60, ar=0.8 * np.eye(1), seed=0).values[:, :1]
    curves = fb.Curves(level * np.linspace(0, 2, 9) ** 3, np.linspace(0, 2, 9))
    fit = fb.Model(engine="numpy").fit(curves)
    forecast = fit.forecast(grid=[0.1, 1.9], level=80)
    expected = fit.forecast().mean[1.0].item() * np.array([0.1, 1.9]) ** 3
    np.testing.assert_allclose(forecast.mean.iloc[0], expected)
    with pytest.raises(fb.DataError, match="known from 0 to 2"):
        fit.forecast(grid=[1, 3])


def test_a_fit_describes_its_parts(days):
    fit = fb.Model(fb.VAR(1, 5), basis=fb.Fourier(5)).fit(days)
    rebuilt = fit.mean_curve + fit.scores @ fit.components
    np.testing.assert_allclose(rebuilt, days.values, atol=1e-3)
    assert fit.explained.sum() == pytest.approx(1)
    last = days.values[-1] - fit.residuals.values[-1]
    lagged = np.column_stack([fit.scores[:-1], np.ones(119)])
    slopes = np.linalg.lstsq(lagged, fit.scores[1:], rcond=None)[0]
    np.testing.assert_allclose(
        last, fit.mean_curve + lagged[-1] @ slopes @ fit.components
    )


def test_fits_and_forecasts_survive_pickling(days, predictor):
    fit = fb.Model(predictor, engine="numpy").fit(days)
    forecast = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(fit)).forecast(2)))
    pd.testing.assert_frame_equal(forecast.to_frame(), fit.forecast(2).to_frame())


def test_the_summary_asks_for_the_log_where_readings_span_magnitudes():
    rates = np.exp(fb.datasets.australian_mortality().values)
    assert "transform='log'" in fb.Model().fit(rates).summary()
    assert "transform='log'" not in fb.Model(transform="log").fit(rates).summary()


def test_the_summary_warns_of_explosion_and_of_losing_to_naive(days):
    growing = 1.05 ** np.arange(80)[:, None] * (1 + 0.01 * noise(80, 6))
    assert "explosive" in fb.Model().fit(growing).summary()
    assert "explosive" in fb.Model(fb.Ridge()).fit(growing).summary()
    assert "worse than Naive" in fb.Model(fb.Mean()).fit(growing).summary()
    assert "Warning" not in fb.Model().fit(days).summary()
    with pytest.raises(fb.DataError, match="explodes"):
        fb.forecast(growing**2, 10_000)


@pytest.mark.parametrize(
    "values, options, message",
    [
        (noise(1, 5), {}, "at least 2 complete curves, got 1"),
        (np.full((30, 5), 0.1), {}, "constant over time"),
        (np.full((30, 5), np.nan), {}, "every reading is missing"),
        (noise(30, 5), {"transform": "sqrt"}, "negative readings"),
        (np.abs(noise(30, 5)).round(), {"transform": "log"}, "cannot take zeros"),
        (noise(14, 9), {"predictor": fb.VAR(3, 5)}, "at least 20 curves, got 14"),
        (noise(99, 4), {"predictor": fb.VAR(1, 5)}, "only 4 direction"),
        (noise(30, 5), {"predictor": fb.VAR(10**9)}, "needs at least"),
        (np.outer(np.arange(30), [1, 2]), {"predictor": fb.VAR(2)}, "collinear"),
        (noise(30, 5), {"season": "weekday"}, "labelled with dates"),
        (noise(30, 5), {"season": 20}, "two full cycles"),
        (noise(30, 5), {"engine": "julia"}, "'r', 'numpy'"),
        (noise(30, 5), {"level": 0.9}, "level=90"),
        (noise(30, 5), {"h": 0}, "horizon"),
        (noise(30, 5), {"predictor": fb.VAR}, "instance"),
    ],
)
def test_bad_input_names_its_cause(values, options, message):
    with pytest.raises(fb.DataError, match=message):
        fb.forecast(values, **options)


@pytest.mark.filterwarnings("ignore::functs_bridge.DataWarning")
@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(max_examples=25)
@given(
    count=st.integers(2, 40),
    points=st.integers(2, 20),
    kind=st.sampled_from(["noise", "trend", "cycle", "spike", "flat"]),
    gaps=st.sampled_from([0, 0.1, 0.7]),
    level=st.sampled_from([None, 80]),
    in_progress=st.booleans(),
)
def test_odd_curves_give_a_finite_forecast_or_a_data_error(
    predictor, count, points, kind, gaps, level, in_progress
):
    steps = np.arange(count)[:, None] + np.zeros(points)
    shapes = {
        "trend": steps,
        "cycle": steps % 2,
        "spike": steps == 1,
        "flat": 0 * steps,
    }
    values = np.array(shapes.get(kind, noise(count, points)), dtype=float)
    values[np.random.default_rng(count).random(values.shape) < gaps] = np.nan
    index = pd.date_range("2024-01-01", periods=count)
    curves = fb.Curves(values, index=index, in_progress=in_progress)
    try:
        fit = fb.Model(predictor, engine="numpy").fit(curves)
        table = fit.forecast(2, level).to_frame().drop(columns="curve")
    except fb.DataError:
        return
    assert np.isfinite(table.to_numpy()).all() and "nan" not in fit.summary()


def test_a_predictor_that_is_given_curves_points_to_the_model(days, predictor):
    with pytest.raises(fb.DataError, match=rf"Model\({type(predictor).__name__}\("):
        predictor.fit(days)
