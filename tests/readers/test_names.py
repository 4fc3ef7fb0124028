"""What the data calls its readings and points."""

import numpy as np
import pandas as pd
import pytest

from functs_bridge import Curves, read_curves
from functs_bridge.readers.options import Options
from functs_bridge.readers.reading import Source

RATES = pd.DataFrame(np.arange(12.0).reshape(4, 3) % 5, range(2000, 2004), [0, 1, 5])


def names_of(curves):
    return curves._point_name, curves._reading_name


@pytest.mark.parametrize(
    "head, form, name",
    [
        ("time,Load (MW)", "{t},{v}", "Load (MW)"),
        ("time,Load\n,MW", "{t},{v}", "Load (MW)"),
        ("time,Load\n[UTC],[MW]", "{t},{v}", "Load (MW)"),
        ("time,Load", "{t},{v} MW", "Load (MW)"),
        ("time,Load,unit", "{t},{v},MW", "Load (MW)"),
        ("time,load_MW,unit", "{t},{v},MW", "load_MW"),
        ("time,value,unit", "{t},{v},MW", "MW"),
        ("time,kWh", "{t},{v}", "kWh"),
        ("time,Unnamed: 1", "{t},{v}", None),
        ("", "{t},{v}", None),
    ],
)
def test_readings_are_named_with_their_unit(read, hourly, head, form, name):
    assert names_of(read(hourly.text(head, form))) == (None, name)


@pytest.mark.parametrize("make", [Curves, Curves.from_series, read_curves])
@pytest.mark.parametrize("name, shown", [("Load", "Load"), (None, None), (0, None)])
def test_a_series_gives_its_name(hourly, make, name, shown):
    series = pd.Series(hourly.values, hourly.times, name=name)
    assert names_of(make(series)) == (None, shown)


def test_points_are_named_by_their_column_or_axis(read):
    wide = RATES.rename_axis(index="Year", columns="Age")
    long = wide.stack().rename("Rate").reset_index()
    assert names_of(Curves(wide)) == names_of(read_curves(wide)) == ("Age", None)
    assert names_of(read(wide.T.to_csv())) == ("Age", None)
    assert names_of(read(long.to_csv(index=False))) == ("Age", "Rate")
    assert names_of(Curves.from_long(long, "Year", "Age", "Rate")) == ("Age", "Rate")
    assert names_of(Curves(RATES)) == (None, None)


def test_headers_that_are_times_of_day_are_plotted_as_times(read):
    rows = "date,00:00,06:00,12:00,18:00\n2024-01-30,1,2,3,4\n2024-01-31,2,3,4,6\n"
    ax = read(rows).plot().axes[0]
    assert ax.get_xlabel() == "time of day"
    assert "06:00" in [label.get_text() for label in ax.get_xticklabels()]


def test_each_series_of_a_panel_has_its_own_unit(hourly):
    table = pd.DataFrame({"time": hourly.times, "Use": hourly.values})
    both = [table.assign(meter="a", unit="kWh"), table.assign(meter="b", unit="m3")]
    panel = Source(pd.concat(both), Options()).panel("meter")
    assert [x._reading_name for x in panel.values()] == ["Use (kWh)", "Use (m3)"]
