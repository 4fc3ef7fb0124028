"""JSON and JSON Lines, as APIs and pandas write them."""

import json
import os
import random

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from functs_bridge import DataError, DataWarning

pytestmark = pytest.mark.filterwarnings("error::functs_bridge.DataWarning")
TIMES = pd.date_range("2024-01-30", periods=72, freq="60min")
ISO = [f"{time:%Y-%m-%dT%H:%M}" for time in TIMES]
UNIX = [int(time.timestamp()) for time in TIMES]
LOAD = [1000.25 + 7.5 * (hour * 29 % 72) for hour in range(72)]
PAIRS = list(zip(ISO, LOAD))
RECORDS = [{"time": time, "load": load} for time, load in PAIRS]
DAYS = [slice(start, start + 24) for start in (0, 24, 48)]
DOCUMENTS = {
    "records": RECORDS,
    "under a key": {"ok": True, "links": [{"rel": "self"}], "a": {"b": RECORDS}},
    "in a list of one": {"result": [{"id": 7, "rows": RECORDS}]},
    "beside coordinates": {"where": [47.1, 15.4], "errors": [], "rows": RECORDS},
    "nested fields": [{"at": {"utc": t}, "main": {"load": x}} for t, x in PAIRS],
    "fields with details": [
        {"dt": t, "load": x, "sky": [{"id": 1, "main": "Rain"}], "flags": []}
        for t, x in zip(UNIX, LOAD)
    ],
    "numbers as text": [{"time": t, "load": str(x)} for t, x in PAIRS],
    "parallel arrays": {"latitude": 47.1, "hourly": {"time": ISO, "load": LOAD}},
    "arrays apart": {"chart": [{"timestamp": UNIX, "quote": [{"close": LOAD}]}]},
    "short names": {"t": UNIX, "v": LOAD},
    "named series": {"labels": ISO, "datasets": [{"label": "load", "data": LOAD}]},
    "pairs": PAIRS,
    "pairs in milliseconds": {"prices": [[1000 * t, x] for t, x in zip(UNIX, LOAD)]},
    "pairs, newest first": [[t, x] for t, x in zip(UNIX, LOAD)][::-1],
    "pairs, value first": [[x, 1000 * t] for t, x in zip(UNIX, LOAD)],
    "pairs with text": {
        "result": [{"values": [[t, str(x)] for t, x in zip(UNIX, LOAD)]}]
    },
    "a header row": [["time", "load"], *PAIRS],
    "names beside rows": {"series": [{"columns": ["time", "load"], "values": PAIRS}]},
    "keyed by stamp": {"meta": {"unit": "MW"}, "load": dict(PAIRS)},
    "keyed records": {"Series": {t: {"1. load": str(x)} for t, x in PAIRS}},
    "packed keys": {"T2M": {f"{t:%Y%m%d%H}": x for t, x in zip(TIMES, LOAD)}},
    "one key each": [{t: x} for t, x in PAIRS],
    "days of records": [{"date": ISO[d][0][:10], "hours": RECORDS[d]} for d in DAYS],
    "days of hours": {
        ISO[d][0][:10]: [{"hour": h, "load": x} for h, x in enumerate(LOAD[d])]
        for d in DAYS
    },
    "days of values": [{"date": ISO[d][0][:10], "load": LOAD[d]} for d in DAYS],
    "days of stamps": {ISO[d][0][:10]: dict(PAIRS[d]) for d in DAYS},
    "days of bare values": {ISO[d][0][:10]: LOAD[d] for d in DAYS},
    "after the page's details": [{"page": 1, "total": 72}, RECORDS],
    "dates of .NET": [{"Date": f"/Date({t}000)/", "v": x} for t, x in zip(UNIX, LOAD)],
    "both ends": [
        {"start_timestamp": t, "end_timestamp": t + 3600, "price": x}
        for t, x in zip(UNIX, LOAD)
    ],
    "pages of arrays": [{"time": ISO[d], "load": LOAD[d]} for d in DAYS],
}


@pytest.mark.parametrize("form", DOCUMENTS)
@pytest.mark.parametrize("indent", [None, 2])
def test_the_readings_are_found(read, hourly, form, indent):
    hourly.check(read(json.dumps(DOCUMENTS[form], indent=indent)))


@pytest.mark.parametrize(
    "documents",
    [RECORDS, PAIRS, [RECORDS[d] for d in DAYS], [{"data": RECORDS[d]} for d in DAYS]],
)
@pytest.mark.parametrize("between", ["\n", "\r\n\r\n", ""])
def test_documents_may_follow_one_another(read, hourly, documents, between):
    hourly.check(read(between.join(map(json.dumps, documents)) + "\n"))


@pytest.mark.parametrize("orient", ["columns", "index", "split", "table", "records"])
@pytest.mark.parametrize("dates", ["iso", "epoch"])
@pytest.mark.parametrize("shape", ["series", "indexed", "plain", "wide"])
@pytest.mark.filterwarnings("ignore:.*epoch")
def test_pandas_own_forms(read, hourly, orient, dates, shape):
    series = pd.Series(LOAD, TIMES.rename("time"), name="load")
    wide = pd.DataFrame(np.reshape(LOAD, (3, 24)), TIMES[::24].rename("date"))
    shapes = {"series": series, "indexed": series.to_frame(), "wide": wide}
    data = shapes.get(shape, series.reset_index())
    if orient == "records" and shape != "plain":
        data = data.reset_index()
    orient = "index" if (orient, shape) == ("columns", "series") else orient
    dates = "iso" if orient == "table" else dates
    hourly.check(read(data.to_json(orient=orient, date_format=dates)))


@pytest.mark.parametrize("orient", ["columns", "index", "split"])
def test_years_label_the_curves_whichever_way_they_are_keyed(read, orient):
    rates = pd.DataFrame(np.reshape(LOAD, (9, 8)), range(2000, 2009))
    curves = read(rates.to_json(orient=orient))
    assert_array_equal(curves.values, rates)
    assert list(curves.index) == list(rates.index)


def test_null_and_an_absent_field_are_missing(read):
    records = [*RECORDS[:5], {"time": ISO[5]}, {"time": ISO[6], "load": None}]
    values = read(json.dumps(records + RECORDS[7:])).values.ravel()
    assert_array_equal(values, [*LOAD[:5], np.nan, np.nan, *LOAD[7:]])


@pytest.mark.parametrize("name", ["main.load", "load"])
def test_a_nested_field_goes_by_its_path_or_its_own_name(read, hourly, name):
    records = [{"time": t, "main": {"load": x, "heat": x / 50}} for t, x in PAIRS]
    hourly.check(read(json.dumps(records), value=name))


def test_two_lists_are_asked_about(read, hourly):
    plan = [{"time": time, "load": load + 1} for time, load in PAIRS]
    text = json.dumps({"data": {"plan": plan, "actual": RECORDS}})
    with pytest.raises(DataError, match="'data.plan' .72 records.*actual.*sheet="):
        read(text)
    hourly.check(read(text, sheet="actual"))


def test_a_value_that_only_one_list_has_settles_it(read, hourly):
    daily = {"time": ISO[::24], "rain": [1, 0, 2]}
    document = {"hourly": {"time": ISO, "load": LOAD}, "daily": daily}
    curves = read(json.dumps(document | {"hourly_units": {"load": "MW"}}), value="load")
    hourly.check(curves)
    assert curves._reading_name == "load (MW)"


def test_series_in_a_list_are_picked_by_their_fields(read, hourly):
    other = [[time, load + 1] for time, load in PAIRS]
    text = json.dumps([{"site": "a", "rows": other}, {"site": "b", "rows": PAIRS}])
    with pytest.raises(DataError, match="'site': 'a'"):
        read(text)
    hourly.check(read(text, where={"site": "b"}))


@pytest.mark.parametrize(
    "text, message",
    [
        ("[" * 10**6, "nested more than 32"),
        ('{"a":' * 33 + "1" + "}" * 33, "nested more than 32"),
        (json.dumps(RECORDS)[:-30], "cut short at line 1"),
        ('{"a": 1}\n{"a": 2}\n{"a" 3}\n{"a": 4}', "not valid at line 3"),
        ('{"error": "quota exceeded"}', "no list of readings.*quota exceeded"),
        ("[]", "no list of readings"),
        (json.dumps({"start": ISO[0], "values": LOAD}), "no stamps"),
        (json.dumps({"time": ISO, "load": LOAD[1:]}), "'load' has 71 .* 'time' has 72"),
        (json.dumps([{f"a{n}b": n} for n in range(999)]), "share almost none"),
        (json.dumps(RECORDS + [{"time": "noon", "load": 1}]), "record 73 has 'noon'"),
    ],
    ids=lambda text: text[:20],
)
def test_bad_json_is_named(read, text, message):
    with pytest.raises(DataError, match=message):
        read(text)


@pytest.mark.parametrize("form", ["// From the API\n{}", "```json\n{}\n```\n"])
def test_json_that_was_copied_by_hand(read, hourly, form):
    hourly.check(read(form.format(json.dumps(RECORDS, indent=1))))


def test_a_whole_series_in_one_list_is_not_taken_for_a_curve_in_silence(read):
    with pytest.warns(DataWarning, match="list of 72 values.*whole series"):
        read(json.dumps([{"start": ISO[0], "values": LOAD}]))


def test_brackets_in_text_are_no_nesting(read, hourly):
    hourly.check(read(json.dumps({"note": '\\"' + "[" * 99, "data": RECORDS})))


ODD_VALUES = [
    None,
    True,
    "",
    "x",
    10**400,
    -1,
    1e308,
    [],
    {},
    [[]],
    [1, 2],
    {"a": [{}]},
]


def with_odd_values(node, chance):
    """A document in which a few values are of another type."""
    if chance.random() < chance.choice([0.001, 0.03]):
        return chance.choice(ODD_VALUES + [[node], {"2024": node, "2025": node}])
    if isinstance(node, dict):
        return {key: with_odd_values(x, chance) for key, x in node.items()}
    return (
        [with_odd_values(x, chance) for x in node] if isinstance(node, list) else node
    )


@pytest.mark.parametrize("form", DOCUMENTS)
def test_values_of_any_type_give_curves_or_a_data_error(
    form, assert_curves_or_data_error
):
    document = json.loads(json.dumps(DOCUMENTS[form]))
    for seed in range(int(os.environ.get("FUNCTS_BRIDGE_READING_SEEDS", 60)) // 10):
        odd = with_odd_values(document, random.Random(f"{form} {seed}"))
        assert_curves_or_data_error(json.dumps(odd).encode())


@pytest.mark.parametrize("start", ["1955-01-01", "1969-12-20", "1972-01-01", "1997"])
@pytest.mark.parametrize("orient", ["index", "columns", "split"])
def test_pandas_milliseconds_are_dates_in_any_year(read, start, orient):
    days = pd.date_range(start, periods=40)
    keys = [int(day.timestamp()) * 1000 for day in days]
    frame = pd.DataFrame(np.arange(960.0).reshape(40, 24), keys)
    curves = read(frame.to_json(orient=orient))
    np.testing.assert_array_equal(curves.values, frame)
    assert list(curves.index) == list(days)


def test_the_schema_of_pandas_is_no_table(read):
    frame = pd.DataFrame(np.arange(1200.0).reshape(40, 30), range(1980, 2020))
    np.testing.assert_array_equal(read(frame.to_json(orient="table")).values, frame)
