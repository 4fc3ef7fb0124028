"""The transform for prices."""

import numpy as np
import pytest

import functs_bridge as fb

MODEL = fb.Model(transform="asinh", bounds=None, outliers="keep", engine="numpy")


def test_it_is_centred_and_scaled_by_the_training_curves(days):
    prices = days.values - 20
    median = np.median(prices[:100])
    mad = np.median(np.abs(prices[:100] - median))
    by_hand = np.arcsinh((prices - median) / mad)
    plain = fb.Model(engine="numpy").fit(by_hand[:100]).update(by_hand[100:])
    right = median + mad * np.sinh(plain.forecast(2, 80).upper(80))
    got = MODEL.fit(prices[:100]).update(prices[100:]).forecast(2, 80).upper(80)
    np.testing.assert_allclose(got, right)


def test_mostly_zero_readings_keep_their_unit(days):
    watts = np.maximum(days.values - 20.5, 0)
    assert np.median(watts) == 0
    small, large = (MODEL.fit(watts * unit).forecast().mean for unit in (1, 1000))
    np.testing.assert_allclose(1000 * small, large, atol=1e-6)


@pytest.mark.parametrize("transform", ["sqrt", "log"])
def test_the_other_transforms_point_to_it(days, transform):
    with pytest.raises(fb.DataError, match="asinh"):
        fb.Model(transform=transform).fit(days.values - 20)
