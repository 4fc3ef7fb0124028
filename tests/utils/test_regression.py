"""Each kind of least squares agrees with a direct solution."""

import numpy as np
import pytest

from functs_bridge.utils.regression import (
    RidgePath,
    independent,
    least_squares,
    recursive_fits,
)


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


@pytest.mark.parametrize("columns", [5, 80])
def test_updated_factors_equal_a_refit_at_every_origin(columns):
    random = np.random.default_rng(0)
    design = random.normal(size=(400, 1)) + 1e-5 * random.normal(size=(400, columns))
    targets, sizes = random.normal(size=(400, 2)), np.arange(100, 400)
    updated = recursive_fits(design, targets, sizes)
    for size, slopes in zip(sizes[::23], updated[::23]):
        refit = np.linalg.lstsq(design[:size], targets[:size], rcond=None)[0]
        np.testing.assert_allclose(
            design[size] @ slopes, design[size] @ refit, atol=1e-7
        )


@pytest.mark.parametrize("columns", [5, 40])
def test_updated_factors_pass_through_rows_where_a_column_is_still_constant(columns):
    random = np.random.default_rng(0)
    design, targets = random.normal(size=(300, columns)), random.normal(size=(300, 2))
    design[:, 0], design[:150, 1] = 1.0, 3.0
    sizes = np.arange(100, 300)
    updated = recursive_fits(design, targets, sizes)
    for size, slopes in zip(sizes, updated):
        if size != 150:  # where the first row that differs is the one to forecast
            refit = np.linalg.lstsq(design[:size], targets[:size], rcond=None)[0]
            np.testing.assert_allclose(
                design[size] @ slopes, design[size] @ refit, atol=1e-7
            )


@pytest.mark.parametrize("columns", [4, 30])
def test_leave_one_out_errors_equal_those_of_leaving_one_out(columns):
    random = np.random.default_rng(0)
    design, targets = random.normal(size=(12, columns)), random.normal(size=(12, 2))
    (errors,) = RidgePath(design).leave_one_out(targets, np.array([0.5]))
    x, y = design[1:] - design[1:].mean(axis=0), targets[1:]
    slopes = np.linalg.solve(x.T @ x + 0.5 * np.eye(columns), x.T @ y)
    forecast = y.mean(axis=0) + (design[0] - design[1:].mean(axis=0)) @ slopes
    np.testing.assert_allclose(errors[0], targets[0] - forecast)
