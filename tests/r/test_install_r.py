"""install-r against a small repository on disk, and doctor."""

import io
import re
import tarfile

import pytest
from bridge_support import ROOT, run_python, run_r, without_r

from functs_bridge import RUnavailableError
from functs_bridge.r import packages
from functs_bridge.r.installation import find_r


def write_package(folder, name, version, fields="", code="f <- function() 1", c=""):
    folder.mkdir(parents=True, exist_ok=True)
    description = f"Package: {name}\nVersion: {version}\nByteCompile: no\n{fields}"
    files = {"DESCRIPTION": description, "NAMESPACE": "", "R/code.R": code}
    files |= {"src/code.c": c} if c else {}
    with tarfile.open(folder / f"{name}_{version}.tar.gz", "w:gz") as archive:
        for path, text in files.items():
            entry = tarfile.TarInfo(f"{name}/{path}")
            entry.size = len(text)
            archive.addfile(entry, io.BytesIO(text.encode()))


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    root = tmp_path_factory.mktemp("cran")
    current = root / "src" / "contrib"
    write_package(current, "top", "2.0", "Imports: absent\n")
    write_package(current / "Archive" / "top", "top", "1.0", "Imports: leaf,\n MASS\n")
    write_package(current, "leaf", "3.1")
    write_package(current, "future", "1.0", "Depends: R (>= 99.0)\n")
    write_package(current / "Archive" / "future", "future", "0.9")
    write_package(current, "broken", "1.0", code="stop('a fault of its own')")
    write_package(current, "user", "2.0", "Imports: absent\n")
    write_package(current / "Archive" / "user", "user", "1.0", "Imports: aged, future")
    write_package(current, "aged", "2.0")
    # Like a locked Rcpp on a later R: the first error is far from the log's end.
    aged = "int a = GONE_FROM_R;\n" + "".join(f"int b{i} = c{i};\n" for i in range(15))
    write_package(current / "Archive" / "aged", "aged", "1.0", c=aged)
    run_r('tools::write_PACKAGES("src/contrib")', root)
    return root


@pytest.fixture
def use_mirror(tmp_path, monkeypatch):
    def use(folder):
        profile.write_text(f'options(repos = c(CRAN = "file://{folder}"))\n')

    profile = tmp_path / "Rprofile"
    monkeypatch.setenv("R_PROFILE_USER", str(profile))
    monkeypatch.setenv("FUNCTS_BRIDGE_R_LIBRARY", str(tmp_path / "a library"))
    # A build starts R several times, which is quicker without the methods package.
    monkeypatch.setenv("R_DEFAULT_PACKAGES", "utils,stats")
    return use


def test_locked_versions_are_built_or_else_current_ones_with_a_note(
    repository, use_mirror, tmp_path, capsys
):
    use_mirror(repository)
    locked = {"top": "1.0", "leaf": "3.0", "MASS": "99.0"}
    library = packages.install(["top"], locked)
    assert sorted(path.name for path in library.iterdir()) == ["leaf", "top"]
    assert packages.installed_versions(["top", "leaf"]) == {"top": "1.0", "leaf": "3.1"}
    assert "locked leaf 3.0, so the current 3.1 is taken" in capsys.readouterr().err

    use_mirror(tmp_path / "offline")
    packages.install(["top"], locked)
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize(
    "package, message",
    [
        ("future", "future 1.0 needs R 99.0"),
        ("broken", "(?s)broken 1.0 did not build.*a fault of its own"),
        ("top", "absent could not be downloaded"),
    ],
)
def test_a_package_that_cannot_be_had_is_named(
    repository, use_mirror, package, message
):
    use_mirror(repository)
    with pytest.raises(RUnavailableError, match=message):
        packages.install([package], {})


def test_on_another_r_dependencies_are_current_unless_they_need_a_newer_r(
    repository, use_mirror
):
    use_mirror(repository)
    locked = {"user": "1.0", "aged": "1.0", "future": "0.9"}
    packages.install(["user"], {"R": "4.1.0", **locked})
    assert packages.installed_versions(locked) == locked | {"aged": "2.0"}


def test_on_the_locks_r_the_lock_holds_and_a_failed_build_is_quoted(
    repository, use_mirror
):
    use_mirror(repository)
    r = find_r()
    another_patch = r.version.rpartition(".")[0] + ".99"
    with pytest.raises(RUnavailableError, match="aged 1.0 did not build") as caught:
        packages.install(["user"], {"R": another_patch, "user": "1.0", "aged": "1.0"})
    said, log = str(caught.value), r.library / "build.log"
    assert "GONE_FROM_R" in said and "build tools" not in said
    assert str(log) in said and "c14" in log.read_text()


@pytest.mark.parametrize(
    "line, cure",
    [
        ("sh: 1: make: not found", "make is missing"),
        ("/bin/bash: line 1: g++: command not found", "g++ is missing"),
        ("make: /opt/gfortran/bin/gfortran: No such file or directory", "gfortran is"),
        ("a.c:1:10: fatal error: curl/curl.h: No such file", "for curl/curl.h."),
        ("a.c:1:10: fatal error: 'png.h' file not found", "for png.h."),
        ("/usr/bin/ld: cannot find -llapack: No such file", "for -llapack."),
        ("a.cpp:9:3: error: 'ENCLOS' was not declared in this scope", "another way"),
    ],
)
def test_the_cure_follows_the_first_error_of_a_build(line, cure):
    before = "gcc -Werror=format-security -c error.c -o error.o\n"
    log = before + line + "\nnote: in expansion of a macro" * 40
    said = packages._explain_log(log).splitlines()
    assert said[1].strip() == line
    assert cure in said[-1]


def run_install_r(**variables):
    """With no lock, whichever fda and vars are here serve, and nothing is fetched."""
    code = "from functs_bridge import cli; from functs_bridge.r import packages;"
    code += "packages.locked_versions = dict; cli.main(['install-r'])"
    return run_python("-c", code, **variables)


def test_install_r_ends_by_starting_the_engine():
    done = run_install_r()
    assert (done.returncode, done.stdout.strip()) == (0, str(find_r().library))
    assert "The R engine is ready." in done.stderr


def test_install_r_fails_with_the_cure_where_no_fit_could_start_r(tmp_path):
    (tmp_path / "rpy2.py").write_text("raise Exception(\"no symbol 'R_getVar'\")")
    done = run_install_r(PYTHONPATH=f"{tmp_path}:{ROOT}")
    assert done.returncode == 2
    assert "pip install" in done.stderr and "ready" not in done.stderr


def test_an_unreachable_mirror_is_named_and_so_is_conda(use_mirror, tmp_path):
    use_mirror(tmp_path / "offline")
    message = "no packages could be listed.*offline.*FUNCTS_BRIDGE_SETUP=conda"
    with pytest.raises(RUnavailableError, match=message):
        packages.install(["top"], {})


def test_doctor_fits_on_one_screen_and_names_rpy2s_mode():
    done = run_python("-m", "functs_bridge", "doctor", RPY2_CFFI_MODE=None)
    assert done.returncode == 0 and "The R engine is ready." in done.stdout
    assert len(done.stdout.splitlines()) < 24 and "renv.lock" not in done.stdout
    # Some builds of rpy2 have a compiled part, and do not use it unless asked.
    code = "import sys, rpy2.rinterface; print('_rinterface_cffi_api' in sys.modules)"
    is_compiled = run_python("-c", code, RPY2_CFFI_MODE=None).stdout.split()[-1]
    mode = {"True": "API", "False": "ABI"}[is_compiled]
    assert re.search(f"rpy2's mode +{mode}", done.stdout)


def test_doctor_lists_what_differs_from_the_lock_and_a_users_mode(tmp_path):
    done = run_python("-m", "functs_bridge", "doctor", "--locked", RPY2_CFFI_MODE="ABI")
    assert re.search("rpy2's mode +ABI", done.stdout)
    assert "The R engine is ready." in done.stdout
    locked = packages.locked_versions()
    code = "".join(
        f'cat("{name}", packageDescription("{name}")$Version, "\\n")\n'
        for name in ("MASS", "fda", "vars")
    )
    here = dict(line.split() for line in run_r(code, tmp_path).splitlines())
    rows = [line.split() for line in done.stdout.splitlines()]
    for name, version in {"R": find_r().version, **here}.items():
        assert ([name, version, locked[name]] in rows) == (version != locked[name])
    assert done.returncode == ("Differences" in done.stdout)


@pytest.mark.parametrize("command, status", [("doctor", 1), ("install-r", 2)])
def test_with_no_r_the_commands_say_what_to_do(tmp_path, command, status):
    done = run_python("-m", "functs_bridge", command, **without_r(tmp_path))
    said = " ".join((done.stdout + done.stderr).split())
    assert done.returncode == status
    assert "apt-get install r-base-dev" in said and "--engine numpy" in said
    assert "Traceback" not in said and "engine=" not in said
