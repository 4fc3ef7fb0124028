"""Finding R, in stand-ins for a conda environment and for Windows' registry."""

import contextlib
import sys
from dataclasses import replace

import pytest

from functs_bridge import RUnavailableError
from functs_bridge.r import session
from functs_bridge.r.installation import find_r, rscript_command
from functs_bridge.r.rpy2_versions import require_same_r

KEY = r"Software\R-core\R"


class Registry:
    """As much of winreg as reads keys, which are (root, name): InstallPath or None."""

    HKEY_CURRENT_USER, HKEY_LOCAL_MACHINE = "user", "machine"

    def __init__(self, keys):
        self.keys = keys

    def OpenKey(self, root, name):
        if (root, name) not in self.keys:
            raise FileNotFoundError(name)
        return contextlib.nullcontext((root, name))

    def QueryValueEx(self, key, value):
        if value != "InstallPath" or self.keys[key] is None:
            raise FileNotFoundError(value)
        return str(self.keys[key]), 1

    def EnumKey(self, key, position):
        below = [name for root, name in self.keys if root == key[0] and name != key[1]]
        if position >= len(below):
            raise OSError("No more data is available")
        return below[position].rpartition("\\")[2]


@pytest.fixture
def register(tmp_path, monkeypatch):
    def use(keys):
        monkeypatch.setitem(sys.modules, "winreg", Registry(keys))

    monkeypatch.delenv("R_HOME", raising=False)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(sys, "base_prefix", str(tmp_path / "environment"))
    return use


@pytest.fixture
def make_r(tmp_path):
    def make(version, home=None):
        """A folder whose Rscript only says where and which it is."""
        home = home or tmp_path / "Program Files" / f"R-{version}"
        (home / "library" / "base").mkdir(parents=True)
        (home / "bin").mkdir()
        rscript = home / "bin" / "Rscript"
        rscript.write_text(f"#!/bin/sh\nprintf '%s\\n' '{home}' {version} mingw32\n")
        rscript.chmod(0o755)
        return home

    return make


def test_the_users_r_comes_before_the_machines(register, make_r):
    home = make_r("4.4.1")
    register({("machine", KEY): make_r("4.5.0"), ("user", KEY): home})
    assert find_r().home == home


def test_the_newest_r_that_is_still_there_is_taken(register, make_r, tmp_path):
    versions = {("machine", f"{KEY}\\{x}"): make_r(x) for x in ("4.9.0", "4.10.0")}
    register({("user", KEY): tmp_path / "deleted", ("machine", KEY): None, **versions})
    assert find_r().version == "4.10.0"


def test_the_path_comes_before_the_registry(register, make_r, monkeypatch):
    register({("user", KEY): make_r("4.5.0")})
    monkeypatch.setenv("PATH", str(make_r("4.3.0") / "bin"))
    assert find_r().version == "4.3.0"


def test_an_empty_registry_means_no_r(register):
    register({})
    with pytest.raises(RUnavailableError, match="R was not found"):
        find_r()


def test_a_conda_environments_r_comes_after_r_home_and_before_the_path(
    register, make_r, monkeypatch, tmp_path
):
    prefix, system = tmp_path / "environment", make_r("4.2.2")
    make_r("4.5.3", prefix / "lib" / "R")
    monkeypatch.setenv("PATH", str(system / "bin"))
    assert find_r().version == "4.2.2"  # Debian, too, keeps an R in Python's prefix
    (prefix / "conda-meta").mkdir()
    assert find_r().version == "4.5.3"
    assert rscript_command()[1]["PATH"] == f"{prefix / 'bin'}:{system / 'bin'}"
    monkeypatch.setenv("R_HOME", str(system))
    assert find_r().version == "4.2.2"
    assert rscript_command()[1]["PATH"] == str(system / "bin")


def test_an_rpy2_that_is_linked_to_another_version_of_r_is_refused():
    session.call("list")
    r, rinterface = find_r(), sys.modules["rpy2.rinterface"]
    require_same_r(rinterface, replace(r, version=f"{r.minor_version}.99"))
    with pytest.raises(RUnavailableError, match=f"built for R {r.version}.*is 9.0.0"):
        require_same_r(rinterface, replace(r, version="9.0.0"))
