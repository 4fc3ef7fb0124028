"""Faults that are put into real curves are found, and ordinary data is left alone."""

import warnings

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy.signal import lfilter

import functs_bridge as fb

DAY, END = 48, 200 * 48
NOON = 100 * DAY + 24


@pytest.fixture(scope="module")
def demand():
    return fb.datasets.adelaide_demand().values[-260:-60]


def fitted(values):
    curves = fb.Curves(values, grid=np.arange(values.shape[1]))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fb.DataWarning)
        return fb.Model(fb.Naive(), engine="numpy").fit(curves)


def found(values):
    """Each outlier's kind, by its position in the flattened readings."""
    outliers = fitted(values).outliers
    positions = outliers["curve"] * values.shape[1] + outliers["point"]
    return dict(zip(positions.astype(int), outliers["kind"]))


def is_cumulative(values):
    return "only count up" in fitted(values).summary()


def damaged(values, start, length, change):
    values = values.copy()
    part = values.ravel()[start : start + length]
    part[:] = change(part)
    return values


def wander(curves=200, points=24, seed=0):
    """One autoregression of unit variance, cut into curves."""
    noise = np.random.default_rng(seed).normal(size=curves * points)
    return lfilter([0.31], [1, -0.95], noise).reshape(curves, points)


def sunshine():
    hours, days = np.arange(48) / 2, np.arange(365)[:, None]
    height = np.cos((hours - 12) * np.pi / 12) - 0.4 * np.cos(2 * np.pi * days / 365)
    return 3000 * height.clip(0) * (0.1 + 0.9 / (1 + np.exp(-wander(365, 48))))


FAULTS = {
    "spike": (NOON, 1, lambda x: 9000, "spike"),
    "spike at a curve's start": (100 * DAY, 1, lambda x: 9000, "spike"),
    "spike at a curve's end": (100 * DAY - 1, 1, lambda x: 9000, "spike"),
    "first reading of all": (0, 1, lambda x: 9000, "spike"),
    "unequal spikes": (NOON, 3, lambda x: [90000, 5000, 20000], "spike"),
    "halved last reading": (END - 1, 1, lambda x: x / 2, "spike"),
    "halved afternoon": (NOON, 12, lambda x: x / 2, "spike"),
    "dead for an hour": (NOON, 2, lambda x: 0, "spike"),
    "dead at the end": (END - 6, 6, lambda x: 0, "dead"),
    "dead for the last weeks": (END - 1000, 1000, lambda x: 0, "dead"),
    "stuck over days": (NOON, 150, lambda x: x[0], "stuck"),
    "code": (NOON, 2, lambda x: -999, "code"),
    "code for a third of the record": (DAY, 3000, lambda x: 65535, "code"),
    "kilowatts": (100 * DAY, DAY, lambda x: x * 1000, "curve"),
    "gigawatts": (100 * DAY, 2 * DAY, lambda x: x / 1000, "curve"),
    "kilowatts at the end": (END - 3 * DAY, 3 * DAY, lambda x: x * 1000, "curve"),
}


@pytest.mark.parametrize("start, length, change, kind", FAULTS.values(), ids=FAULTS)
def test_just_the_faulty_readings_are_found(demand, start, length, change, kind):
    expected = dict.fromkeys(range(start, start + length), kind)
    assert found(damaged(demand, start, length, change)) == expected


@pytest.mark.parametrize("point", [0, 15, 31])
def test_a_spike_is_found_where_curves_do_not_join_up(point):
    yields, at = fb.datasets.ecb_yields().values, 300 * 32 + point
    assert found(damaged(yields, at, 1, lambda x: 2 * x)) == {at: "spike"}


def test_a_spike_is_found_between_gaps(demand):
    values = damaged(demand, NOON - 3, 7, lambda x: np.nan)
    assert found(damaged(values, NOON, 1, lambda x: 9000)) == {NOON: "spike"}


@pytest.mark.parametrize("start", [NOON + 1, NOON - 20 * DAY])
def test_a_spike_is_found_beside_a_long_outage(demand, start):
    values = damaged(demand, start, 20 * DAY, lambda x: np.nan)
    assert found(damaged(values, NOON, 1, lambda x: 9000)) == {NOON: "spike"}


def test_a_price_spike_that_builds_up_is_no_fault():
    prices = 40 + wander()
    assert found(damaged(prices, 2410, 1, lambda x: 52)) == {2410: "spike"}
    assert found(damaged(prices, 2408, 5, lambda x: x + [1, 4, 12, 5, 2])) == {}


def test_many_spikes_do_not_hide_each_other(demand):
    values, places = demand.copy(), np.arange(20, END, 8 * DAY + 1)
    values.ravel()[places] = 50000 + places
    assert list(found(values)) == places.tolist()


def test_a_dead_panel_is_flagged_by_day_but_not_by_night():
    sun = sunshine()
    values = damaged(sun, 170 * DAY, DAY, lambda x: 0)
    flagged = set(found(values))
    assert set(range(170 * DAY + 14, 170 * DAY + 35)) <= flagged
    assert (sun.ravel()[list(flagged)] > 0).all()


@pytest.mark.parametrize("factor", [0.5, 3, 1000])
@pytest.mark.parametrize("start", [NOON, 150 * DAY, END - 10 * DAY])
def test_a_change_of_level_is_no_fault(demand, start, factor):
    assert found(damaged(demand, start, END, lambda x: factor * x)) == {}


def test_a_peak_that_builds_up_is_no_fault(demand):
    heatwave = 1 + np.hanning(3 * DAY)
    assert found(damaged(demand, NOON, 3 * DAY, lambda x: x * heatwave)) == {}


ORDINARY = {
    "sunshine": sunshine,
    "saturated": lambda: np.minimum(wander(), 1.5),
    "floored": lambda: np.maximum(wander() + 1.8, 0),
    "rounded": lambda: np.round(2 * wander()),
    "on or off": lambda: 1.0 * (wander() > 1),
    "growing": lambda: np.exp(np.linspace(0, 6, 200)[:, None] + 0.1 * wander()),
    "constant": lambda: np.full((30, 6), 999.0),
    "percent": lambda: np.round(np.minimum(80 + 10 * wander(), 99)),
    "gappy": lambda: np.where(wander(seed=1) > 0.5, np.nan, wander()),
}


@pytest.mark.parametrize("make", ORDINARY.values(), ids=ORDINARY)
def test_ordinary_data_has_no_faults(make):
    assert found(make()) == {}
    assert not is_cumulative(make())


@pytest.mark.parametrize("curves, points", [(3, 5), (8, 4), (15, 6), (40, 24)])
def test_small_tables_of_noise_have_no_faults(curves, points):
    tables = np.random.default_rng(0).normal(size=(50, curves, points))
    assert not any(map(found, tables))


@pytest.mark.parametrize("name", fb.datasets.__all__)
def test_few_readings_of_a_bundled_series_are_flagged(name):
    values = getattr(fb.datasets, name)().values
    faults = [kind for kind in found(values).values() if kind != "shock"]
    assert len(faults) <= 0.002 * values.size


@pytest.mark.parametrize("unit", [1e-30, 1e15])
def test_the_unit_does_not_matter(demand, unit):
    values = damaged(demand, NOON, 1, lambda x: 9000)
    assert found(unit * values) == {NOON: "spike"}


def test_a_running_total_is_cumulative_unless_it_restarts_with_each_curve(demand):
    total = demand.cumsum().reshape(demand.shape)
    assert is_cumulative(total) and is_cumulative(total % 5e6)
    assert not is_cumulative(demand.cumsum(axis=1))


@given(
    arrays(
        float,
        array_shapes(min_dims=2, max_dims=2, min_side=2, max_side=20),
        elements=st.sampled_from([np.nan, 0, -999, 1e90]) | st.floats(-9, 9),
    )
)
@pytest.mark.filterwarnings("error")
def test_in_any_table_only_real_readings_are_flagged(values):
    assume(not np.isnan(values).all())
    outliers = fitted(values).outliers
    flagged = values[outliers["curve"], outliers["point"].astype(int)]
    assert flagged.tolist() == outliers["value"].tolist()
    assert not outliers.duplicated(["curve", "point"]).any()
