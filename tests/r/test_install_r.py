"""install-r against a small repository on disk, and doctor."""

import io
import tarfile

import pytest
from bridge_support import run_python, run_r

from functs_bridge import RUnavailableError
from functs_bridge.r import packages
from functs_bridge.r.installation import find_r


def write_package(folder, name, version, fields="", code="f <- function() 1"):
    folder.mkdir(parents=True, exist_ok=True)
    description = f"Package: {name}\nVersion: {version}\nByteCompile: no\n{fields}"
    files = {"DESCRIPTION": description, "NAMESPACE": "", "R/code.R": code}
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
    write_package(current, "broken", "1.0", code="stop('no compiler here')")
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
        ("broken", "(?s)broken 1.0 did not build.*no compiler here"),
        ("top", "absent could not be downloaded"),
    ],
)
def test_a_package_that_cannot_be_had_is_named(
    repository, use_mirror, package, message
):
    use_mirror(repository)
    with pytest.raises(RUnavailableError, match=message):
        packages.install([package], {})


def test_an_unreachable_mirror_is_named(use_mirror, tmp_path):
    use_mirror(tmp_path / "offline")
    with pytest.raises(RUnavailableError, match="no packages could be listed.*offline"):
        packages.install(["top"], {})


def test_doctor_lists_what_differs_from_the_lock(tmp_path):
    done = run_python("-m", "functs_bridge", "doctor", "--locked")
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
    done = run_python("-m", "functs_bridge", command, PATH=tmp_path)
    said = " ".join((done.stdout + done.stderr).split())
    assert done.returncode == status
    assert "apt-get install r-base-dev" in said and "--engine numpy" in said
    assert "Traceback" not in said
