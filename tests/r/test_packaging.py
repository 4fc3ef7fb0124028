"""The package as others get it: from an sdist, a wheel or a git URL."""

import importlib.metadata
import io
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from bridge_support import ROOT

import functs_bridge as fb
from functs_bridge.r.installation import Installation
from functs_bridge.r.rpy2_versions import explain_import

LEFT_OUT = (".git", ".venv", ".hypothesis", ".*_cache", "__pycache__", "*.egg-info")
LEFT_OUT_AT_THE_TOP = {"build", "dist", "output"}


def run(*words, cwd):
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONPATH"}
    done = subprocess.run(
        list(map(str, words)), cwd=cwd, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def source(tmp_path):
    def ignore(folder, names):
        left_out = shutil.ignore_patterns(*LEFT_OUT)(folder, names)
        return left_out | LEFT_OUT_AT_THE_TOP if Path(folder) == ROOT else left_out

    return shutil.copytree(ROOT, tmp_path / "source", symlinks=True, ignore=ignore)


def commit(source):
    settings = ["user.name=Test", "user.email=test@example.org", "commit.gpgsign=false"]
    git = ["git", *(word for setting in settings for word in ("-c", setting))]
    for words in ["init"], ["add", "."], ["commit", "--message", "Everything"]:
        run(*git, *words, cwd=source)


def install_and_use(requirement, source, folder):
    """Install into a new environment, and run the command with the source gone."""
    environment = folder / "environment"
    has_pip = any(importlib.metadata.distributions(name="pip"))
    venv.create(environment, with_pip=not has_pip)
    # The dependencies come from this interpreter, so that no index is needed.
    site = Path(sysconfig.get_path("purelib", "venv", {"base": environment}))
    shared = [path for path in sys.path if path.endswith("-packages")]
    (site / "dependencies.pth").write_text("\n".join(shared))
    options = "--no-build-isolation --no-index --no-deps --ignore-installed".split()
    python = environment / "bin" / "python"
    run(python, "-m", "pip", "install", *options, requirement, cwd=folder)
    shutil.rmtree(source)
    assert (site / "functs_bridge" / "r_scripts" / "renv.lock").is_file()

    fb.datasets.pm10()[:40].to_frame().iloc[:, ::4].to_csv(folder / "days.csv")
    command = environment / "bin" / "functs-bridge"
    found = pd.read_csv(io.StringIO(run(command, "forecast", "days.csv", cwd=folder)))
    expected = fb.forecast(fb.read_curves(folder / "days.csv")).mean
    np.testing.assert_allclose(found["mean"], expected.iloc[0], rtol=1e-5)
    # As from cron, with nothing activated. A conda environment needs not even a PATH.
    kept = ["HOME", "XDG_DATA_HOME", "FUNCTS_BRIDGE_R_LIBRARY", "R_LIBS"]
    kept += [] if Path(sys.base_prefix, "conda-meta").is_dir() else ["PATH"]
    places = [f"{name}={os.environ[name]}" for name in kept if name in os.environ]
    run("env", "-i", *places, command, "validate", "days.csv", cwd=folder)


def test_a_wheel_built_from_the_sdist_has_every_file_and_works(source, tmp_path):
    expected = {"functs_bridge/r_scripts/renv.lock": (ROOT / "renv.lock").read_bytes()}
    for folder, prefix in ("functs_bridge", ""), ("r_scripts", "functs_bridge/"):
        for path in filter(Path.is_file, (source / folder).rglob("*")):
            expected[f"{prefix}{path.relative_to(source)}"] = path.read_bytes()
    # With neither --sdist nor --wheel, build makes the wheel out of the sdist.
    options = "--no-isolation", "--outdir", tmp_path / "dist"
    run(sys.executable, "-m", "build", *options, source, cwd=tmp_path)
    (wheel,) = (tmp_path / "dist").glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        names = [name for name in archive.namelist() if ".dist-info/" not in name]
        assert sorted(names) == sorted(expected)
        assert [name for name in names if archive.read(name) != expected[name]] == []
    assert {"functs_bridge/py.typed", "functs_bridge/data/pm10.csv"} <= set(names)
    install_and_use(wheel, source, tmp_path)


def test_an_install_from_a_git_url_works(source, tmp_path):
    commit(source)
    install_and_use(f"git+{source.as_uri()}", source, tmp_path)


def test_a_checkout_with_the_settings_of_windows_has_the_same_bytes(source, tmp_path):
    commit(source)
    windows = "--config", "core.autocrlf=true", "--config", "core.symlinks=false"
    run("git", "clone", *windows, source, "clone", cwd=tmp_path)
    names = run("git", "ls-files", "-z", cwd=source).split("\0")[:-1]
    changed = [
        name
        for name in names
        if (source / name).read_bytes() != (tmp_path / "clone" / name).read_bytes()
    ]
    assert "run" in names and changed == []


def test_the_conda_environment_has_every_library_that_the_package_needs():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    needed = project["dependencies"] + sum(
        (extras[name] for name in ("xlsx", "parquet", "holidays", "ets")), []
    )
    listed = re.findall(r"- ([\w-]+)", (ROOT / "environment.yml").read_text())
    names = {re.sub(r"^(py|python)-|-base$", "", name) for name in listed}
    assert {re.match(r"[\w-]+", line)[0] for line in needed} <= names


def cure_for(version, symbol):
    r = Installation(Path("R"), version, "any")
    return str(explain_import(Exception(f"symbol '{symbol}' not found"), r))


def test_the_extra_old_r_is_what_the_error_and_the_set_up_install():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    rpy2, rinterface = project["optional-dependencies"]["old-r"]
    pins = f"'{rpy2}' '{rinterface}'"
    assert pins in cure_for("4.4.3", "R_getVar")
    assert pins in (ROOT / "tools" / "setup.sh").read_text()


def test_the_extra_old_r_on_a_new_r_is_named_as_the_cause():
    assert "leave out the extra old-r" in cure_for("4.6.0", "ENCLOS")
