import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import functs_bridge as fb


def line(ax, label):
    (found,) = [x for x in ax.lines if x.get_label() == label]
    return found.get_ydata()


def test_the_curves_are_drawn_with_their_mean(days):
    ax = days.plot().axes[0]
    assert len(ax.collections[0].get_segments()) == 120
    np.testing.assert_allclose(line(ax, "mean"), days.values.mean(axis=0))


def test_a_fit_shows_its_components_and_marks_the_least_ffpe(days):
    fit = fb.Model().fit(days)
    axes = fit.plot().axes
    effect = np.sqrt(fit.eigenvalues.iloc[1]) * fit.components.iloc[1]
    np.testing.assert_allclose(line(axes[1], "+1 sd"), fit.mean_curve + effect)
    assert axes[3].lines[0].get_xydata().tolist() == [[fit.n_components, fit.order]]
    with pytest.raises(fb.DataError, match="not chosen by fFPE"):
        fb.Model(fb.Naive()).fit(days).plot("ffpe")


def test_every_predictors_fit_can_be_drawn(days, predictor):
    fit = fb.Model(predictor, engine="numpy").fit(days)
    axes = fit.plot().axes
    np.testing.assert_allclose(line(axes[0], "mean"), fit.mean_curve)
    if isinstance(predictor, fb.Auto):
        assert sum(bar.get_width() for bar in axes[2].patches) == pytest.approx(1)


def test_stamped_forecasts_continue_the_record(pm10):
    forecast = fb.forecast(pm10, 2, [80, 95])
    ax = forecast.plot().axes[0]
    np.testing.assert_array_equal(
        line(ax, "forecast"), forecast.mean.to_numpy().ravel()
    )
    assert len(ax.collections) == 2


def test_labels_are_never_read_as_mathematics(days, tmp_path):
    curves = fb.Curves(days.values[:30], index=[rf"$\no{{{i}$" for i in range(30)])
    models = {r"_$\bad$": fb.Model(fb.Naive())}
    result = fb.backtest(curves, models, 3).plot()
    for figure in (curves.plot(), fb.forecast(curves, 2, 80).plot(), result):
        figure.savefig(tmp_path / "figure.png")
    assert "bad" in result.axes[0].get_legend().get_texts()[1].get_text()


def test_curves_drawn_over_each_other_show_the_last_ones_band(days):
    forecast = fb.forecast(days.values, 3, 80, engine="numpy")
    (band,) = forecast.plot().axes[0].collections
    edges = {*forecast.lower(80).iloc[-1], *forecast.upper(80).iloc[-1]}
    assert set(band.get_paths()[0].vertices[:, 1]) == edges
    assert band.get_label() == "80% band, 122"


@pytest.mark.parametrize("h", [1, 3, 5, 9, 30])
def test_the_dates_under_a_forecast_do_not_overlap(pm10, h):
    figure = fb.forecast(pm10, h, 80, engine="numpy").plot()
    figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in figure.axes[0].get_xticklabels()]
    assert len(boxes) > 3 and all(a.x1 < b.x0 for a, b in zip(boxes, boxes[1:]))


def test_every_figure_names_the_readings_and_shows_times_as_times(pm10):
    fit = fb.Model(engine="numpy").fit(pm10)
    result = fb.backtest(pm10, {"var": fit.model}, 3)
    by_time_of_day = [pm10.plot(), fit.plot(), fit.simulate(seed=1).plot()]
    others = [fit.forecast().plot(), fit.plot("outliers"), result.plot()]
    for figure in by_time_of_day + others:
        assert "PM10 (µg/m³)" in figure.axes[0].get_ylabel()
        assert figure.axes[0].get_xlabel()
    for figure in by_time_of_day:
        ax = figure.axes[0]
        ticks = {x.get_text(): x.get_position()[0] for x in ax.get_xticklabels()}
        assert ticks["08:00"] == 8


@pytest.mark.parametrize(
    "transform, spread, scale",
    [("log", 1e4, "log"), ("log", 10, "linear"), (None, 1e4, "linear")],
)
def test_a_wide_range_under_the_log_gets_a_log_scale(days, transform, spread, scale):
    rates = days.values * np.geomspace(1, spread, 12)
    fit = fb.Model(fb.Drift(), transform=transform, engine="numpy").fit(rates)
    for figure in (fit.forecast(level=80).plot(), fit.simulate(seed=1).plot()):
        assert figure.axes[0].get_yscale() == scale


def hour_ending(name="load"):
    """Its peak is in the row stamped 05:00."""
    stamps = pd.date_range("2024-01-01 01:00", periods=40 * 24, freq="60min")
    noise = np.random.default_rng(0).normal(size=len(stamps))
    load = pd.Series(100 + 50 * (stamps.hour == 5) + noise, stamps, name=name)
    return fb.read_curves(load, stamps="end")


def test_every_picture_puts_a_reading_at_the_time_that_the_file_has():
    curves, model = hour_ending(), fb.Model(fb.Naive(), engine="numpy")
    fit = model.fit(curves)
    figures = {
        "mean": curves.plot(),
        "forecast": fit.forecast().plot(),
        " forecast": fit.contributions().plot(),
        "observed": fb.backtest(curves, {"m": model}, 3).plot(),
    }
    for label, figure in figures.items():
        ax = figure.axes[0]
        (drawn,) = [x for x in ax.lines if x.get_label() == label]
        midnight = ax.get_xticklabels()[0]
        peak = drawn.get_xdata()[np.argmax(drawn.get_ydata())]
        assert midnight.get_text().startswith("00:00")
        assert (peak - midnight.get_position()[0]) % 24 == 5


def test_a_backtest_draws_forecasts_beside_readings_in_lines_that_differ(pm10):
    models = {
        x: fb.Model(fb.Naive(lag), engine="numpy") for x, lag in zip("ab", (1, 7))
    }
    ax = fb.backtest(pm10, models, 8, h=2, level=80).plot().axes[0]
    np.testing.assert_array_equal(line(ax, "observed"), pm10.values[-5:].ravel())
    np.testing.assert_allclose(line(ax, " b"), pm10.values[-12:-7].ravel())
    assert ax.lines[1].get_linestyle() != ax.lines[2].get_linestyle()


def test_a_long_name_stays_inside_the_picture_and_keeps_its_unit():
    curves = hour_ending("Nitrogen dioxide (NO2), one hour average, " * 4 + "in ug/m3")
    figure = fb.backtest(curves, {"m": fb.Model(fb.Naive(), engine="numpy")}, 3).plot()
    figure.draw_without_rendering()
    for ax in figure.axes:
        box = ax.yaxis.label.get_window_extent()
        assert 0 <= box.y0 and box.y1 <= figure.bbox.height and 0 <= box.x0
        assert ax.get_ylabel().endswith("in ug/m3")


def test_every_result_draws_on_given_axes(days):
    model = fb.Model(engine="numpy")
    fit, fits = model.fit(days), fb.fit_many({"a": days, "b": days}, model)
    tested = fb.backtest(days, {"m": model}, 2)
    for result in (fit, fit.simulate(n_paths=20), tested, fits, fits.forecast()):
        figure = Figure()
        left, right = figure.subplots(1, 2)
        assert result.plot(ax=left) is figure and left.lines and not right.has_data()
    with pytest.raises(fb.DataError, match="must be matplotlib Axes"):
        fit.plot(ax="left")


def test_a_panel_draws_the_series_that_are_named(days):
    panel = {"a": days, "b": days.to_frame() * 2}
    forecasts = fb.fit_many(panel, fb.Model(engine="numpy")).forecast()
    assert [ax.get_title() for ax in forecasts.plot().axes] == ["a", "b"]
    (ax,) = forecasts.plot("b").axes
    np.testing.assert_array_equal(ax.lines[-1].get_ydata(), forecasts["b"].mean.iloc[0])
    with pytest.raises(fb.DataError, match="nothing to draw for c"):
        forecasts.plot(["a", "c"])
