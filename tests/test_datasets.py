"""The data sets, against their sources' help pages and what is known of the world."""

import numpy as np
import pandas as pd
import pytest

from functs_bridge import datasets


@pytest.mark.parametrize(
    "name, shape, first, last, span",
    [
        ("pm10", (182, 48), "2010-10-01", "2011-03-31", (0, 23.5)),
        ("adelaide_demand", (3556, 48), "1997-07-06", "2007-03-31", (0, 23.5)),
        ("adelaide_temperature", (3556, 48), "1997-07-06", "2007-03-31", (0, 23.5)),
        ("el_nino", (69, 12), "1950", "2018", (1, 12)),
        ("ecb_yields", (655, 32), "2006-12-29", "2009-07-24", (0.25, 30)),
        ("australian_mortality", (103, 101), "1901", "2003", (0, 100)),
    ],
)
def test_each_set_spans_what_its_source_says(name, shape, first, last, span):
    curves = getattr(datasets, name)()
    assert curves.values.shape == shape
    assert np.isfinite(curves.values).all()
    assert (str(curves.index[0])[:10], str(curves.index[-1])[:10]) == (first, last)
    assert (curves.grid[0], curves.grid[-1]) == span


def test_pm10_is_on_its_original_scale_and_peaks_with_the_fireworks():
    frame = datasets.pm10().to_frame()
    assert list(frame.iloc[0, :3]) == [13.69, 13.34, 14.13]
    day, hour = frame.stack().idxmax()
    assert day == pd.Timestamp("2011-01-01") and hour < 3


def test_adelaide_uses_least_power_on_sundays_and_at_christmas():
    daily = datasets.adelaide_demand().to_frame().mean(axis=1)
    assert daily.groupby(daily.index.day_name()).mean().idxmin() == "Sunday"
    assert daily["2005-12"].idxmin() == pd.Timestamp("2005-12-25")


def test_adelaide_is_warmest_on_summer_afternoons():
    frame = datasets.adelaide_temperature().to_frame()
    assert 13 <= frame.mean().idxmax() <= 16
    assert frame.mean(axis=1).groupby(frame.index.month).mean().idxmin() == 7


def test_the_warmest_december_is_the_el_nino_of_1997():
    assert datasets.el_nino().to_frame()[12].idxmax() == 1997


def test_short_rates_fall_most_in_the_autumn_of_2008():
    short = datasets.ecb_yields().to_frame()[0.25]
    assert "2008-09-15" <= str(short.diff().idxmin()) <= "2008-12-31"


def test_mortality_is_in_natural_logarithms():
    infants = np.exp(datasets.australian_mortality().to_frame()[0])
    assert 0.09 < infants[1901] < 0.12 and 0.003 < infants[2003] < 0.006
