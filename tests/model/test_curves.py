import pickle

import numpy as np
import pandas as pd
import pytest

import functs_bridge as fb


def next_labels(index, h=2):
    values = np.random.default_rng(0).normal(size=(len(index), 3))
    fit = fb.Model(fb.Naive(), engine="numpy").fit(fb.Curves(values, index=index))
    return list(fit.forecast(h).mean.index)


def dates(*texts, **options):
    return list(pd.DatetimeIndex(texts, **options))


@pytest.mark.parametrize(
    "index, expected",
    [
        (range(5), [5, 6]),
        ([1990, 1995, 2000], [2005, 2010]),
        (["2024-02-26", "2024-02-27", "2024-02-28"], dates("2024-02-29", "2024-03-01")),
        (pd.bdate_range("2024-01-01", "2024-01-18"), dates("2024-01-19", "2024-01-22")),
        (dates("2024-01-01", "2024-01-08"), dates("2024-01-15", "2024-01-22")),
        (dates("2023-02-01", "2023-03-01"), dates("2023-04-01", "2023-05-01")),
        (dates("2023-11-30", "2023-12-31"), dates("2024-01-31", "2024-02-29")),
        (dates("2022-01-01", "2023-01-01"), dates("2024-01-01", "2025-01-01")),
        (
            dates("2024-03-29", "2024-03-30", tz="Europe/Vienna"),
            dates("2024-03-31", "2024-04-01", tz="Europe/Vienna"),
        ),
        (
            pd.period_range("2023-10", "2023-12", freq="M"),
            [pd.Period("2024-01"), pd.Period("2024-02")],
        ),
        (["week 08", "week 09"], ["week 10", "week 11"]),
        (["spring", "summer"], ["summer+1", "summer+2"]),
    ],
)
def test_forecasts_carry_the_next_labels(index, expected):
    assert next_labels(index) == expected


@pytest.mark.parametrize("h", [300, 700])
def test_dates_never_wrap_round_at_the_end_of_the_calendar(h):
    years = pd.DatetimeIndex(np.array(["2022", "2023"], "datetime64[ns]"))
    with pytest.raises(fb.DataError, match="past the last that pandas can hold"):
        next_labels(years, h)


def test_a_frame_gives_its_index_and_columns():
    frame = pd.DataFrame([[1, 2], [3, None]], index=[2001, 2002], columns=["0.5", "2"])
    curves = fb.Curves(frame)
    assert list(curves.grid) == [0.5, 2] and list(curves.index) == [2001, 2002]
    np.testing.assert_array_equal(curves.values, [[1, 2], [3, np.nan]])


def test_masked_and_nullable_values_are_missing():
    masked = np.ma.masked_equal([[1.0, -9], [3, 4]], -9)
    nullable = pd.DataFrame([[1, None], [3, 4]], dtype="Int64")
    for data in (masked, nullable):
        np.testing.assert_array_equal(fb.Curves(data).values, [[1, np.nan], [3, 4]])


def test_curves_cannot_be_changed_even_after_pickling():
    values = np.ones((2, 3))
    curves = fb.Curves(values)
    values[0, 0] = 5
    for copy in (curves, pickle.loads(pickle.dumps(curves))):
        assert copy.values[0, 0] == 1
        with pytest.raises(ValueError, match="read-only"):
            copy.values[0, 0] = 2


def test_only_a_slice_that_reaches_the_end_is_in_progress(days):
    curves = fb.Curves(days.to_frame(), in_progress=True)
    assert curves[-5:].in_progress and not curves[:-1].in_progress
    assert len(curves["2024-01-03":"2024-01-05"]) == 3


@pytest.mark.parametrize(
    "arguments, message",
    [
        (([[1, np.inf], [1, 2]],), "inf at row 0, column 1"),
        (([[1, "high"], [1, 2]],), "'high' at row 0, column 1"),
        (([[1, 2j], [1, 2]],), "real numbers"),
        (([[1, 2, 3], [1, 2]],), "different lengths"),
        (([1, 2, 3],), "from_series"),
        ((pd.DataFrame({"Year": [1, 2, 3], "Jan": 5, "Feb": 6}),), "set_index"),
        (("station.csv",), "read_curves"),
        (([[1, 2], [3, 4]], [1, 0]), "increasing"),
        (([[1, 2], [3, 4]], [1, 2, 3]), "transpose"),
        (([[1, 2], [3, 4]], None, [7, 7]), "7 stands twice"),
        (([[1, 2], [3, 4]], None, ["2024-01-02", "2024-01-01"]), "oldest to newest"),
    ],
)
def test_bad_curves_are_refused_with_the_cause(arguments, message):
    with pytest.raises(fb.DataError, match=message):
        fb.Curves(*arguments)
