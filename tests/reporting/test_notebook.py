"""Results show as tables in a notebook."""

from xml.etree import ElementTree

import pytest

import functs_bridge as fb

MODEL = fb.Model(engine="numpy")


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
    assert head == list(forecast.to_frame()) and first[2] == "2011-04-01 00:00"
    assert float(first[-1]) == pytest.approx(forecast.upper(90).iloc[0, 0], rel=1e-3)


def test_names_and_labels_stay_text(days):
    curves = fb.Curves(days.values, index=[f"<b>&{i}" for i in range(120)])
    result = fb.backtest(curves, {"<i>": MODEL}, 3)
    assert rows(curves)[1][0] == "<b>&0" and rows(result)[1][0] == "<i>"
    assert "<b>&0" in rows(result.fits["<i>"])[0][1]
