"""A table is written in the format of its name, and users' text stays text."""

import gzip
import json
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest

from functs_bridge import DataError
from functs_bridge.utils import table_files
from functs_bridge.utils.table_files import write_table

TEXTS = ["=1+1", "#N/A", "007", "Łódź\ta\x1b"]
FRAME = pd.DataFrame(
    {
        "=series": TEXTS,
        "curve": pd.date_range("2024-03-30", periods=4),
        "time": pd.date_range("2024-03-30", periods=4, tz="Europe/Vienna"),
        "month": pd.period_range("2024-01", periods=4, freq="M"),
        "lags": pd.array([1, None, 3, 4], dtype="Int64"),
        "mean": [1 / 3, -1e-20, np.nan, 2.0],
    }
)


@pytest.mark.parametrize(
    "name", ["a.csv", "a.TSV", "a.gz", "a.tsv.gz", "a.csv.bz2", "a.csv.xz", "a.txt"]
)
def test_pandas_reads_back_delimited_text(tmp_path, name):
    write_table(FRAME, tmp_path / name)
    found = pd.read_csv(
        tmp_path / name,
        sep="\t" if "tsv" in name.lower() else ",",
        dtype=str,
        keep_default_na=False,
    )
    assert found["'=series"].tolist() == ["'=1+1", *TEXTS[1:]]
    means = [float(text or "nan") for text in found["mean"]]
    np.testing.assert_array_equal(means, FRAME["mean"])


def test_json_keeps_text_digits_and_zones(tmp_path):
    write_table(FRAME, tmp_path / "a.json.gz")
    rows = json.loads(gzip.decompress((tmp_path / "a.json.gz").read_bytes()))
    assert [row["=series"] for row in rows] == TEXTS
    assert [row["mean"] for row in rows] == [1 / 3, -1e-20, None, 2.0]
    assert [row["lags"] for row in rows] == [1, None, 3, 4]
    assert rows[3]["time"] == "2024-04-02T00:00:00+02:00"
    assert rows[3]["month"] == "2024-04"


def test_a_workbook_has_text_numbers_and_dates_and_no_formula(tmp_path):
    write_table(FRAME, tmp_path / "a.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "a.xlsx").active
    assert {cell.data_type for cell in sheet["A"]} == {"s"}
    assert [cell.value for cell in sheet["A"]][:4] == ["=series", *TEXTS[:3]]
    assert sheet["A5"].value == r"Łódź\ta\x1b"
    assert sheet["B2"].value == pd.Timestamp("2024-03-30")
    assert sheet["C2"].value == "2024-03-30T00:00:00+01:00"
    assert [sheet["F3"].value, sheet["F4"].value] == [-1e-20, None]


def test_a_table_too_long_for_a_sheet_is_refused(tmp_path):
    with pytest.raises(DataError, match="Write .csv or .parquet"):
        write_table(pd.DataFrame({"x": np.zeros(2**20)}), tmp_path / "a.xlsx")
    assert not list(tmp_path.iterdir())


def test_parquet_gets_columns_of_one_type(tmp_path):
    pytest.importorskip("pyarrow", reason="Debian has no Parquet library")
    write_table(FRAME.assign(mixed=[1, "a", None, 2.5]), tmp_path / "a.parquet")
    saved = pd.read_parquet(tmp_path / "a.parquet")
    assert saved["=series"].tolist() == TEXTS
    assert saved["mixed"].dropna().tolist() == ["1", "a", "2.5"]
    assert saved["time"].tolist() == FRAME["time"].tolist()
    assert str(saved["time"].dt.tz) == "Europe/Vienna"


@pytest.mark.parametrize(
    "name, message",
    [("a.xls", "cannot be written as .xls"), ("a.parquet", r"bridge\[parquet\]")],
)
def test_a_format_that_cannot_be_written_is_refused_before_any_reading(
    run_command, monkeypatch, name, message
):
    monkeypatch.setattr(table_files, "find_spec", lambda name: None)
    result = run_command("forecast", "absent.csv", "--output", name)
    assert result.exit_code == 2 and re.search(message, result.stderr)
