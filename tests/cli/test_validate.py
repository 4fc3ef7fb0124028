import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import functs_bridge as fb
from functs_bridge.engines.numpy_engine import NumpyEngine
from functs_bridge.engines.r_engine import REngine
from functs_bridge.evaluation.validation import ENGINE_TOLERANCE, _engine_gap, validate
from functs_bridge.predictors import bkr
from functs_bridge.predictors.bosq import BosqRule
from functs_bridge.predictors.innovations import InnovationsRule
from functs_bridge.predictors.var import LeastSquaresRule, YuleWalkerRule
from functs_bridge.r.installation import rscript_command, script_path

PREDICTORS = {
    "var": fb.VAR(),
    "yule-walker": fb.VAR(max_order=3, max_components=5, method="yule-walker"),
    "innovations": fb.Innovations(3, 4),
    "bosq": fb.Bosq(),
    "bkr": fb.BKR(),
}
BAND, FORECAST = "paper's 80% band", "5-step forecast"
each_predictor = pytest.mark.parametrize("name", PREDICTORS)


def assert_agrees(curves, model, covariates=None, band=True):
    result = validate(curves, model, covariates)
    assert max(result.differences.values()) < 1e-8, result.differences
    assert (BAND in result.differences) == band, result.no_band
    assert max(result.gap.forecast, result.gap.eigenvalues) < ENGINE_TOLERANCE
    return result


def failed_stages(run_command, curves, *flags):
    curves.to_frame().to_csv("curves.csv")
    done = run_command("validate", "curves.csv", *flags)
    lines = [line for line in done.stdout.splitlines() if line.endswith("DIFFERS")]
    assert done.exit_code == (1 if lines else 0), done.stderr
    return [line.rsplit(None, 2)[0].strip() for line in lines]


@each_predictor
def test_the_bridge_equals_plain_r_on_pm10(pm10, name):
    model = fb.Model(PREDICTORS[name], transform="sqrt", season="weekday")
    assert assert_agrees(pm10, model).gap.forecast > 0


def test_the_bridge_equals_plain_r_on_adelaide_demand():
    # Long enough for the band to leave out the oldest origins.
    assert_agrees(fb.datasets.adelaide_demand()[:1600], fb.Model())


@each_predictor
def test_the_bridge_equals_plain_r_on_a_fourier_simulation(name):
    curves = fb.simulate(200, ar=[0.2 * np.eye(21), 0.6 * np.eye(21)], seed=0)
    fit = assert_agrees(curves, fb.Model(PREDICTORS[name], basis=fb.Fourier(21))).fit
    assert name == "bosq" or fit.order >= 2


@pytest.mark.parametrize(
    "predictor",
    [fb.Bosq(0), fb.Bosq(1, 1), fb.Bosq(3, 2), fb.Innovations(0, 1)],
    ids=str,
)
def test_the_bridge_equals_plain_r_at_other_orders(days, predictor):
    assert_agrees(days, fb.Model(predictor))


@pytest.mark.parametrize(
    "basis",
    [fb.Fourier(5, 24), fb.Fourier(5, 35), fb.Fourier(7, 200), fb.BSpline(6, order=6)],
    ids=str,
)
def test_the_bridge_equals_plain_r_where_fda_has_the_wrong_gram_matrix(basis):
    values = fb.simulate(80, ar=0.7 * np.eye(9), grid=49, seed=2).values
    assert_agrees(fb.Curves(values, np.arange(49)), fb.Model(fb.VAR(1, 3), basis=basis))


def test_the_bridge_equals_plain_r_where_a_wave_keeps_time_with_the_quadrature():
    scores = fb.simulate(80, ar=0.7 * np.eye(3), grid=5, seed=2).values[:, :2]
    angles = 16 * np.pi * np.linspace(0, 1, 65)
    curves = fb.Curves(scores @ [np.sin(angles), np.cos(angles)])
    assert_agrees(curves, fb.Model(fb.VAR(1, 2), basis=fb.Fourier(17)))


def test_the_bridge_equals_plain_r_with_gaps_a_penalty_and_one_component(days):
    frame = days.to_frame()
    frame.iloc[[0, 30, 31]], frame.iloc[50, :4], frame.iloc[:, 7] = (
        np.nan,
        np.nan,
        np.nan,
    )
    basis = fb.BSpline(9, penalty=1e-4)
    model = fb.Model(fb.VAR(2, 1), basis=basis, season=5)
    assert_agrees(fb.Curves(frame), model, band=False)


def test_the_band_equals_plain_r_with_gaps_inside_curves(days):
    frame = days.to_frame()
    frame.iloc[50::3, 2:5] = frame.iloc[:, 7] = np.nan
    assert_agrees(fb.Curves(frame), fb.Model(fb.VAR(2, 3)))


def test_the_bridge_equals_plain_r_where_the_points_crowd(pm10):
    assert_agrees(fb.Curves(pm10.values[:, ::4], np.geomspace(0.1, 30, 12)), fb.Model())


@pytest.mark.parametrize("method", ["ols", "yule-walker"])
def test_the_bridge_equals_plain_r_with_covariates(days, method):
    other = fb.Curves(
        fb.simulate(120, ar=0.5, grid=20, seed=5).values, index=days.index
    )
    covariates = {
        "default": other,
        "chosen": fb.Covariate(other, 0, n_components=2, basis=fb.Fourier(5, 0.5)),
        "vector": fb.Covariate(other.to_frame().iloc[:, :2] ** 2, 3),
    }
    model = fb.Model(fb.VAR(max_order=3, method=method), transform="log")
    assert assert_agrees(days, model, covariates).fit.order > 0


def test_a_history_too_short_for_a_band_is_checked_without_it(days, run_command):
    days[:10].to_frame().to_csv("days.csv")
    done = run_command("validate", "days.csv")
    assert done.exit_code == 0 and "The band is not checked" in done.stdout


def test_a_covariate_that_starts_late_leaves_the_band_unchecked(days):
    switch = pd.Series(np.arange(120) > 80, days.index, dtype=float)
    assert_agrees(days, fb.Model(fb.VAR(1, 2)), {"switch": switch}, band=False)


def test_the_command_exits_1_when_the_bridge_is_wrong(days, run_command, monkeypatch):
    assert failed_stages(run_command, days, "--order", 1) == []
    real = REngine.var
    monkeypatch.setattr(REngine, "var", lambda *given: real(*given) * (1 + 1e-5))
    assert failed_stages(run_command, days, "--order", 1) == [FORECAST, BAND]


@pytest.mark.parametrize(
    "name, rule",
    [
        ("var:method=yule-walker,order=2", YuleWalkerRule),
        ("innovations:memory=2", InnovationsRule),
        ("bosq", BosqRule),
        ("bkr", BosqRule),
    ],
)
def test_a_slightly_wrong_estimator_fails(days, run_command, monkeypatch, name, rule):
    real = rule.refit

    def wrong(*given):
        right = real(*given)
        return replace(right, coefficients=right.coefficients * (1 + 1e-5))

    monkeypatch.setattr(rule, "refit", wrong)
    assert failed_stages(run_command, days, "--predictor", name) == [FORECAST, BAND]


def test_a_slightly_wrong_order_test_fails(days, run_command, monkeypatch):
    real = bkr.kokoszka_reimherr

    def wrong(*given):
        right = real(*given)
        return replace(right, statistic=right.statistic * (1 + 1e-6))

    monkeypatch.setattr(bkr, "kokoszka_reimherr", wrong)
    assert failed_stages(run_command, days, "--predictor", "bkr") == ["order tests"]


def test_a_band_from_the_wrong_origins_fails(days, run_command, monkeypatch):
    monkeypatch.setattr(LeastSquaresRule, "warm_up", lambda rule: 45)
    assert failed_stages(run_command, days, "--order", 1) == [BAND]


@pytest.mark.parametrize("part, stage", [(2, "eigenvalues"), (3, FORECAST)])
def test_the_command_exits_1_when_only_the_engines_differ(
    days, run_command, monkeypatch, part, stage
):
    real = NumpyEngine.fpca

    def wrong(*given):
        return [x * 2 if i == part else x for i, x in enumerate(real(*given))]

    monkeypatch.setattr(NumpyEngine, "fpca", wrong)
    assert failed_stages(run_command, days, "--order", 1) == [stage]


def test_a_tie_in_ffpe_is_no_difference_between_the_engines():
    noise = fb.simulate(100, ar=0.0, grid=30, seed=3).values

    def fit(slope, engine):
        values = noise.copy()
        for k in range(1, len(values)):
            values[k] += slope * values[k - 1]
        return fb.Model(fb.VAR(None, 3, max_order=1), engine=engine).fit(values)

    ends = [0.0, 0.9]  # closing in on the slope at which order 1 takes over from 0
    for _ in range(35):
        ends[fit(np.mean(ends), "numpy").order] = np.mean(ends)
    in_r = fit(ends[0], "r")
    in_numpy = fit(ends[1 - in_r.order], "numpy")
    apart = np.abs(in_r.forecast().mean - in_numpy.forecast().mean).to_numpy().max()
    assert in_r.order != in_numpy.order and apart > ENGINE_TOLERANCE * noise.std()
    assert _engine_gap(in_r, in_numpy, None).forecast < ENGINE_TOLERANCE


def test_a_tie_in_the_eigenvalues_is_no_difference_between_the_engines():
    walks = np.random.default_rng(0).normal(size=(100, 3)).cumsum(axis=0)
    scores = np.linalg.qr(walks - walks.mean(axis=0))[0] * [2, 1, 1]
    angles = 2 * np.pi * np.linspace(0, 1, 41)
    values = scores @ [np.sin(angles), np.cos(angles), np.sin(2 * angles)]
    gap = validate(fb.Curves(values), fb.Model(fb.VAR(1, 2), basis=fb.Fourier(5))).gap
    assert gap.n_components == 1 and gap.forecast < ENGINE_TOLERANCE


def test_reference_r_runs_with_rscript_alone(pm10, tmp_path):
    pm10.to_frame().to_csv(tmp_path / "pm10.csv")
    command, environment = rscript_command()
    folder = shutil.copytree(script_path("reference.R").parent, tmp_path / "my scripts")
    command += [folder / "reference.R", "pm10.csv", "transform=sqrt", "max_order=2"]
    printed = subprocess.check_output(command, env=environment, cwd=tmp_path, text=True)
    model = fb.Model(
        fb.VAR(max_order=2), basis=fb.BSpline(10), transform="sqrt", season=None
    )
    found = pd.DataFrame([line.split(",") for line in printed.split()], dtype=float)
    np.testing.assert_allclose(found, model.fit(pm10).forecast(5).mean, rtol=1e-8)


def test_only_the_papers_methods_have_a_reference(days):
    with pytest.raises(fb.DataError, match="Ridge is not one"):
        validate(days, fb.Model(fb.Ridge()))


def test_with_no_file_the_command_checks_the_bundled_curves(run_command):
    result = run_command("validate")
    assert result.exit_code == 0 and result.stdout.startswith("182 curves")
    assert "bundled PM10" in result.stderr
