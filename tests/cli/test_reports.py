"""--output report.html"""

import re
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import functs_bridge as fb

MARKUP = "<script>x</script>"


class Page(HTMLParser):
    def __init__(self, result, status=0):
        super().__init__()
        assert result.exit_code == status and not result.stdout, result.stderr
        self.tags, self.texts, self.addresses = set(), [], []
        self.feed(Path("report.html").read_text(encoding="utf-8"))
        self.text = " ".join(self.texts)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


def numbers(pattern, text):
    return [float(x.replace(",", "")) for x in re.search(pattern, text).groups()]


@pytest.fixture
def report(run_command):
    flags = "--engine numpy --output report.html".split()
    return lambda *words, **options: Page(run_command(*words, *flags), **options)


def test_a_forecasts_page_holds_the_forecast_its_record_and_its_faults(days, report):
    frame = days.to_frame()
    frame.iloc[50, 3] = -999
    frame.to_csv("my days.csv")
    page = report("forecast", "my days.csv", "--outliers", "drop")
    model = fb.Model(outliers="drop", engine="numpy")
    models = {
        "VAR": model,
        "week": fb.Model(fb.Naive(7), outliers="drop", engine="numpy"),
    }
    with pytest.warns(fb.DataWarning):
        forecast = model.fit(frame).forecast(level=90).to_frame()
        own, week = fb.backtest(frame, models, 24, refit=6).summary()["mae"]
    peak = forecast.loc[forecast["mean"].idxmax()]
    stated = numbers(r"(?s)about (\S+), .*? between (\S+) and (\S+),", page.text)
    assert stated == pytest.approx(list(peak[["mean", "lo-90", "hi-90"]]), rel=5e-3)
    stated = numbers(
        r"by (\S+) on average, against (\S+) for repeating last w", page.text
    )
    assert stated == pytest.approx([own, week], rel=5e-3)
    order = ["peaks at", "usual", "The numbers", "2024-02-20 at", "Warnings", "Basis"]
    assert sorted(order, key=page.text.index) == order
    assert "--n-test 24 --refit 6" in page.text
    assert "functs-bridge forecast 'my days.csv' --outliers drop" in page.text


@pytest.mark.parametrize("words", ["forecast", "forecast --statistic max", "backtest"])
def test_a_page_needs_no_other_file_and_shows_markup_as_text(days, report, words):
    pd.DataFrame(days.values, [f"{MARKUP} {i}" for i in range(120)]).to_csv("<b>.csv")
    page = report(*words.split(), "<b>.csv")
    assert not page.tags & {"script", "b", "link"}
    assert f"{MARKUP} 119" in page.text and "from <b>.csv" in page.text
    assert {address[:15] for address in page.addresses} == {"data:image/png;"}


def test_a_history_too_short_to_backtest_still_gets_its_page(days, report):
    days[:2].to_frame().to_csv("short.csv")
    page = report("forecast", "short.csv", "--predictor", "naive")
    assert "No backtest could be run" in page.text
    highest = pytest.approx([days.values[1].max()], rel=5e-3)
    assert numbers(r"peaks at about (\S+),", page.text) == highest


def test_a_panels_page_names_the_series_that_failed(days, report):
    stamps = days.index.repeat(12) + pd.to_timedelta(np.tile(days.grid, 120), unit="h")
    record = pd.DataFrame({"time": stamps, "load": days.values.ravel()})
    both = pd.concat([record.assign(site=MARKUP), record[:12].assign(site="<i>")])
    both.to_csv("all.csv", index=False)
    page = report("forecast", "all.csv", "--by", "site", "--jobs", 1, status=1)
    # Its 12 rows, and the heading of its picture.
    assert page.texts.count(MARKUP) == 13 and "<i> : It failed" in page.text
    assert not page.tags & {"script", "i"}


@pytest.mark.parametrize("command", ["forecast", "backtest"])
def test_python_writes_the_page_of_the_command(days, report, command):
    days.to_frame().to_csv("days.csv")
    page = report(command, "days.csv", "--level", 80)
    curves, model = fb.read_curves("days.csv"), fb.Model(engine="numpy")
    if command == "forecast":
        fit = model.fit(curves)
        fb.report(fit, "own.html", fit.forecast(level=80))
    else:
        models = {"var": model, "naive": fb.Model(fb.Naive(), engine="numpy")}
        fb.report(fb.backtest(curves, models, 24, level=80), "own.html")
    tables = re.findall("<thead.*?</table>", Path("own.html").read_text(), re.S)
    assert tables and all(x in Path("report.html").read_text() for x in tables)
    assert f"functs-bridge {command} days.csv" in page.text


def test_a_report_refuses_what_does_not_go_together(days, tmp_path):
    fit = fb.Model(engine="numpy").fit(days)
    with pytest.raises(fb.DataError, match="a report is of"):
        fb.report(fit.forecast(), tmp_path / "page.html")
    with pytest.raises(fb.DataError, match="need a statistic"):
        fb.report(fit, tmp_path / "page.html", fit.simulate(n_paths=10))
    with pytest.raises(fb.DataError, match="not made by this fit"):
        fb.report(fit, tmp_path / "page.html", fb.forecast(days[:-1], engine="numpy"))
    with pytest.raises(fb.DataError, match="needs its readings"):
        fb.report(fb.Archive(tmp_path / "issued.db"), tmp_path / "page.html")
