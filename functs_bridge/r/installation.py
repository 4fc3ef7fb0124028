"""Where R, the package's own R library and its R scripts are. Needs no rpy2."""

import contextlib
import functools
import importlib
import itertools
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import RError, RUnavailableError, option

LIBRARY_VARIABLE = "FUNCTS_BRIDGE_R_LIBRARY"
_GET_R = (
    "Install R 4.2 or later: `apt-get install r-base-dev` on Debian and Ubuntu, "
    "`dnf install R` on Fedora, `brew install r` on macOS, or the R Project's "
    "installer. Then run `functs-bridge install-r`. In a conda environment, install "
    "r-fda, r-vars and rpy2 from conda-forge instead."
)
_PACKAGE = Path(__file__).resolve().parents[1]
_SUFFIX = ".exe" if sys.platform == "win32" else ""
_HOME_IN_CONDA = Path("lib", "R")
_PROBE = "cat('', R.home(), format(getRversion()), R.version$platform, sep = '\\n')"
_PROBE_SECONDS = 120  # a judgement: only an R that hangs takes this long to start
_REGISTRY_KEY = r"Software\R-core\R"


@dataclass(frozen=True)
class Installation:
    """An installation of R that has been started once, so is known to work."""

    home: Path
    version: str
    platform: str

    @property
    def rscript(self) -> Path:
        """This R's own Rscript, whichever one is on the PATH."""
        return _rscript_under(self.home)

    @property
    def minor_version(self) -> str:
        """Such as "4.5". What is built for one minor version does not suit another."""
        return self.version.rpartition(".")[0]

    @property
    def library(self) -> Path:
        """The folder that `install-r` fills."""
        if chosen := os.environ.get(LIBRARY_VARIABLE):
            return Path(chosen).expanduser().absolute()
        data = os.environ.get("XDG_DATA_HOME") or os.path.expanduser("~/.local/share")
        return Path(data, "functs_bridge", f"R-{self.minor_version}-{self.platform}")


def unavailable(problem: str, cure: str) -> RUnavailableError:
    """The error for an R that cannot be used, with both ways out."""
    without_r = option("engine", "numpy")
    return RUnavailableError(f"{problem} {cure} To fit without R, pass {without_r}.")


def find_r() -> Installation:
    """The R to use.

    It is the first of these: the one at R_HOME, the conda environment's own, the one on
    the PATH, and the one in Windows' registry.
    """
    if home := os.environ.get("R_HOME"):
        if not _holds_r(Path(home)):
            raise unavailable(
                f"R_HOME is {home!r}, which holds no R (no library/base or no "
                "bin/Rscript).",
                "Unset R_HOME, or set it to what `R RHOME` prints.",
            )
        return _r_at(Path(home))
    if prefix := _conda_prefix_with_r():
        return _r_at(prefix / _HOME_IN_CONDA)
    if found := shutil.which("Rscript"):
        return _probe(found)
    # The registry may still name an R that has been deleted.
    if registered := next(filter(_holds_r, _homes_in_registry()), None):
        return _r_at(registered)
    raise unavailable("R was not found on the PATH, and R_HOME is not set.", _GET_R)


def r_of_library(library: Path) -> Installation | None:
    """The R that has this shared library, such as libR.so, or None if none has."""
    home = library.resolve().parent.parent
    return _r_at(home) if _holds_r(home) else None


def rscript_command() -> tuple[list[str], dict[str, str]]:
    """The start of an Rscript command line, and an environment to run it in.

    Scripts run this way see the same R packages as a fit does.
    """
    r = find_r()
    libraries = filter(None, [str(r.library), os.environ.get("R_LIBS")])
    environment = {**os.environ, "R_LIBS": os.pathsep.join(libraries)}
    prefix = _conda_prefix_with_r()
    if prefix and r.home.is_relative_to(prefix):
        # This R builds packages with the compilers of its environment.
        folders = [str(prefix / "bin"), *os.get_exec_path()]
        environment["PATH"] = os.pathsep.join(folders)
    return [str(r.rscript), "--no-init-file"], environment


def run_script(name: str, arguments: Iterable[str], folder: Path | None = None) -> str:
    """What a packaged script prints when run in `folder`. `RError` if it stops."""
    command, environment = rscript_command()
    done = subprocess.run(
        [*command, str(script_path(name)), *arguments],
        cwd=folder,
        env=environment,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        errors="replace",
    )
    if done.returncode:
        raise RError(f"{name} stopped: {done.stderr.strip()}")
    return done.stdout


def scripts_folder() -> Path:
    """r_scripts: inside the package in a wheel, and beside it in a checkout."""
    inside = _PACKAGE / "r_scripts"
    return inside if inside.is_dir() else _PACKAGE.parent / "r_scripts"


def script_path(name: str) -> Path:
    """The packaged file called `name`, such as "reference.R"."""
    return scripts_folder() / name


def lock_path() -> Path:
    """renv.lock: among the scripts in a wheel, and at the top of a checkout."""
    inside = _PACKAGE / "r_scripts" / "renv.lock"
    return inside if inside.is_file() else _PACKAGE.parent / "renv.lock"


def _conda_prefix_with_r() -> Path | None:
    """This Python's conda environment, active or not, if that holds an R."""
    # A virtual environment may stand on top of it.
    prefix = Path(sys.base_prefix)
    is_conda = (prefix / "conda-meta").is_dir()
    return prefix if is_conda and _holds_r(prefix / _HOME_IN_CONDA) else None


def _r_at(home: Path) -> Installation:
    return _probe(str(_rscript_under(home)))


def _holds_r(home: Path) -> bool:
    has_base = os.path.isdir(home / "library" / "base")
    return has_base and _rscript_under(home).is_file()


def _rscript_under(home: Path) -> Path:
    return home / "bin" / f"Rscript{_SUFFIX}"


def _homes_in_registry() -> Iterator[Path]:
    """R's folders in Windows' registry. R's installer does not add them to the PATH.

    The user's come before the machine's. In each, the current R comes first, and then
    the other versions from the newest. On other systems there are none.
    """
    try:
        winreg = importlib.import_module("winreg")
    except ImportError:
        return
    for root in winreg.HKEY_CURRENT_USER, winreg.HKEY_LOCAL_MACHINE:
        for name in _registry_keys(winreg, root):
            with contextlib.suppress(OSError), winreg.OpenKey(root, name) as key:
                yield Path(winreg.QueryValueEx(key, "InstallPath")[0])


def _registry_keys(winreg: Any, root: Any) -> list[str]:
    versions = []
    # An OSError also marks the end of the list.
    with contextlib.suppress(OSError), winreg.OpenKey(root, _REGISTRY_KEY) as key:
        for position in itertools.count():
            versions.append(winreg.EnumKey(key, position))
    versions.sort(key=lambda v: [int(n) for n in re.findall(r"\d+", v)], reverse=True)
    return [_REGISTRY_KEY, *(f"{_REGISTRY_KEY}\\{version}" for version in versions)]


@functools.cache
def _probe(rscript: str) -> Installation:
    """Start this R, and ask for its home, version and platform."""
    # An R that cannot start ends the process it is in, so it gets one of its own.
    command = [rscript, "--no-init-file", "--default-packages=NULL", "-e", _PROBE]
    try:
        done = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_PROBE_SECONDS,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        reason = str(error)
    else:
        lines = os.fsdecode(done.stdout).splitlines()
        if done.returncode == 0 and len(lines) >= 3:
            home, version, platform = lines[-3:]
            return Installation(Path(home), version, platform)
        said = " ".join(done.stderr.decode(errors="replace").split())[-300:]
        reason = said or f"exit status {done.returncode}"
    raise unavailable(
        f"{rscript} does not start ({reason}).",
        "Repair that R, or set R_HOME to one that works.",
    )
