"""What the pages say, on series whose answers are known."""

import html
import re

import numpy as np
import pandas as pd
import pytest

import functs_bridge as fb

pytestmark = pytest.mark.filterwarnings("ignore::functs_bridge.DataWarning")
MEAN = fb.Model(fb.Mean(), season=None, outliers="keep", engine="numpy")
NAIVE = fb.Model(fb.Naive(), outliers="keep", engine="numpy")


def load(noise=1.0, seed=0):
    """Sixty days of 100, and of 150 in the row stamped 18:00, with noise."""
    stamps = pd.date_range("2024-01-01 01:00", periods=60 * 24, freq="60min")
    scale = np.repeat(np.broadcast_to(noise, 60), 24)
    values = 100 + scale * np.random.default_rng(seed).normal(size=len(stamps))
    series = pd.Series(values + 50 * (stamps.hour == 18), stamps, name="load")
    return fb.read_curves(series, stamps="end")


@pytest.fixture
def text(tmp_path):
    def read(result, *forecast, **options):
        fb.report(result, tmp_path / "page.html", *forecast, **options)
        page = (tmp_path / "page.html").read_text(encoding="utf-8")
        body = re.sub("<[^>]*>", "", page.partition("</h1>")[2])
        return " ".join(html.unescape(body).split())

    return read


def test_a_forecast_leads_with_its_peak_at_the_time_that_the_file_has(text):
    said = text(NAIVE.fit(load(0.1)))
    start = r"The forecast of load peaks at about 1(49|50)\S*, "
    start += "at 18:00 on Friday 2024-03-01"
    assert re.match(start, said) and "for repeating last week" in said


def test_a_forecast_with_inputs_of_its_own_gets_no_other_forecasts_parts(text):
    fit = fb.Model(fb.Ridge(), engine="numpy").fit(load())
    assert "Why it differs" in text(fit)
    begun = np.where(np.arange(24) < 6, 130.0, np.nan)
    assert "Why it differs" not in text(fit, fit.forecast(partial=begun))


@pytest.mark.parametrize(
    "transform, values, change",
    [
        ("log", np.outer(0.9 ** np.arange(40), np.arange(1, 9)), "fall by 19.0%"),
        (None, np.add.outer(3.0 * np.arange(40), np.arange(8)), "rise by 6.00"),
    ],
)
def test_a_trend_leads_with_its_change(text, transform, values, change):
    fit = fb.Model(fb.Drift(), transform=transform, engine="numpy").fit(values)
    said = text(fit, fit.forecast(2))
    assert said.startswith(f"From 39 to 41, the curve is forecast to {change} at a")


def test_the_usual_error_in_words_is_that_of_the_table(text):
    fit = MEAN.fit(load(np.arange(60.0)))
    said = text(fit, fit.forecast(5))
    error = re.search(r"missed a reading by (\S+) on average", said)[1]
    assert f"p_value Mean{error}" in said


def test_quantiles_give_the_range_of_the_peak(text):
    fit = NAIVE.fit(load())
    assert "with a chance of 80%" in text(fit, fit.forecast(quantiles=[0.1, 0.9]))


@pytest.mark.parametrize(
    "late_noise, verdict", [(1.0, "to 80% could be chance"), (1.5, "it is too narrow")]
)
def test_a_backtest_says_whether_the_band_held(text, late_noise, verdict):
    curves = load(np.append(np.ones(45), late_noise ** np.arange(1, 16)))
    result = fb.backtest(curves, {"m": NAIVE}, 15, level=80, band="pointwise")
    assert verdict in text(result)


def test_a_backtest_is_set_against_the_baseline_that_is_named(text):
    week = fb.Model(fb.Naive(7), engine="numpy")
    result = fb.backtest(load(), {"week": week, "day": NAIVE, "mean": MEAN}, 12)
    assert "Against day, which repeats the readings of 1 day" in text(result)
    assert "Against week, which repeats" in text(result, baseline="week")
    with pytest.raises(fb.DataError, match="baseline must be"):
        text(result, baseline="month")


def test_a_panel_names_only_the_series_that_need_attention(text):
    flat = fb.Curves(100 + np.random.default_rng(0).normal(size=(60, 8)))
    rising = fb.Curves(flat.values + np.arange(60)[:, None])
    panel = {"sound": flat, "late": flat[:-3], "rising": rising}
    said = text(fb.fit_many(panel, MEAN))
    assert said.startswith("2 series need attention.") and "sound:" not in said
    assert "late: Its last whole curve is 56. Others run to 59." in said
    assert "rising: Repeating the curve before has done better" in said
    said = text(fb.backtest_many(panel, {"mean": MEAN, "naive": NAIVE}, 10))
    assert said.startswith("1 series needs") and "rising: No model beats naive" in said


def test_an_archive_names_the_series_that_got_worse(text, tmp_path):
    readings = {"sound": load(), "worse": load(np.repeat([1, 20], [54, 6]))}
    archive = fb.Archive(tmp_path / "issued.db")
    fits = fb.fit_many({name: own[:40] for name, own in readings.items()}, NAIVE)
    archive.add(fits.forecast(20))
    said = text(archive, observed=readings)
    assert said.startswith("1 series needs attention.") and "sound:" not in said
    assert "worse: It has got worse: since 2024-02-24" in said


def test_a_young_archive_gives_no_all_clear(text, tmp_path):
    archive = fb.Archive(tmp_path / "issued.db")
    archive.add(NAIVE.fit(load()[:56]).forecast(4), "load")
    said = text(archive, observed={"load": load()})
    assert said.startswith("It is too early") and "4 forecasts could be scored" in said


def test_a_panel_shows_no_forecast_that_was_not_delivered(text):
    fits = fb.fit_many({"sound": load(), "late": load()[:50]}, NAIVE)
    said = text(fits, fits.forecast(start="2024-03-02", max_age=3))
    assert "a forecast for 1 series, and none for 1" in said
    assert "The forecast of sound" in said and "The forecast of late" not in said


def test_a_total_that_lacks_a_part_needs_attention(text):
    panel = {"sound": load(), "late": load()[:50]}
    fits = fb.fit_many(panel, NAIVE, totals={"all": None})
    said = text(fits, fits.forecast(start="2024-03-02", max_age=3))
    assert "all: It includes an estimate for late" in said
