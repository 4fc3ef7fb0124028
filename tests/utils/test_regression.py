"""Least squares stays accurate on either route to the R factor."""

import numpy as np
import pytest

from functs_bridge.utils.regression import independent, least_squares


@pytest.mark.parametrize("rows", [50, 400, 3000])
@pytest.mark.parametrize("apart", [1, 1e-2, 1e-5])
@pytest.mark.parametrize("unit", [1e-80, 1, 1e80])
def test_coefficients_equal_numpys_however_alike_the_columns(rows, apart, unit):
    rng = np.random.default_rng(0)
    design = rng.normal(size=(rows, 1)) + apart * rng.normal(size=(rows, 20))
    targets = design @ rng.normal(size=(20, 2)) + rng.normal(size=(rows, 2))
    right = np.linalg.lstsq(design, targets, rcond=None)[0]
    got = least_squares(unit * design, unit * targets)
    np.testing.assert_allclose(got, right, atol=1e-9 * np.abs(right).max())


def test_dependent_columns_of_a_long_matrix_are_found():
    design = np.random.default_rng(0).normal(size=(3000, 5))
    design[:, 2], design[:, 4] = 0, design[:, 0] - design[:, 1]
    assert independent(design).tolist() == [True, True, False, True, False]
