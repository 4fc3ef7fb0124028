"""The command explains itself."""

import re
import subprocess
import sys

import click
import pytest

import functs_bridge as fb
from functs_bridge.cli import main

NAMES = main.list_commands(None)


@pytest.mark.parametrize("name", NAMES)
def test_every_flag_has_help(name):
    flags = [
        p for p in main.get_command(None, name).params if isinstance(p, click.Option)
    ]
    assert [flag.opts[0] for flag in flags if not flag.help] == []


@pytest.mark.parametrize(
    "typed, meant",
    [("forcast", "forecast"), ("install_r", "install-r"), ("DOCTOR", "doctor")],
)
def test_a_mistyped_command_gets_a_suggestion(run_command, typed, meant):
    result = run_command(typed)
    assert result.exit_code == 2 and f"Did you mean '{meant}'?" in result.stderr


def test_a_word_like_no_command_gets_no_suggestion(run_command):
    result = run_command("xyz")
    assert "No such command" in result.stderr and "Did you mean" not in result.stderr


@pytest.mark.parametrize(
    "words, shown",
    [
        ("--help", NAMES),
        ("--version", ["version"]),
        *((f"{name} --help", [f"Usage: functs-bridge {name}"]) for name in NAMES),
    ],
)
def test_help_and_version_load_no_numerical_library(words, shown):
    command = [sys.executable, "-X", "importtime", "-m", "functs_bridge"]
    command += words.split()
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "click" in loaded and not loaded & {"numpy", "pandas", "rich"}
    assert all(word in done.stdout for word in shown)


def test_the_help_names_every_public_predictor(run_command):
    classes = [x for x in map(vars(fb).get, fb.__all__) if isinstance(x, type)]
    ours = [x for x in classes if x.__module__.startswith("functs_bridge.predictors")]
    names = {x.__name__.lower() for x in ours if hasattr(x, "fit")} - {"predictor"}
    text = " ".join(run_command("forecast", "--help").stdout.split())
    entry = text.partition("--predictor NAME")[2].partition("--")[0]
    assert len(names) > 10 and names <= set(re.findall("[a-z]+", entry))


@pytest.mark.parametrize("name", NAMES)
def test_the_examples_come_first_and_use_real_flags(run_command, name):
    top = run_command(name, "--help").stdout.split("\n\n")[2]
    examples = [line.split()[2:] for line in top.splitlines()]
    assert len(examples) == (1 if name == "install-r" else 2)
    for words in examples:
        main.get_command(None, name).make_context(name, words)


def test_each_flag_is_listed_once_under_a_heading(run_command):
    text = run_command("forecast", "--help").stdout
    sections = dict(re.findall(r"^(\w.*):\n((?:  .*\n)+)", text, re.M))
    assert "  --save PATH" in sections["The daily job"]
    listed = re.findall(r"^  (--[a-z-]+)", "".join(sections.values()), re.M)
    flags = main.get_command(None, "forecast").params[1:]
    assert listed == [flag.opts[0] for flag in flags]


def test_click_is_told_to_leave_a_star_alone_on_windows(monkeypatch):
    monkeypatch.setattr(click.Group, "main", lambda self, **options: options)
    assert main.main() == {"windows_expand_args": False}
