import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import functs_bridge as fb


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


YEARS = {
    "numbers": pd.Index(np.arange(1950, 2000)),
    "dates": pd.to_datetime([f"{year}-01-01" for year in range(1950, 2000)]),
    "periods": pd.PeriodIndex([pd.Period(str(year)) for year in range(1950, 2000)]),
}


@pytest.mark.parametrize("index", YEARS.values(), ids=YEARS)
def test_years_slice_as_text_and_are_not_silently_taken_for_rows(index, recwarn):
    curves = fb.Curves(np.arange(100).reshape(50, 2), index=index)
    assert curves["1960":"1969"].index.equals(index[10:20])
    assert len(curves[:100]) == len(curves[-1983:]) == 50 and not recwarn
    with pytest.warns(fb.DataWarning, match=r"curves\[:'1983'\]"):
        assert len(curves[:1983]) == 50
    with pytest.raises(fb.DataError, match=r"curves\['1960':'1969'\]"):
        curves[1960:1969]
    with pytest.raises(fb.DataError, match="labels such as 1950"):
        curves["spring":]


@pytest.mark.parametrize(
    "arguments, message",
    [
        (([[1, np.inf], [1, 2]],), "inf at row 0, column 1"),
        (([[1, "high"], [1, 2]],), "'high' at row 0, column 1"),
        (([[1, 2j], [1, 2]],), "real numbers"),
        (([[1, 2, 3], [1, 2]],), "different lengths"),
        (([1, 2, 3],), "from_series"),
        (([[1, 2], [3, 4]], None, ["01/31/2024", "01/30/2024"]), "oldest to newest"),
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


def test_arrays_and_curves_never_import_the_readers():
    script = """
import sys
import numpy as np
from functs_bridge.curves import Curves, as_curves
curves = as_curves(np.ones((3, 2)))
Curves(as_curves(curves), grid=[1, 2])
Curves([[1, 2], [3, 4]], index=[2023, 2024])
assert "functs_bridge.readers" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)
