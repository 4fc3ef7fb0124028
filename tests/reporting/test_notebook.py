"""Results show as tables in a notebook, and comparisons in words."""

from xml.etree import ElementTree

import numpy as np
import pytest

import functs_bridge as fb
from functs_bridge.reporting.sentences import verdicts

MODEL = fb.Model(engine="numpy")
BASELINES = {
    "naive": fb.Model(fb.Naive(), engine="numpy"),
    "mean": fb.Model(fb.Mean(), engine="numpy"),
}


def rows(result):
    root = ElementTree.fromstring(f"<div>{result._repr_html_()}</div>")
    return [[cell.text for cell in row] for row in root.iter("tr")]


def test_curves_show_their_four_corners(pm10):
    head, first, *middle, last = rows(pm10)
    assert head[:3] == ["date", "0", "0.5"] and head[-1] == "23.5" and len(head) == 14
    assert first[0] == "2010-10-01" and middle[4] == ["… 172 more rows …"]
    assert float(last[-1]) == pytest.approx(pm10.values[-1, -1], rel=1e-3)


def test_a_fit_shows_its_summary(days):
    fit = MODEL.fit(days)
    words = " ".join(cell or "" for row in rows(fit) for cell in row).split()
    assert words == fit.summary().split()


def test_a_forecast_shows_its_times_and_bands(pm10):
    forecast = MODEL.fit(pm10).forecast(level=90)
    head, first, *_ = rows(forecast)
    assert head == list(forecast.to_frame()) and first[2] == "2011-04-01 00:00:00"
    assert float(first[-1]) == pytest.approx(forecast.upper(90).iloc[0, 0], rel=1e-3)


def test_names_and_labels_stay_text(days):
    curves = fb.Curves(days.values, index=[f"<b>&{i}" for i in range(120)])
    result = fb.backtest(curves, {"<i>": MODEL}, 3)
    assert rows(curves)[1][0] == "<b>&0" and rows(result)[1][0] == "<i>"
    assert "<b>&0" in rows(result.fits["<i>"])[0][1]


@pytest.mark.parametrize(
    "n_test, baseline, start",
    [
        (60, "mean", "naive is better than mean: its mean squared error is 9"),
        (60, "naive", "mean is worse than naive"),
        (5, "mean", "Too few test curves to tell naive from mean"),
    ],
)
def test_a_verdict_follows_the_test(days, n_test, baseline, start):
    rising = days.values + np.arange(120)[:, None]
    result = fb.backtest(rising, BASELINES, n_test, refit=10)
    (verdict,) = verdicts(result, baseline)
    assert verdict.startswith(start)


def test_equally_good_models_are_not_told_apart():
    curves = fb.simulate(400, ar=0.5 * np.eye(3), grid=8, seed=0)
    result = fb.backtest(curves, BASELINES, 50, refit=None)
    assert "not clearly different" in next(verdicts(result, "mean"))
