"""The package inside other people's processes. guest_hosts.py holds the assertions."""

from pathlib import Path

import pytest
from bridge_support import ROOT, run_python, without_compiled_rpy2, without_r

from functs_bridge import RUnavailableError
from functs_bridge.r import session
from functs_bridge.r.installation import find_r

HOSTS = Path(__file__).with_name("guest_hosts.py")


def run_host(name, folder, **variables):
    temporary = folder / "tmp"
    temporary.mkdir()
    # From 3.12 on, Python itself warns about the fork that one host makes on purpose.
    quiet = "-Wignore:This process:DeprecationWarning"
    done = run_python(quiet, HOSTS, name, cwd=folder, TMPDIR=temporary, **variables)
    assert (done.returncode, done.stderr) == (0, ""), done.stderr
    return done.stdout


def test_importing_starts_no_r_and_changes_nothing(tmp_path):
    assert run_host("importing", tmp_path) == ""


def test_a_fit_leaves_signals_locale_streams_and_r_as_they_were(tmp_path):
    assert run_host("first_fit", tmp_path, LANG="C.UTF-8") == ""


def test_an_rpy2_without_its_compiled_part_starts_quietly(tmp_path):
    variables = without_compiled_rpy2(tmp_path)
    assert run_host("first_fit", tmp_path, LANG="C.UTF-8", **variables) == ""


def test_eight_threads_can_start_r_at_once_and_a_fork_waits_for_them(tmp_path):
    run_host("threads", tmp_path)


def test_fork_and_spawn_workers_fit_and_leave_no_files(tmp_path):
    run_host("workers", tmp_path)
    assert list((tmp_path / "tmp").iterdir()) == []


def test_a_users_own_session_and_converters_are_left_alone(tmp_path):
    run_host("own_session", tmp_path)


def test_ctrl_c_stops_r_and_a_backtest_and_the_next_fit_works(tmp_path):
    run_host("interrupts", tmp_path)


def assert_refused(folder, *phrases, **variables):
    first, again = run_host("without_r", folder, **variables).splitlines()
    assert first == again
    for phrase in (*phrases, "engine='numpy'"):
        assert phrase in first
    assert "--engine" not in first


def test_no_r_says_how_to_get_it(tmp_path):
    phrases = "R was not found", "apt-get install", "conda-forge"
    assert_refused(tmp_path, *phrases, **without_r(tmp_path))


def test_a_wrong_r_home_is_named(tmp_path):
    assert_refused(tmp_path, str(tmp_path), "Unset R_HOME", R_HOME=tmp_path)


def test_an_r_that_dies_as_it_starts_takes_nobody_with_it(tmp_path):
    profile = tmp_path / "site.R"
    profile.write_text('stop("a broken site profile")\n')
    assert_refused(tmp_path, "a broken site profile", "Repair", R_PROFILE=profile)


def test_an_r_package_that_cannot_be_loaded_points_to_install_r(tmp_path):
    (tmp_path / "fda").mkdir()
    (tmp_path / "fda" / "DESCRIPTION").write_text("Package: fda\nVersion: 1.0\n")
    cure = "functs-bridge install-r"
    assert_refused(tmp_path, "fda", cure, FUNCTS_BRIDGE_R_LIBRARY=tmp_path)


def test_a_missing_r_package_points_to_install_r():
    with pytest.raises(RUnavailableError, match="absent.*functs-bridge install-r"):
        session.call("load_engine_packages", packages=["absent"])


def test_a_users_api_mode_holds_even_where_rpy2_lacks_it(tmp_path):
    variables = without_compiled_rpy2(tmp_path) | {"RPY2_CFFI_MODE": "API"}
    assert_refused(tmp_path, "RPY2_CFFI_MODE asks for API mode", **variables)


def shadow_rpy2(folder, source):
    (folder / "rpy2").mkdir()
    (folder / "rpy2" / "__init__.py").write_text(source)
    return f"{folder}:{ROOT}"


def test_a_missing_rpy2_says_what_to_install(tmp_path):
    path = shadow_rpy2(tmp_path, "")
    assert_refused(tmp_path, "rpy2 is not installed", "pip install", PYTHONPATH=path)


def test_an_rpy2_too_new_for_r_gives_the_versions_that_fit(tmp_path):
    # What importing rpy2 3.6.7 does on an R before 4.5. On a later R, no pin can help.
    failure = "raise Exception(\"symbol 'R_getVar' not found in library 'libR.so'\")"
    is_old = tuple(map(int, find_r().version.split("."))) < (4, 5)
    cure = "'rpy2<3.6.7' 'rpy2-rinterface<3.6.6'" if is_old else "Rebuild it"
    assert_refused(tmp_path, cure, PYTHONPATH=shadow_rpy2(tmp_path, failure))
