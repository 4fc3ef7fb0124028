"""Decimal marks, digit groups, and the ways to say that a reading is missing."""

import numpy as np
import pytest

from functs_bridge import DataError, DataWarning

pytestmark = pytest.mark.filterwarnings("error")


def record(*cells, delimiter=";"):
    rows = [f'2024-01-30 {at:02d}:00{delimiter}"{x}"' for at, x in enumerate(cells)]
    return "\n".join([f"time{delimiter}load", *rows])


@pytest.mark.parametrize(
    "cells, values",
    [
        (["1,234.5", "1,000", "2"], [1234.5, 1000, 2]),
        (["1.234,5", "1.000", "2"], [1234.5, 1000, 2]),
        (["1 234,5", "1\u202f000", "-0,5"], [1234.5, 1000, -0.5]),
        (["1'234.5", "12,34,567.5"], [1234.5, 1234567.5]),
        (["1,5E+03", "2,5e-1"], [1500, 0.25]),
        (["−1.5", "(2.5)", "+.5", " 3 "], [-1.5, -2.5, 0.5, 3]),
        (["$1.50", "-$2.25"], [1.5, -2.25]),
        (["4.5%", "5%"], [4.5, 5]),
        (["0,125", "1,250"], [0.125, 1.25]),
    ],
)
def test_one_decimal_mark_serves_the_column(read, cells, values):
    assert read(record(*cells)).values[0].tolist() == values


@pytest.mark.parametrize(
    "cells, delimiter, first",
    [
        (["1,234", "2,345"], ",", 1234),
        (["1,234", "2,345"], ";", 1.234),
        (["1.234", "987", "950", "901"], ";", 1234),
    ],
)
def test_an_unproven_mark_is_warned_of(read, cells, delimiter, first):
    text = record(*cells, delimiter=delimiter)
    with pytest.warns(DataWarning, match="decimal="):
        assert read(text).values[0, 0] == first
    assert {read(text, decimal=mark).values[0, 0] for mark in ".,"} == {1.234, 1234}


def test_other_columns_show_the_mark(read):
    text = "time;a;b\n2024-01-30 00:00;1.234;0,5\n2024-01-30 01:00;2.345;1,5"
    assert read(text, value="a").values.tolist() == [[1234, 2345]]


@pytest.mark.parametrize(
    "word", ["", "-", ".", "NA", "n/e", "No data", "NaN", "#N/A", "#DIV/0!", "null"]
)
def test_usual_words_for_missing(read, word):
    np.testing.assert_array_equal(read(record(1, word, 3)).values, [[1, np.nan, 3]])


def test_other_words_are_missing_with_a_warning(read):
    with pytest.warns(DataWarning, match="'Calib' as missing, first on line 3"):
        assert np.isnan(read(record(1, "Calib", 3)).values[0, 1])
    assert np.isnan(read(record(1, "Calib", 3), na=["calib"]).values[0, 1])


@pytest.mark.parametrize("cell", ["<0.5", "2,5", "1_0", "inf", "1e999", "2 kW"])
def test_a_faulty_number_names_its_line(read, cell):
    text = record("1.5 MW", "2.5 MW", cell) if "W" in cell else record(1.5, 2.5, cell)
    with pytest.raises(DataError, match="line 4 has .*na="):
        read(text)
    assert np.isnan(read(text, na=cell).values[0, 2])


@pytest.mark.parametrize("code", [-200, 9999, -99.9])
def test_a_repeated_extreme_names_the_flag(read, code):
    readings = [3, 9, 27, code, 14, 700, code, 41, 8, 350, 19]
    with pytest.warns(DataWarning, match=f"na={code}"):
        read(record(*readings))
    cells = [f"{x:.2f}".replace(".", ",") for x in readings]
    assert np.isnan(read(record(*cells), na=[code]).values).sum() == 2


def test_zeros_at_night_and_a_single_spike_are_readings(read):
    read(record(0, 0, 0, 510, 520, 530, 540, 550, 560, 0, 0))
    read(record(11, 12, 13, 14, 15, 16, 17, 480))
