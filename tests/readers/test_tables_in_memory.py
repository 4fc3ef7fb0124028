"""A table in Python gives what the same table gives in a file."""

import importlib.util
import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import functs_bridge as fb

MODEL = fb.Model(engine="numpy")
DAYS = pd.date_range("2024-01-01", periods=40, name="date")
HOURS = pd.date_range("2024-01-01", periods=40 * 24, freq="60min", name="ds")
VALUES = np.random.default_rng(0).normal(10, 3, (40, 24)).round(2)
WIDE = pd.DataFrame(VALUES, DAYS)
NAMED = WIDE.add_prefix("h")
RECORD = pd.DataFrame({"ds": HOURS, "y": VALUES.ravel()})
LONG = WIDE.rename_axis(columns="hour").stack().rename("load")
YEARS = WIDE.set_axis(pd.RangeIndex(1980, 2020, name="Year"))


class LikePolars:
    """What polars offers without pyarrow."""

    def __init__(self, frame):
        self.columns, self._frame = list(frame.columns), frame

    def to_dict(self, *, as_series):
        return {
            name: [x.to_pydatetime() if hasattr(x, "tz") else x for x in column]
            for name, column in self._frame.items()
        }


class LikeLazyPolars:
    def __init__(self, frame):
        self.collect, self.lazy = lambda: LikePolars(frame), lambda: self


class LikeArrow:
    def __init__(self, frame):
        self.column_names, self.to_pandas = list(frame.columns), lambda: frame
        self.columns = []


# Debian has neither library, so the stand-ins serve there.
as_polars, as_lazy_polars, as_arrow = LikePolars, LikeLazyPolars, LikeArrow
if importlib.util.find_spec("polars"):
    import polars
    import pyarrow

    as_polars, as_arrow = polars.from_pandas, pyarrow.Table.from_pandas

    def as_lazy_polars(frame):
        return as_polars(frame).lazy()


def spelt(form):
    return WIDE.set_axis(DAYS.strftime(form))


TABLES = {
    "newest first": WIDE[::-1],
    "text dates, newest first": spelt("%m/%d/%Y")[::-1],
    "text dates, sorted as text": spelt("%d.%m.%Y").sort_index(),
    "month names": spelt("%d %b %Y").sort_index(),
    "columns sorted as text": NAMED.sort_index(axis=1),
    "times sorted as text": WIDE.rename(columns="{}:00".format).sort_index(axis=1),
    "points running down": WIDE.iloc[:, ::-1],
    "a total beside the points": NAMED.assign(total=WIDE.sum(axis=1)),
    "a curve in each column": WIDE.T.rename_axis("hour"),
    "a column of dates": WIDE.reset_index(),
    "dates last": NAMED.assign(day=DAYS.date).reset_index(drop=True),
    "a column of text dates": spelt("%d/%m/%Y").reset_index()[::-1],
    "a column of packed dates": spelt("%Y%m%d").reset_index().astype({"date": int}),
    "a column of years": YEARS.reset_index(),
    "a record": RECORD,
    "a shuffled record": RECORD.sample(frac=1, random_state=0),
    "a record with a name": RECORD.assign(unique_id="meter"),
    "a record of text": RECORD.astype(str),
    "a record with an index": RECORD.set_index("ds"),
    "a series": RECORD.set_index("ds")["y"],
    "long": LONG.reset_index(),
    "long, by date": LONG.reset_index(level="hour"),
    "stacked": LONG,
    "year, age and rate": YEARS.rename_axis(columns="Age")
    .stack()
    .rename("Rate")
    .reset_index(),
}


@pytest.mark.parametrize("table", TABLES.values(), ids=TABLES.keys())
def test_a_table_gives_what_its_csv_gives(table):
    labelled = table.index.names != [None]
    from_file = fb.read_curves(io.StringIO(table.to_csv(index=labelled)))
    for curves in (fb.Curves(table), fb.read_curves(table)):
        np.testing.assert_array_equal(curves.values, VALUES)
        np.testing.assert_array_equal(curves.grid, np.arange(24))
        assert list(curves.index) == list(from_file.index)


@pytest.mark.parametrize("table", [NAMED.reset_index(), RECORD], ids=["wide", "long"])
@pytest.mark.parametrize(
    "convert",
    [
        as_polars,
        as_lazy_polars,
        as_arrow,
        lambda frame: frame.to_dict("list"),
        lambda frame: frame.to_dict("records"),
        lambda frame: frame.to_records(index=False),
    ],
)
def test_tables_of_other_libraries_keep_their_dates(convert, table):
    curves = MODEL.fit(convert(table)).curves
    np.testing.assert_array_equal(curves.values, VALUES)
    assert list(curves.index) == list(DAYS)


def test_an_xarray_has_its_curves_along_time():
    array = xr.DataArray(VALUES, {"when": DAYS.values, "hour": np.arange(24)})
    record = xr.DataArray(VALUES.ravel(), {"time": HOURS.values})
    dataset = array.T.to_dataset(name="load")
    for data in (array, array.T, array.expand_dims("site"), dataset, record):
        np.testing.assert_array_equal(fb.Curves(data).values, VALUES)
        assert list(fb.Curves(data).index) == list(DAYS)
    rates = xr.DataArray(VALUES.T, {"age": np.arange(24), "year": YEARS.index.values})
    np.testing.assert_array_equal(fb.Curves(rates).values, VALUES)
    with pytest.raises(fb.DataError, match="site.*sel"):
        fb.Curves(array.expand_dims(site=2))


def test_a_column_of_stamps_keeps_its_zone():
    table = RECORD.assign(ds=HOURS.tz_localize("Europe/Vienna"))
    times = MODEL.fit(as_polars(table)).forecast().to_frame()["time"]
    assert str(times.dt.tz) == "Europe/Vienna"


def test_masks_hold_inside_lists():
    masked = np.ma.masked_equal([[1, -9], [3, 4]], -9)
    for data in (list(masked), tuple(masked), [list(row) for row in masked]):
        np.testing.assert_array_equal(fb.Curves(data).values, [[1, np.nan], [3, 4]])


def test_packed_dates_have_weekdays():
    weekly = WIDE.add(8.0 * (DAYS.day_of_week >= 5), axis=0)
    packed = weekly.set_axis(DAYS.strftime("%Y%m%d").astype(int))
    got, right = (MODEL.fit(data).forecast(7).mean for data in (packed, weekly))
    np.testing.assert_allclose(got, right)


def test_numbered_labels_are_sorted_unless_they_start_again():
    days = WIDE.set_axis([f"day {i}" for i in range(40)])
    weeks = WIDE.set_axis([f"week {(i + 30) % 52 + 1}" for i in range(40)])
    for table in (days.sort_index(), days[::-1], weeks):
        np.testing.assert_array_equal(fb.Curves(table).values, VALUES)


def test_row_numbers_that_run_down_are_not_taken_for_time():
    with pytest.raises(fb.DataError, match="oldest to newest"):
        fb.Curves(pd.DataFrame(VALUES)[::-1])


def test_dates_that_nothing_settles_are_refused():
    with pytest.raises(fb.DataError, match="day or the month first.*to_datetime"):
        fb.Curves(WIDE[:2].set_axis(["01/02/2024", "03/04/2024"]))


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y"])
@pytest.mark.parametrize("in_column", [False, True])
def test_the_history_settles_the_dates_of_an_update(form, in_column):
    table, cause = spelt(form), spelt(form)[3] ** 2
    table = table.reset_index() if in_column else table
    fit = MODEL.fit(table[:35], {"x": cause[:35]})
    updated = fit.update(table[35:36], {"x": cause[35:36]})
    assert updated.curves.index[-1] == pd.Timestamp("2024-02-05")


def test_a_covariate_is_read_by_the_same_rules():
    cause = pd.Series(np.random.default_rng(1).normal(size=40), DAYS, name="x")
    right = MODEL.fit(WIDE, {"x": cause}).forecast().mean
    for data in (
        cause.set_axis(DAYS.strftime("%m/%d/%Y"))[::-1],
        cause[::-1].reset_index(),
        as_polars(cause[::-1].reset_index()),
        as_polars(cause.to_frame()),
        xr.DataArray(cause[::-1]),
    ):
        np.testing.assert_allclose(MODEL.fit(WIDE, {"x": data}).forecast().mean, right)


@pytest.mark.parametrize("table", [WIDE[::-1], WIDE.reset_index()[::-1]])
def test_an_array_is_not_matched_with_rows_that_were_sorted(table):
    with pytest.raises(fb.DataError, match="reordered"):
        MODEL.fit(table, {"x": np.sqrt(np.arange(40))})


def test_a_record_with_several_columns_is_not_taken_for_curves_in_silence():
    table = RECORD.assign(heat=VALUES.ravel()[::-1])
    with pytest.raises(fb.DataError, match="'y', 'heat'.*read_curves"):
        fb.Curves(table)
    with pytest.warns(fb.DataWarning, match="several rows a day"):
        fb.Curves(table.set_index("ds"))
    np.testing.assert_array_equal(fb.read_curves(table, value="y").values, VALUES)


def test_the_named_constructors_read_text_dates():
    long = LONG.reset_index()[::-1]
    long = long.assign(date=long["date"].dt.strftime("%m/%d/%Y"))
    series = pd.Series(VALUES.ravel(), HOURS.strftime("%d.%m.%Y %H:%M"))
    for curves in (
        fb.Curves.from_long(as_polars(long), "date", "hour", "load"),
        fb.Curves.from_series(series),
        fb.Curves.from_series(as_polars(RECORD)),
    ):
        np.testing.assert_array_equal(curves.values, VALUES)
        assert list(curves.index) == list(DAYS)


def test_years_in_the_headers_are_turned_or_doubted():
    sideways = YEARS.T
    curves = fb.Curves(sideways.rename_axis("Age"))
    np.testing.assert_array_equal(curves.values, VALUES)
    assert list(curves.index) == list(YEARS.index)
    for table in (sideways, sideways.to_dict("list")):
        with pytest.warns(fb.DataWarning, match="look like years.*table.T"):
            fb.Curves(table)
    with pytest.warns(fb.DataWarning, match="look like years.*'point'"):
        fb.read_curves(io.StringIO(sideways.rename_axis("Alter").to_csv()))
    turned = fb.read_curves(io.StringIO(sideways.rename_axis("point").to_csv()))
    np.testing.assert_array_equal(turned.values, VALUES)


def test_half_precision_is_read(hourly):
    series = pd.Series(hourly.times.hour, hourly.times).astype("float16")
    assert fb.read_curves(series).values.tolist() == [list(range(24))] * 3


if importlib.util.find_spec("pyarrow"):  # Debian has none

    @pytest.mark.parametrize("read", [fb.read_curves, fb.Curves.from_series])
    @pytest.mark.parametrize("in_index", [False, True])
    def test_arrow_backed_stamps_keep_their_named_zone(hourly, read, in_index):
        times = pd.Series(hourly.times.tz_localize("Europe/Vienna"))
        frame = pd.DataFrame({"time": times, "load": hourly.values})
        frame = frame.convert_dtypes(dtype_backend="pyarrow")
        curves = read(frame.set_index("time") if in_index else frame)
        hourly.check(curves)
        assert curves._clock.zone == "Europe/Vienna"

    def test_tables_of_two_time_units_keep_their_zone(hourly):
        load = pd.Series(hourly.values, hourly.times.tz_localize("Europe/Vienna"))
        parts = [load[:30].to_frame(), load[30:].to_frame()]
        parts = [
            x.set_axis(x.index.as_unit(unit)) for x, unit in zip(parts, ("s", "ns"))
        ]
        assert fb.read_curves(parts)._clock.zone == "Europe/Vienna"
