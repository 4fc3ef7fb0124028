import numpy as np
import pandas as pd
import pytest

import functs_bridge as fb


def marks(figure):
    lines = [x for x in figure.axes[0].lines if x.get_label() == "looks faulty"]
    return [point for line in lines for point in line.get_xydata().tolist()]


@pytest.fixture(scope="module")
def dirty(pm10):
    values = pm10.values.copy()
    values[-2, 12] = -999
    stamps = pd.date_range(pm10.index[0], periods=values.size, freq="30min")
    return fb.Curves.from_series(pd.Series(values.ravel(), stamps))


def test_the_curves_plot_marks_a_fault(pm10, dirty):
    assert marks(dirty.plot()) == [[6, -999]]
    assert marks(pm10.plot()) == []


@pytest.mark.parametrize("policy", ["warn", "drop"])
def test_a_fit_and_its_forecast_mark_a_fault(dirty, policy):
    model = fb.Model(outliers=policy, engine="numpy")
    with pytest.warns(fb.DataWarning, match="-999"):
        stamped, plain = model.fit(dirty), model.fit(dirty.values)
    assert marks(stamped.plot("outliers")) == [[180.25, -999]]
    assert marks(stamped.forecast().plot()) == [[24 + 6, -999]]  # the second day drawn
    np.testing.assert_array_equal(
        marks(plain.forecast().plot()), [[plain.curves.grid[12], -999]]
    )
