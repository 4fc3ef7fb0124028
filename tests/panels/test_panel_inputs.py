"""The forms that a panel comes in."""

import importlib.util

import numpy as np
import pytest

import functs_bridge as fb
from functs_bridge.utils import limits

FORMS = {
    "long": lambda wide, long: long.sample(frac=1, random_state=0),
    "long, indexed": lambda wide, long: long.set_index(["unique_id", "ds"]),
    "long, with more": lambda wide, long: long.assign(price=long["y"] / 2),
    "columns": lambda wide, long: long.to_dict("list"),
    "wide": lambda wide, long: wide,
    "wide, with a column of stamps": lambda wide, long: wide.reset_index(),
    "xarray": lambda wide, long: wide.to_xarray(),
    "mapping": lambda wide, long: dict(wide.items()),
}
if importlib.util.find_spec("polars"):
    import polars
    import pyarrow

    FORMS["polars"] = lambda wide, long: polars.from_pandas(long).lazy()
    FORMS["arrow"] = lambda wide, long: pyarrow.Table.from_pandas(wide.reset_index())


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS.keys())
def test_each_form_gives_each_series_its_own_curves(form, wide, long, model):
    fits = fb.fit_many(form(wide, long), model)
    assert set(fits) == set(wide) and not fits.failures
    for name in wide:
        np.testing.assert_array_equal(fits[name].curves.values.ravel(), wide[name])


def test_names_that_are_numbers_stay_numbers(wide, long, model):
    numbers = {"north": 1, "south": 2, "east": 30}
    for table in (
        wide.rename(columns=numbers),
        long.assign(unique_id=long["unique_id"].map(numbers)),
    ):
        assert set(fb.fit_many(table, model)) == {1, 2, 30}


def test_a_column_that_cannot_be_read_fails_alone(wide, model):
    fits = fb.fit_many(wide.assign(east=np.nan), model)
    assert list(fits) == ["north", "south"] and "no reading" in fits.failures["east"]


def test_a_file_is_read_with_the_options_of_read_curves(wide, long, tmp_path):
    wide.assign(east=None).to_csv(tmp_path / "wide.csv")
    long.rename(columns={"unique_id": "meter"}).to_csv(
        tmp_path / "long.csv", index=False
    )
    with pytest.warns(fb.DataWarning, match="series 'east': it is left out"):
        one = fb.read_panel(tmp_path / "wide.csv", period="W")
    other = fb.read_panel(tmp_path / "long.csv", by="meter", period="W")
    assert list(one) == ["north", "south"] and one["south"].values.shape == (13, 84)
    np.testing.assert_array_equal(one["south"].values, other["south"].values)


def test_tables_that_are_no_panel_are_refused(long):
    with pytest.raises(fb.DataError, match="no column unique_id"):
        fb.fit_many(long.rename(columns={"unique_id": "meter"}))
    with pytest.raises(fb.DataError, match="read_panel"):
        fb.fit_many("meters.csv")
    with pytest.raises(fb.DataError, match="no series"):
        fb.fit_many({})


def test_too_large_a_panel_is_refused_before_any_fit(wide, long, monkeypatch):
    huge = np.broadcast_to(1.0, (10**6, 60))
    with pytest.raises(fb.DataError, match="120,000,000 readings, past the limits"):
        fb.fit_many({"a": huge, "b": huge})
    monkeypatch.setattr(limits, "MAX_SERIES", 2)
    for table in (wide, long):
        with pytest.raises(fb.DataError, match="3 series"):
            fb.forecast_many(table)
