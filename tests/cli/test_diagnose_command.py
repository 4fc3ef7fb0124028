import pandas as pd
import pytest
from click.testing import CliRunner

import functs_bridge as fb
from functs_bridge.cli import main

CURVES = fb.simulate(150, 0.8, sigma=[1, 0.7, 0.5], grid=12, seed=1)


def diagnose(folder, *flags, curves=CURVES):
    frame = curves.to_frame().set_axis(pd.date_range("2024-01-01", periods=len(curves)))
    frame.rename_axis("date").to_csv(folder / "curves.csv")
    words = ["diagnose", folder / "curves.csv", "--engine", "numpy", *flags]
    return CliRunner().invoke(main, list(map(str, words)))


def test_the_command_gives_the_results_of_the_python_calls(tmp_path):
    flags = "--order 1 --n-components 3 --season none --lags 5".split()
    files = ["--output", tmp_path / "tests.csv", "--plot", tmp_path / "plot.png"]
    result = diagnose(tmp_path, *flags, *files)
    assert result.exit_code == 0, result.output
    table = pd.read_csv(tmp_path / "tests.csv").set_index(["data", "test"])["p_value"]
    fit = fb.Model(fb.VAR(1, 3), season=None, engine="numpy").fit(CURVES)
    assert table["curves", "stationarity"] == pytest.approx(
        fb.stationarity_test(CURVES).p_value
    )
    assert table["residuals", "white_noise"] == pytest.approx(
        fb.white_noise_test(fit, 5).p_value
    )
    assert "The curves are correlated" in result.output
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_a_short_history_exits_2_with_the_limit(tmp_path):
    result = diagnose(tmp_path, curves=CURVES[:12])
    assert result.exit_code == 2 and "at least 20" in result.output
