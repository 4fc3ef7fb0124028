import pickle

import numpy as np
import pytest

from functs_bridge import DataError, Process, simulate

ROTATION = np.array([[-0.05, -0.23, 0.76], [0.8, -0.05, 0.04], [0.04, 0.76, 0.23]])


def coefficients(curves, count):
    """Fourier coefficients by FFT, for curves on an even grid with both ends."""
    spectrum = np.fft.rfft(curves.values[:, :-1]) / (len(curves.grid) - 1)
    columns = [spectrum[:, 0].real]
    for wave in spectrum.T[1:]:
        columns += [-np.sqrt(2) * wave.imag, np.sqrt(2) * wave.real]
    return np.column_stack(columns[:count])


def test_a_seed_fixes_the_operator_and_the_curves():
    first, again, other = (simulate(30, 0.8, seed=seed) for seed in (1, 1, 2))
    assert np.array_equal(first.values, again.values)
    assert not np.allclose(first.values, other.values)


def test_a_longer_series_continues_a_shorter_one():
    short, long = (simulate(n, 0.5, 0.5, seed=1) for n in (10, 40))
    np.testing.assert_allclose(long.values[:10], short.values, atol=1e-12)


def test_numbers_scale_one_random_operator_of_norm_one():
    process = Process(ar=0.1, ma=[0.1, 0.9], seed=3)
    assert np.linalg.norm(process.ma[1], 2) == pytest.approx(0.9)
    np.testing.assert_allclose(9 * process.ar[0], process.ma[1])


def test_innovation_variances_are_those_of_the_papers_two_settings():
    slow = Process(sigma=1.2 ** -np.arange(1.0, 22))
    assert Process().innovation_variance == pytest.approx(1.60, abs=0.005)
    assert slow.innovation_variance == pytest.approx(2.27, abs=0.005)


def test_a_matrix_may_be_nested_lists_or_stand_among_numbers():
    assert np.array_equal(Process(ROTATION.tolist()).ar, [ROTATION])
    assert np.array_equal(Process([0, ROTATION]).ar, [np.zeros((3, 3)), ROTATION])


def test_least_squares_recovers_the_given_operators():
    ar = [0.5 * ROTATION, -0.4 * ROTATION.T]
    c = coefficients(simulate(20_000, ar, sigma=[1, 2, 1], grid=9, seed=4), 3)
    past = np.hstack([c[1:-1], c[:-2]])
    estimate = np.linalg.lstsq(past, c[2:], rcond=None)[0]
    np.testing.assert_allclose(estimate.T, np.hstack(ar), atol=0.04)
    np.testing.assert_allclose((c[2:] - past @ estimate).std(0), [1, 2, 1], rtol=0.02)


def test_autocovariances_equal_the_closed_form_of_an_arma_1_1():
    phi, theta = 0.7, 0.4
    process = Process([[phi]], [[theta]], sigma=[2])
    variance = 4 * (1 + 2 * phi * theta + theta**2) / (1 - phi**2)
    first = 4 * (1 + phi * theta) * (phi + theta) / (1 - phi**2)
    found = [process.autocovariance(lag).item() for lag in range(3)]
    assert found == pytest.approx([variance, first, phi * first])


def test_a_moving_average_forgets_after_its_last_lag():
    process = Process(ma=[0, ROTATION], sigma=[1, 1, 1])
    c = coefficients(process.simulate(20_000, grid=9, seed=5), 3)
    for lag, expected in [(1, 0 * ROTATION), (2, ROTATION), (3, 0 * ROTATION)]:
        np.testing.assert_allclose(process.autocovariance(lag), expected, atol=1e-12)
        np.testing.assert_allclose(c[lag:].T @ c[:-lag] / len(c), expected, atol=0.05)


def test_the_first_curve_already_has_the_stationary_variance():
    process, random = Process([[0.999]], sigma=[1]), np.random.default_rng(6)
    first = [process.simulate(1, grid=2, seed=random).values[0, 0] for _ in range(800)]
    assert np.var(first) == pytest.approx(1 / (1 - 0.999**2), rel=0.15)


@pytest.mark.parametrize("ar", [[0.8], [0.4, 0.4], [0.0, 0.8]])
def test_the_error_bound_of_theorem_3_2_holds(ar):
    process = Process(ar, seed=7)
    c = coefficients(process.simulate(20_000, grid=25, seed=8), 21)
    axes = np.linalg.eigh(c.T @ c)[1][:, ::-1]
    for d in (1, 2, 3, 5, 10, 21):
        scores = c @ axes[:, :d]
        past = np.hstack([scores[1:-1], scores[:-2]])
        fitted = past @ np.linalg.lstsq(past, scores[2:], rcond=None)[0]
        errors = np.sum((c[2:] - fitted @ axes[:, :d].T) ** 2, axis=1)
        slack = 3 * errors.std() / np.sqrt(len(errors))
        assert process.innovation_variance - slack < errors.mean()
        assert errors.mean() < process.error_bound(d) + slack
    assert process.error_bound(21) == process.innovation_variance


def test_the_error_bound_equals_its_closed_form_for_diagonal_operators():
    process = Process(np.diag([0.8, 0.6, 0.0]), sigma=[1, 0.8, 0.5])
    assert process.error_bound(1) == pytest.approx(1.89 + (1 + 0.36) * (1 + 0.25))


def test_a_grid_in_other_units_reads_the_same_curves():
    unit, hours = (simulate(5, 0.5, grid=g, seed=9) for g in (25, np.arange(25)))
    np.testing.assert_allclose(hours.values, unit.values, atol=1e-12)
    assert hours.grid[-1] == 24


def test_a_process_stays_read_only_after_pickling():
    process = pickle.loads(pickle.dumps(Process(0.5, seed=1)))
    with pytest.raises(ValueError, match="read-only"):
        process.ar[0][0, 0] = 2


@pytest.mark.parametrize(
    "options, message",
    [
        ({"ar": np.eye(3)}, "not stationary.*size 1,"),
        ({"ar": [0.6 * np.eye(2), 0.6 * np.eye(2)]}, "not stationary"),
        ({"ar": np.ones((2, 3))}, r"shape \(2, 3\)"),
        ({"ar": [0.5, np.nan]}, "lag 2 of ar holds NaN"),
        ({"ar": "high"}, "real numbers"),
        ({"ar": ROTATION, "ma": np.eye(2)}, "2 and 3 rows"),
        ({"ar": ROTATION, "sigma": [1, 1]}, "sigma has 2 values"),
        ({"ma": 1e90}, "variance past"),
        ({"sigma": [1, -1]}, "none negative"),
        ({"sigma": 1.0}, "one standard deviation for each"),
        ({"ar": [0.0] * 200}, "fewer lags"),
        ({"grid": 1}, "from 2"),
        ({"grid": [0.5]}, "from 2"),
        ({"seed": -1}, "seed must be"),
        ({"n_curves": 0}, "n_curves must be"),
        ({"n_curves": 2.5}, "n_curves must be"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(DataError, match=message):
        simulate(**{"n_curves": 10} | options)


def test_the_error_bound_refuses_what_the_theorem_does_not_cover():
    with pytest.raises(DataError, match="autoregressions only"):
        Process(ma=0.5).error_bound(2)
    with pytest.raises(DataError, match="from 1 to 21"):
        Process(ar=0.5).error_bound(22)
