"""The package from an R prompt, and its forecasts as R's objects."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from bridge_support import ROOT, run_r

import functs_bridge as fb

# The page's plain R must give the package's forecast, and the backtest both models.
PAGE_CHECKS = """
stopifnot(all.equal(c(root^2), unname(ahead$mean$y[, 1]), tolerance = 1e-3))
stopifnot(identical(rownames(scores), c("var", "ridge")), all(scores$mse > 0))
stopifnot(file.size("from-r-forecast.png") > 1e4)
cat("Ran on", fit$model$engine, "\\n")
"""


def test_curves_and_forecasts_cross_both_ways(tmp_path):
    script = Path(__file__).with_name("from_r.R").read_text()
    assert run_r(script, tmp_path) == "All checks passed.\n"


def test_the_page_for_r_users_runs_on_both_engines(tmp_path):
    page = (ROOT / "docs" / "tutorials" / "from-r.md").read_text()
    study = "".join(re.findall(r"^```r\n(.*?)^```", page, re.M | re.S)) + PAGE_CHECKS
    printed = run_r(study + study.replace('"r")', '"numpy")'), tmp_path)
    assert re.findall(r"Ran on (\w+)", printed) == ["r", "numpy"]


@pytest.mark.parametrize("h", [1, 3])
@pytest.mark.parametrize("predictor", [fb.VAR(), fb.Ridge(), fb.Drift()], ids=str)
def test_a_forecast_goes_to_r_on_the_datas_grid_and_scale(days, predictor, h):
    years = fb.Curves(days.values, days.grid, range(1901, 2021))
    model = fb.Model(predictor, transform="log", engine="numpy")
    forecast = model.fit(years).forecast(h, level=80)
    objects = forecast.to_r()
    tables = [forecast.mean, forecast.lower(80), forecast.upper(80)]
    assert list(objects) == ["mean", "lo-80", "hi-80"]
    for fts, table in zip(objects.values(), tables):
        assert list(fts.rclass) == ["fts", "fds"]
        assert list(fts.rx2("time")) == list(range(2021, 2021 + h))
        found = fb.Curves.from_r(fts).to_frame()
        pd.testing.assert_frame_equal(found, table, check_index_type=False)


def test_the_command_writes_a_series_or_a_panel_for_plain_r(days, run_command):
    frame = days.to_frame().rename_axis("date")
    frame.to_csv("one.csv")
    panel = {"north": frame, "south": 2 * frame}
    pd.concat(panel, names=["site"]).to_csv("two.csv")
    flags = "--engine numpy --level 80 --horizon 2 --jobs 1".split()
    assert (
        run_command("forecast", "one.csv", *flags, "--output", "1.rds").exit_code == 0
    )
    flags += ["--by", "site", "--output", "2.RDS"]
    assert run_command("forecast", "two.csv", *flags).exit_code == 0
    code = """one <- readRDS("1.rds"); two <- readRDS("2.RDS")
        cat(one[["hi-80"]]$y, two$south[["hi-80"]]$y / 2)"""
    found = np.array(run_r(code, ".").split(), dtype=float).reshape(2, 2, -1)
    expected = fb.forecast(days, h=2, level=80, engine="numpy").upper(80)
    np.testing.assert_allclose(found, [expected, expected], rtol=1e-6)


@pytest.mark.parametrize(
    "words", ["forecast --statistic mean", "forecast --explain", "backtest"]
)
def test_only_a_forecast_of_curves_is_written_for_r(run_command, words):
    data = ROOT / "functs_bridge" / "data" / "pm10.csv"
    done = run_command(*words.split(), data, "--output", "x.rds")
    assert done.exit_code == 2 and "cannot be written as .rds" in done.stderr


def test_a_forecast_is_not_saved_under_the_name_of_a_table(days, tmp_path):
    with pytest.raises(fb.DataError, match="must end in .rds"):
        fb.forecast(days, engine="numpy").save(tmp_path / "forecast.csv")
    assert not list(tmp_path.iterdir())
