"""How `update` joins new curves to the history, whatever they overlap or skip."""

import warnings

import numpy as np
import pandas as pd
import pytest

import functs_bridge as fb

MODEL = fb.Model(fb.VAR(1, 3), season=None, engine="numpy")
LABELS = {
    "dates": pd.date_range("2024-01-01", periods=120),
    "business days": pd.bdate_range("2024-01-01", periods=120),
    "zoned": pd.date_range("2024-01-01", periods=120, tz="Europe/Vienna"),
    "months": pd.period_range("2000-01", periods=120, freq="M"),
    "years": pd.Index(np.arange(1900, 2020)),
}
ORDERED = pytest.mark.parametrize("index", LABELS.values(), ids=LABELS)


@pytest.fixture
def quiet():
    with warnings.catch_warnings():
        warnings.simplefilter("error", fb.DataWarning)
        yield


@pytest.fixture
def record(days):
    stamps = pd.date_range("2024-01-01", periods=days.values.size, freq="120min")
    return pd.Series(days.values.ravel(), stamps)


def cut(record):
    return fb.Curves.from_series(record)


def assert_alike(fit, expected):
    np.testing.assert_array_equal(fit.curves.values, expected.curves.values)
    ours, theirs = (x.forecast(2, 80).to_frame() for x in (fit, expected))
    pd.testing.assert_frame_equal(ours, theirs)


@pytest.mark.parametrize("start", [0, 20, 90, 99])
@pytest.mark.parametrize("kind", [*LABELS, "text", "none"])
def test_an_overlap_adds_only_what_is_new(days, quiet, kind, start):
    index = [f"run {i}" for i in range(120)] if kind == "text" else LABELS.get(kind)
    table = days.values if kind == "none" else pd.DataFrame(days.values, index)
    fit = MODEL.fit(table[10:100])
    updated = fit.update(table[start:])
    assert_alike(updated, fit.update(table[100:]))
    assert_alike(updated.update(table[start:110]), updated)


@ORDERED
def test_late_curves_and_readings_fill_their_gaps(days, quiet, index):
    frame = pd.DataFrame(days.values, index)
    holed = frame.drop(index[104:107]).copy()
    holed.iloc[101, 3:] = np.nan
    fit = MODEL.fit(frame[:100])
    early = fit.update(holed[100:])
    early.forecast(level=80)
    assert_alike(early.update(frame[101:108]), fit.update(frame[100:]))


@pytest.mark.parametrize("predictor", [fb.Ridge(), fb.Kernel()])
@pytest.mark.parametrize("labelled", [True, False])
def test_saved_readings_yield_only_to_a_revision(days, predictor, labelled):
    right = days.to_frame() if labelled else pd.DataFrame(days.values)
    wrong = right.copy()
    wrong.iloc[104, 3] += 5
    fit = fb.Model(predictor, engine="numpy").fit(right[:100])
    early = fit.update(wrong[100:110])
    early.forecast(level=80)
    given = right[102:] if labelled else right.to_numpy()[102:]
    with pytest.warns(fb.DataWarning, match="1 of 96 readings differ.*revise=True"):
        assert_alike(early.update(given), fit.update(wrong[100:]))
    assert_alike(early.update(given, revise=True), fit.update(right[100:]))


def test_a_revision_may_change_the_first_curve_and_erases_nothing(days):
    revised = days.to_frame() + 1
    revised.iloc[5] = np.nan
    fit = MODEL.fit(days).update(revised, revise=True)
    np.testing.assert_array_equal(fit.curves.values, revised.fillna(days.to_frame()))


@pytest.mark.parametrize("night", [0, 8], ids=["load", "solar"])
def test_an_overlap_that_mostly_differs_is_another_series(days, night):
    frame = days.to_frame()
    frame.iloc[:, :night] = 0
    with pytest.raises(fb.DataError, match="another series"):
        MODEL.fit(frame[:100]).update(1.01 * frame[97:])


def test_another_series_is_told_from_the_morning_alone(record):
    with pytest.raises(fb.DataError, match="9 of 9 readings differ"):
        MODEL.fit(cut(record[:1209])).update(cut(0.7 * record[1200:]))


def test_rounded_readings_are_the_same_series(days):
    with pytest.warns(fb.DataWarning, match="readings differ"):
        fit = MODEL.fit(days.values[:100]).update(days.values[95:].round(3))
    assert len(fit.curves) == 120


@pytest.mark.parametrize("start, row", [(0, 99), (0, 0), (95, 95), (99, 99)])
def test_a_correction_does_not_hide_an_unlabelled_overlap(days, quiet, start, row):
    values = days.values.copy()
    values[row, 3] += 1
    fit = MODEL.fit(days.values[:100]).update(values[start:], revise=True)
    np.testing.assert_array_equal(fit.curves.values, values)


@pytest.mark.filterwarnings("ignore:the new curve has no label")
@pytest.mark.parametrize("size", [1, 2, 5])
def test_coarse_readings_that_agree_by_chance_are_no_overlap(size):
    moves = np.random.default_rng(0).choice([-1, 0, 1], (260, 8), p=[0.1, 0.8, 0.1])
    values = 50.0 + moves.cumsum(axis=0)
    fit = MODEL.fit(values[:160])
    for row in range(160, 260, size):
        fit = fit.update(values[row : row + size], reestimate=False)
    np.testing.assert_array_equal(fit.curves.values, values)


@ORDERED
@pytest.mark.parametrize("rows", [[119], [99, 100, 119], [100, 118, 119]])
def test_a_stray_label_far_ahead_is_refused(days, index, rows):
    frame = pd.DataFrame(days.values, index)
    with pytest.raises(fb.DataError, match="far past"):
        MODEL.fit(frame[:100]).update(frame.iloc[rows])


@ORDERED
@pytest.mark.parametrize("rows", [[105], [117, 118, 119]])
def test_a_holiday_or_a_resumed_series_is_no_stray(days, index, rows):
    frame = pd.DataFrame(days.values, index)
    fit = MODEL.fit(frame[:100]).update(frame.iloc[rows])
    assert list(fit.curves.index[100:]) == list(index[rows])


@pytest.mark.filterwarnings("ignore:there are no readings")
@pytest.mark.parametrize("count, later", [(1, 3), (1, 30), (12, 90), (60, 200)])
def test_stamped_readings_far_ahead_are_refused(record, count, later):
    stray = record[1212 : 1212 + count].shift(later, freq="D")
    with pytest.raises(fb.DataError, match="far past"):
        MODEL.fit(cut(record[:1200])).update(cut(pd.concat([record[1188:1212], stray])))


def test_an_outage_is_filled_in_until_its_readings_come(record):
    heat = record.shift(12, fill_value=20) ** 2
    fit = MODEL.fit(cut(record[:960]), {"x": cut(heat[:960])})
    with pytest.warns(fb.DataWarning, match="skip 2024-03-21.* and 35 more"):
        early = fit.update(cut(record[-12:]), {"x": cut(heat[-12:])})
    late = cut(record[960:]), {"x": cut(heat[960:])}
    assert_alike(early.update(*late), fit.update(*late))


@pytest.mark.parametrize("blank", [slice(1224, 1248), slice(-24, None)])
def test_blank_days_get_a_warning(record, blank):
    record = record.copy()
    record.iloc[blank] = np.nan
    with pytest.warns(fb.DataWarning, match="no reading"):
        MODEL.fit(cut(record[:1200])).update(cut(record[1200:]))


@pytest.mark.parametrize("end", [1212, 1203], ids=["day", "morning"])
def test_blank_times_in_a_short_file_are_not_points(record, quiet, end):
    fit, new = MODEL.fit(cut(record[:1200])), record[1200:end]
    hours = pd.date_range(new.index[0], periods=2 * len(new), freq="60min")
    updated = fit.update(cut(new.reindex(hours)))
    read = updated.forecast().mean if end < 1212 else updated.curves.to_frame()[-1:]
    np.testing.assert_array_equal(read.iloc[0, : len(new)], new)


def test_a_reading_at_a_time_that_was_always_blank_is_refused(record):
    hourly = record.asfreq("60min")
    fit, new = MODEL.fit(cut(hourly[:2400])), hourly[2400:2424].copy()
    new.iloc[5] = new.iloc[4]
    with pytest.raises(fb.DataError, match="24 points.*fitted on 12"):
        fit.update(cut(new))


@pytest.mark.parametrize("zone", ["Europe/Vienna", "America/New_York"])
def test_stamps_in_another_zone_than_the_models_get_a_warning(days, zone):
    stamps = pd.date_range("2024-01-01", periods=1440, freq="60min", tz=zone)
    record = pd.Series(days.values.ravel(), stamps)
    fit, new = MODEL.fit(cut(record[:1200])), record[1200:].tz_convert("UTC")
    with pytest.warns(fb.DataWarning, match=f"timezone='{zone}'"):
        fit.update(new[24:])
    mended = fit.update(fb.read_curves(new, timezone=zone))
    np.testing.assert_array_equal(mended.curves.values.ravel(), record)


def test_a_weekend_in_a_short_file_adds_no_curves(record, quiet):
    record = record[record.index.day_of_week < 5]
    fit = MODEL.fit(cut(record[:"2024-04-11"]))
    fit = fit.update(cut(record["2024-04-12":"2024-04-15"]))
    assert fit.curves.index.equals(pd.bdate_range("2024-01-01", "2024-04-15"))


def test_late_readings_leave_the_curve_in_progress_as_it_is(record):
    holed = record[:1206].drop(record.index[1190:1193])
    fit = MODEL.fit(cut(record[:1080]))
    late = fit.update(cut(holed[1080:])).update(cut(record[1188:1194]))
    assert_alike(late, fit.update(cut(record[1080:1206])))


def test_labels_that_fit_no_gap_are_refused(days):
    frame = days.to_frame()
    with pytest.raises(fb.DataError, match="none is missing"):
        MODEL.fit(frame[:100]).update(frame[95:].shift(720, freq="min"))
    with pytest.raises(fb.DataError, match="before the model's first"):
        MODEL.fit(frame[20:]).update(frame[:10])
    with pytest.raises(fb.DataError, match="season of 3"):
        fb.Model(season=3).fit(frame.drop(frame.index[5])).update(frame)


@pytest.fixture
def caused():
    """Curves at three times the previous value of a cause, whose last value is 5."""
    random = np.random.default_rng(0)
    cause = np.append(random.normal(size=100), 5)
    values = 0.1 * random.normal(size=(101, 12)) + 3 * np.roll(cause, 1)[:, None]
    fit = fb.Model(engine="numpy").fit(values[:100], {"x": pd.Series(cause[:100])})
    return fit, values, cause


@pytest.mark.parametrize("start", [0, 1, 97, 100])
@pytest.mark.parametrize("column", [list, tuple, np.array, pd.Series])
@pytest.mark.parametrize(
    "table",
    [np.ndarray.tolist, list, tuple, np.ma.array, pd.DataFrame, fb.Curves],
    ids=lambda kind: kind.__name__,
)
def test_a_covariate_goes_with_unlabelled_rows_of_any_type(
    caused, table, column, start
):
    fit, values, cause = caused
    fit = fit.update(table(values[start:]), {"x": column(cause[start:])})
    np.testing.assert_allclose(fit.forecast().mean, 15, atol=0.5)


def test_a_covariate_goes_with_rows_that_start_before_the_history(caused):
    _, values, cause = caused
    fit = fb.Model(engine="numpy").fit(values[10:100], {"x": cause[10:100]})
    fit = fit.update(values, {"x": cause})
    np.testing.assert_allclose(fit.forecast().mean, 15, atol=0.5)


def test_a_covariate_that_cannot_be_placed_is_not_dropped_silently(caused):
    fit, values, cause = caused
    with pytest.raises(fb.DataError, match="one row for each"):
        fit.update(values[97:], {"x": cause[100:]})
    with pytest.warns(fb.DataWarning, match="no row labelled 100"):
        fit.update(pd.DataFrame(values)[100:], {"x": pd.Series(cause[100:])})


@pytest.mark.parametrize("revise, level", [(False, 15), (True, -6)])
def test_a_covariate_is_revised_with_the_curves(caused, revise, level):
    fit, values, cause = caused
    fit = fit.update(values[100:], {"x": cause[100:]})
    fit = fit.update(values[99:], {"x": [cause[99], -2]}, revise=revise)
    np.testing.assert_allclose(fit.forecast().mean, level, atol=0.5)
