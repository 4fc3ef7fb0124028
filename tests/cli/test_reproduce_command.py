import base64
import re

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import functs_bridge as fb
from functs_bridge.cli import main


def reproduce(*words):
    return CliRunner().invoke(main, ["reproduce", "--jobs", "1", *map(str, words)])


@pytest.fixture(scope="module")
def everything(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper") / "new" / "folder"
    result = reproduce("--output", folder, "--runs", 2, "--engine", "numpy")
    assert result.exit_code == 0, result.output
    return folder, result.output


def test_every_table_is_written_in_the_papers_layout(everything):
    shapes = {"6_1": (8, 10), "6_2": (8, 8), "6_3": (2, 10)}
    shapes |= {"7_1_as_published": (5, 4), "7_1": (5, 8)}
    for name, shape in shapes.items():
        table = pd.read_csv(everything[0] / f"table_{name}.csv", index_col="row")
        assert table.shape == shape and table.notna().all(axis=None)
    assert table["p_a"].tolist() == [1, 3, 4, 3, 2]


def test_the_report_holds_every_figure_and_cell_and_links_to_nothing(everything):
    page = (everything[0] / "report.html").read_text(encoding="utf-8")
    sources = re.findall(r'(?:src|href)="([^"]*)"', page)
    images = {
        base64.b64decode(s.removeprefix("data:image/png;base64,")) for s in sources
    }
    assert images == {path.read_bytes() for path in everything[0].glob("*.png")}
    assert len(images) == 4
    assert page.count("<small>(") == len(pd.read_csv(everything[0] / "comparison.csv"))
    assert f">numpy</th><td>{np.__version__}<" in page and ">seed</th><td>2015<" in page


def test_unchecked_cells_are_marked_and_counted_apart(everything):
    cells = pd.read_csv(everything[0] / "comparison.csv")
    unchecked = cells["status"] == "unchecked"
    assert unchecked.tolist() == cells["expected"].isna().tolist()
    assert cells["reason"][unchecked].notna().all()
    counts = cells[unchecked].groupby("table").size().to_dict()
    assert counts == {"7.1": 20, "ratios": 2, "6.3": 3}
    page = (everything[0] / "report.html").read_text(encoding="utf-8")
    assert page.count('<td class="unchecked"') == 25
    for text in (page, everything[1]):
        assert "204 match, 0 differ for a known reason, 25 are unchecked" in text


def test_the_output_says_that_fpex_is_left_out_and_where_its_data_is(everything):
    page = (everything[0] / "report.html").read_text(encoding="utf-8")
    for text in (page, everything[1]):
        assert "left out" in text and "SonmezOzan/Prediction_fPCA" in text


def test_the_report_of_an_r_run_records_the_r_versions(tmp_path):
    assert reproduce("scalar", "--output", tmp_path, "--runs", 2).exit_code == 0
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for name in ("R", "fda", "vars", "rpy2"):
        assert re.search(rf">{name}</th><td>\d+\.\d", page)


def test_a_cell_that_should_match_and_does_not_exits_1(tmp_path, monkeypatch):
    scaled = fb.Curves(1.1 * fb.datasets.pm10().to_frame())
    monkeypatch.setattr(fb.datasets, "pm10", lambda: scaled)
    result = reproduce("pm10", "--output", tmp_path, "--engine", "numpy")
    assert result.exit_code == 1
    assert re.search(
        r"k = 0, MSE_a: 1\.45\d* is not within 0.015 of 1.33", result.output
    )
    assert "Table 7.1 as published, k = 15, MSE_b" in result.output
    assert 'class="mismatch"' in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "words, message",
    [
        (["far", "--runs", 0], "runs must be"),
        (["far", "--temperatures", "graz.csv"], "only pm10"),
        (["pm10", "--temperatures", "absent.csv"], "absent.csv"),
        (["tables"], "farma"),
    ],
)
def test_bad_input_exits_2(tmp_path, words, message):
    result = reproduce(*words, "--output", tmp_path, "--engine", "numpy")
    assert result.exit_code == 2 and message in result.output


def test_a_file_in_place_of_the_folder_exits_2(tmp_path):
    (tmp_path / "taken").touch()
    result = reproduce("--output", tmp_path / "taken", "--engine", "numpy")
    assert result.exit_code == 2 and "cannot write into" in result.output
