"""Which route ./run takes. The installers are stand-ins, so nothing is installed."""

import shutil
import subprocess
import tomllib

import pytest
from bridge_support import ROOT

PLAIN_TOOLS = "bash cat chmod cksum cmp cp env grep mkdir mktemp mv rm sed tail touch"
# Each notes its call, and fails if $FAILING has its name or its first word.
PROLOGUE = """#!/bin/sh
name=${0##*/}
echo "$name $*" >>"$HOME/calls"
for word in $FAILING; do
    case $word in "$name" | "$1") echo "$name is out of order" >&2; exit 1 ;; esac
done
fill() { mkdir -p "$1/bin"; cp "$HOME"/parts/* "$1/bin"; }
"""
STAND_INS = {
    "bin/micromamba": 'fill "$4"; mkdir -p "$4/conda-meta"',
    "bin/apt-get": "",
    "bin/dpkg-query": "",
    "bin/sudo": '[ "$1" = -n ] || "$@"',
    "bin/python3": """case $1 in
        -m) for folder; do :; done; fill "$folder" ;;
        --version) echo Python 3.11.2 ;;
    esac""",
    "parts/python": '[ "$1" != -c ] || echo "$HOME"',
    "parts/functs-bridge": 'echo "$HOME"',
}


class Machine:
    """A checkout, and a PATH that holds the stand-ins."""

    def __init__(self, home):
        self.home = home
        self.checkout = home / "a checkout"
        shutil.copytree(ROOT / "tools", self.checkout / "tools")
        for name in "pyproject.toml", "environment.yml", "renv.lock":
            shutil.copy(ROOT / name, self.checkout)
        for name, body in STAND_INS.items():
            (home / name).parent.mkdir(exist_ok=True)
            (home / name).write_text(PROLOGUE + body)
            (home / name).chmod(0o755)
        for name in PLAIN_TOOLS.split():
            (home / "bin" / name).symlink_to(shutil.which(name))

    def run(self, steps="set_up_python; set_up_r", failing="", **variables):
        (self.home / "calls").write_text("")
        script = f"source tools/setup.sh; SYSTEM_PYTHON=~/bin/python3; {steps}"
        places = {"HOME": self.home, "TMPDIR": self.home, "PATH": f"{self.home}/bin"}
        return subprocess.run(
            ["bash", "-euo", "pipefail", "-c", script],
            cwd=self.checkout,
            env={"ROOT": self.checkout, "FAILING": failing, **places, **variables},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
        )

    @property
    def calls(self):
        return (self.home / "calls").read_text()

    @property
    def route(self):
        made_from = (self.checkout / ".venv" / "made-from").read_text()
        return made_from.removeprefix(str(self.checkout)).split()[2]


@pytest.fixture
def machine(tmp_path):
    return Machine(tmp_path)


def test_conda_comes_first_and_leaves_the_system_alone(machine):
    done = machine.run()
    assert (done.returncode, done.stdout, machine.route) == (0, "", "conda")
    assert "apt-get" not in machine.calls and "install-r" not in machine.calls


def test_without_a_conda_tool_apt_is_taken(machine):
    (machine.home / "bin" / "micromamba").unlink()
    done = machine.run()
    assert (done.returncode, machine.route) == (0, "apt")
    assert "failed" not in done.stderr


@pytest.mark.parametrize(
    "failing, route", [("micromamba", "apt"), ("micromamba apt-get", "pip")]
)
def test_a_route_that_fails_says_why_and_the_next_is_taken(machine, failing, route):
    done = machine.run(failing=failing)
    assert (done.returncode, machine.route) == (0, route)
    for name in failing.split():
        assert f"{name} is out of order" in done.stderr


def test_where_every_route_fails_nothing_half_made_stays(machine):
    done = machine.run(failing="python")
    assert done.returncode == 1 and "No route is left" in done.stderr
    assert not list(machine.checkout.glob(".venv*"))


@pytest.mark.parametrize("route", ["conda", "apt", "pip"])
def test_a_chosen_route_is_taken_and_its_venv_is_kept(machine, route):
    machine.run(FUNCTS_BRIDGE_SETUP=route)
    mine = machine.checkout / ".venv" / "installed by hand"
    mine.touch()
    assert (machine.run().returncode, machine.route) == (0, route)
    assert mine.exists() and "micromamba" not in machine.calls


def test_a_broken_venv_is_not_kept(machine):
    machine.run(FUNCTS_BRIDGE_SETUP="apt")
    (machine.checkout / ".venv" / "bin" / "python").unlink()
    assert (machine.run().returncode, machine.route) == (0, "conda")


@pytest.mark.parametrize(
    "route, failing", [("conda", "micromamba"), ("apt", "install-r")]
)
def test_a_chosen_route_that_fails_is_not_swapped(machine, route, failing):
    done = machine.run(failing=failing, FUNCTS_BRIDGE_SETUP=route)
    assert done.returncode == 1
    assert ("micromamba" in machine.calls) != ("apt-get" in machine.calls)


def test_a_venv_that_cannot_get_r_gives_way_only_to_one_that_can(machine):
    machine.run(failing="install-r", FUNCTS_BRIDGE_SETUP="apt")
    done = machine.run(failing="install-r micromamba")
    assert (done.returncode, machine.route) == (1, "apt")
    done = machine.run(failing="install-r")
    assert (done.returncode, machine.route) == (0, "conda")


def test_conda_is_tried_only_once(machine):
    assert machine.run(failing="micromamba install-r").returncode == 1
    assert machine.calls.count("micromamba create") == 1


@pytest.mark.parametrize("route", ["conda", "apt", "pip"])
def test_each_route_brings_reticulate_for_the_tests(machine, route):
    machine.run("set_up_python test; set_up_reticulate", FUNCTS_BRIDGE_SETUP=route)
    installs = [line for line in machine.calls.splitlines() if "install" in line]
    assert sum("reticulate" in x for x in installs if not x.startswith("sudo")) == 1


@pytest.mark.parametrize("failing, tool", [("", "micromamba"), ("micromamba", "pip")])
def test_the_pinned_ruff_comes_from_conda_or_else_from_pip(machine, failing, tool):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    pin = "ruff" + project["tool"]["ruff"]["required-version"]
    machine.run("set_up_python; set_up_ruff", failing, FUNCTS_BRIDGE_SETUP="apt")
    last_call = machine.calls.splitlines()[-1]
    assert tool in last_call.split() and last_call.endswith(pin)
    assert pin in project["project"]["optional-dependencies"]["dev"]
