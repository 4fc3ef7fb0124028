import numpy as np
import pandas as pd
import pytest

import functs_bridge as fb

MATURITIES = np.array([1, 2, 3, 4, 6, 12, 24, 36, 60, 84, 120, 240, 360]) / 12
GRIDS = {
    **{str(n): np.linspace(0, 1, n) for n in (2, 3, 4, 5, 17, 48, 3000)},
    "maturities": MATURITIES,
    "geometric": np.geomspace(1, 1e4, 40),
    "with a hole": np.r_[0:30, 500:530].astype(float),
}


@pytest.mark.parametrize("grid", GRIDS.values(), ids=GRIDS.keys())
def test_the_default_basis_stays_near_the_data_between_points(grid, engine):
    values = np.random.default_rng(0).uniform(3, 6, (20, len(grid)))
    fine = np.linspace(grid[0], grid[-1], 2000)
    smooth = fb.Curves(values, grid).smooth(grid=fine, engine=engine).values
    assert 1 < smooth.min() and smooth.max() < 8


@pytest.mark.parametrize(
    "grid, size", [(MATURITIES, 7), (MATURITIES, 9), (np.arange(48.0), 48)]
)
def test_knots_follow_the_grid_where_even_ones_would_explode(grid, size):
    values = np.random.default_rng(0).uniform(3, 6, (20, len(grid)))
    fine = np.linspace(grid[0], grid[-1], 500)
    smooth = fb.Curves(values, grid).smooth(fb.BSpline(size), fine).values
    assert 0 < smooth.min() and smooth.max() < 9


def test_the_default_basis_removes_noise_but_keeps_a_lasting_spike():
    shape = np.sin(np.linspace(0, 6, 96))
    noise = np.random.default_rng(0).normal(0, 0.1, (200, 96))
    assert (fb.Curves(shape + noise).smooth().values - shape).std() < 0.08
    spiked = shape + 3 * (np.arange(96) == 40)
    smooth = fb.Curves(spiked + noise).smooth().values
    np.testing.assert_allclose(smooth.mean(axis=0), spiked, atol=0.03)


def test_jagged_readings_are_joined_by_lines_and_smooth_ones_by_cubics():
    assert "101 linear" in fb.Model().fit(fb.datasets.australian_mortality()).summary()
    assert "32 cubic" in fb.Model().fit(fb.datasets.ecb_yields()).summary()


@pytest.mark.parametrize("basis", [fb.BSpline(4), fb.BSpline(2, order=2)])
def test_splines_with_no_interior_knot_have_the_right_eigenvalue(basis, engine):
    slopes = np.random.default_rng(0).normal(size=30)
    values = np.outer(slopes, np.linspace(0, 1, 9))
    fit = fb.Model(basis=basis, engine=engine).fit(values)
    assert fit.eigenvalues.iloc[0] == pytest.approx(slopes.var() / 3, rel=1e-6)


def test_a_heavy_penalty_leaves_the_straight_line(engine):
    grid, values = np.linspace(0, 1, 30), np.random.default_rng(0).normal(size=30)
    smooth = fb.Curves([values]).smooth(fb.BSpline(40, penalty=1e3), engine=engine)
    line = np.polyval(np.polyfit(grid, values, 1), grid)
    np.testing.assert_allclose(smooth.values[0], line, atol=1e-3)


def test_the_fourier_period_of_stamped_curves_is_the_whole_day():
    stamps = pd.Timestamp("2024-01-01") + pd.to_timedelta(np.arange(72), unit="h")
    wave = pd.Series(np.sin(2 * np.pi * np.arange(72) / 24), stamps)
    curves = fb.Curves.from_series(wave)
    smooth = curves.smooth(fb.Fourier(3))
    np.testing.assert_allclose(smooth.values, curves.values, atol=1e-12)


@pytest.mark.parametrize("basis", [fb.Fourier(11, 94), fb.Fourier(5, 1000)], ids=str)
def test_a_period_far_past_the_span_forecasts_as_splines_do(basis, engine):
    random, grid = np.random.default_rng(0), np.arange(48)
    level = fb.simulate(200, ar=0.9 * np.eye(1), seed=0).values[:, :1]
    values = level * np.cos(grid / 15) + random.normal(0, 0.3, (200, 48))
    waves, splines = (
        fb.Model(fb.VAR(1, 1), basis=b, engine=engine).fit(fb.Curves(values, grid))
        for b in (basis, fb.BSpline(8))
    )
    ratio = waves.residuals.values.var() / splines.residuals.values.var()
    assert ratio == pytest.approx(1, abs=0.01)
    with pytest.raises(fb.DataError, match="known from 0 to 47"):
        waves.forecast(grid=[0, 60])


def test_an_even_fourier_size_is_raised_with_a_warning():
    with pytest.warns(fb.DataWarning, match="has 7 functions"):
        assert fb.Fourier(6).n_basis == 7


@pytest.mark.parametrize(
    "basis, message",
    [
        (fb.BSpline(13), "13 basis functions"),
        (fb.Fourier(5, period=2), "wildly"),
        (fb.Fourier(9, period=500), "cannot be told apart"),
    ],
)
def test_a_basis_that_the_grid_cannot_carry_is_refused(days, basis, message):
    with pytest.raises(fb.DataError, match=message):
        fb.Model(basis=basis).fit(days)
