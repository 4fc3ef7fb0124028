"""What the commands do to real standard streams."""

import os
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest


@pytest.fixture
def run(days, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    days.to_frame().to_csv("in.csv")

    def run(words, **options):
        engine = [] if words.startswith("inspect") else ["--engine", "numpy"]
        command = [sys.executable, "-m", "functs_bridge", *words.split(), *engine]
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
        return subprocess.run(command, encoding="utf-8", **options)

    return run


@pytest.mark.parametrize("command", ["forecast", "inspect"])
def test_output_is_utf_8_under_any_code_page(days, run, command):
    pd.DataFrame(days.values, [f"Łódź {i}" for i in range(120)]).to_csv("in.csv")
    done = run(f"{command} in.csv", env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert "Łódź 1" in done.stdout


@pytest.mark.parametrize("name", ["/dev/stdout", "/dev/fd/1"])
def test_the_log_behind_standard_output_is_kept(run, name):
    Path("job.log").write_text("yesterday\n")
    with open("job.log", "a") as log:
        run(f"forecast in.csv --output {name}", stdout=log, stderr=log)
    text = Path("job.log").read_text()
    assert text.startswith("yesterday\nCurves") and "\ncurve,point,mean\n" in text


@pytest.mark.parametrize("file", ["-", "link.csv"])
def test_the_input_is_not_overwritten_under_another_name(run, file):
    os.link("in.csv", "link.csv")
    with open("in.csv") as given:
        done = run(f"forecast {file} --output in.csv", stdin=given)
    assert done.returncode == 2 and "overwrite the input" in done.stderr


@pytest.mark.parametrize(
    "words", ["forecast in.csv", "inspect in.csv", "forecast in.csv --output /dev/full"]
)
def test_a_full_disk_gets_a_message(run, words):
    with open("/dev/full", "w") as full:
        done = run(words, stdout=full)
    assert done.returncode == 2 and "No space left" in done.stderr.splitlines()[-1]


@pytest.mark.parametrize("command", ["forecast", "backtest", "diagnose", "inspect"])
def test_control_characters_reach_neither_terminal_nor_plot(days, run_command, command):
    index = [f"\x1b]0;x\x07\x9b$red$ {i}" for i in range(120)]
    pd.DataFrame(days.values, index).to_csv("in.csv")
    flags = [] if command == "inspect" else ["--engine", "numpy", "--plot", "p.svg"]
    result = run_command(command, "in.csv", *flags)
    assert result.exit_code == 0
    assert not set(result.stdout + result.stderr) & set("\x1b\x07\x9b")
    if flags:
        assert ElementTree.parse("p.svg").getroot().tag.endswith("svg")
