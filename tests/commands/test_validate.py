import subprocess

import numpy as np
import pandas as pd
import pytest

import functs_bridge as fb
from functs_bridge.engines.r_engine import REngine
from functs_bridge.evaluation.validation import validate
from functs_bridge.r.session import rscript_command, script_path


def assert_agrees(curves, model, covariates=None):
    result = validate(curves, model, covariates)
    assert max(result.differences.values()) < 1e-8, result.differences
    return result


def test_the_bridge_equals_plain_r_on_pm10(pm10):
    result = assert_agrees(pm10, fb.Model(transform="sqrt", season="weekday"))
    assert 0 < result.numpy_gap < 2e-2


def test_the_bridge_equals_plain_r_on_adelaide_demand():
    assert_agrees(fb.datasets.adelaide_demand(), fb.Model())


def test_the_bridge_equals_plain_r_on_a_fourier_simulation():
    curves = fb.simulate(200, ar=[0.4, 0.4], seed=0)
    assert_agrees(curves, fb.Model(basis=fb.Fourier(21)))


def test_the_bridge_equals_plain_r_with_gaps_a_penalty_and_one_component(days):
    frame = days.to_frame()
    frame.iloc[[0, 30, 31]], frame.iloc[50, :4], frame.iloc[:, 7] = (
        np.nan,
        np.nan,
        np.nan,
    )
    basis = fb.BSpline(9, penalty=1e-4)
    assert_agrees(frame.pipe(fb.Curves), fb.Model(fb.VAR(2, 1), basis=basis, season=5))


def test_the_bridge_equals_plain_r_where_the_points_crowd(pm10):
    assert_agrees(fb.Curves(pm10.values[:, ::4], np.geomspace(0.1, 30, 12)), fb.Model())


def test_the_bridge_equals_plain_r_with_covariates(days):
    other = fb.Curves(
        fb.simulate(120, ar=0.5, grid=20, seed=5).values, index=days.index
    )
    covariates = {
        "default": other,
        "chosen": fb.Covariate(other, 0, n_components=2, basis=fb.Fourier(5)),
        "vector": fb.Covariate(other.to_frame().iloc[:, :2] ** 2, 3),
    }
    assert assert_agrees(days, fb.Model(transform="log"), covariates).fit.order > 0


def test_the_command_exits_1_when_the_bridge_is_wrong(days, run_command, monkeypatch):
    days.to_frame().to_csv("days.csv")
    words = ["validate", "days.csv", "--order", 1]
    good = run_command(*words)
    assert good.exit_code == 0 and good.stdout.count(" ok") == 5
    real = REngine.var
    monkeypatch.setattr(REngine, "var", lambda *given: real(*given) * (1 + 1e-5))
    bad = run_command(*words)
    assert bad.exit_code == 1 and bad.stdout.count("DIFFERS") == 1


def test_reference_r_runs_with_rscript_alone(pm10, tmp_path):
    pm10.to_frame().to_csv(tmp_path / "pm10.csv")
    command, environment = rscript_command()
    command += [script_path("reference.R"), "pm10.csv", "transform=sqrt", "max_order=2"]
    printed = subprocess.check_output(command, env=environment, cwd=tmp_path, text=True)
    model = fb.Model(
        fb.VAR(max_order=2), basis=fb.BSpline(10), transform="sqrt", season=None
    )
    found = pd.DataFrame([line.split(",") for line in printed.split()], dtype=float)
    np.testing.assert_allclose(found, model.fit(pm10).forecast(5).mean, rtol=1e-8)


def test_only_the_papers_method_has_a_reference(days):
    with pytest.raises(fb.DataError, match="only that can be validated"):
        validate(days, fb.Model(fb.Ridge()))
