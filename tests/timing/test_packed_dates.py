"""Dates packed into whole numbers mean the same as labels and in a file."""

import numpy as np
import pandas as pd
import pytest

import functs_bridge as fb


def table(labels):
    values = np.random.default_rng(0).normal(size=(len(labels), 3))
    return pd.DataFrame(values, pd.Index(labels, name="date"), ["0", "0.5", "2"])


@pytest.mark.parametrize(
    "labels, following",
    [
        ([17720130, 17720131], [17720201, 17720202]),
        ([22501230, 22501231], [22510101, 22510102]),
        ([20240131235930, 20240131235945], [20240201000000, 20240201000015]),
        ([2024013024, 2024013112], [2024013124, 2024020112]),
        ([16000130, 16000131], [16000132, 16000133]),
    ],
)
def test_labels_take_the_years_and_times_that_a_file_does(labels, following):
    fit = fb.Model(fb.Naive(), engine="numpy").fit(fb.Curves(np.eye(2), index=labels))
    assert fit.forecast(2).mean.index.tolist() == following


def test_quarters_in_a_file_are_not_taken_for_serial_numbers():
    quarters = [20231, 20232, 20233, 20234, 20241]
    assert fb.read_curves(table(quarters)).index.tolist() == quarters


def test_a_few_serial_numbers_are_not_taken_for_quarters():
    curves = fb.read_curves(table([20231, 20232, 20233]))
    assert curves.index[0] == pd.Timestamp("1955-05-22")


@pytest.mark.parametrize(
    "step, pack, points",
    [
        ("QS", lambda days: days.year * 10 + days.quarter, 4),
        ("W-MON", lambda days: days.strftime("%G%V").astype(int), 52),
        ("D", lambda days: days.strftime("%Y%j").astype(int), 365),
    ],
)
def test_a_named_column_of_stamps_takes_every_form_that_labels_do(step, pack, points):
    days = pd.date_range("2021-01-01", "2023-12-31", freq=step)
    series = pd.Series(np.arange(len(days), dtype=float), days)
    record = pd.DataFrame({"when": pack(days), "load": series.values})
    curves = fb.read_curves(record, time="when", period="Y")
    assert curves.values.shape == (3, points)
    np.testing.assert_array_equal(curves, fb.Curves.from_series(series, "Y"))
