"""The R packages that the bridge needs: locked, installed, and how to get them.

All of this goes through Rscript, so it works where rpy2 does not.
"""

import json
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from .installation import (
    LIBRARY_VARIABLE,
    find_r,
    lock_path,
    rscript_command,
    run_script,
    script_path,
    unavailable,
)

NEEDED = ("fda", "vars")
_USE_CONDA = (
    "The other way is conda, which needs no CRAN mirror: install r-fda, r-vars and "
    "rpy2 from conda-forge. In a checkout, run "
    "`FUNCTS_BRIDGE_SETUP=conda ./run demo`."
)
# Compilers write "error:", R "Error in" or "Error:", and configure scripts either.
_ERROR = re.compile(r"\b(error:|Error:|Error in )|undefined reference")
_NO_TOOL = re.compile(
    r"(?<![\w.+])(make|cc|gcc|[cg]\+\+|clang(?:\+\+)?|gfortran|flang)'?:? "
    r"(?:(?:command )?not found|No such file)",
    re.IGNORECASE,
)
_NO_FILE = re.compile(
    r"fatal error: '?([\w./+-]+?\.h\w*)'?(?:: No such file| file not found)"
    r"|(?:cannot find|library not found for) (-l[\w.+-]+)"
)
# How much of a failed build's log is quoted. A judgement: it fits on one screen.
_QUOTED_LINES, _LONGEST_LINE = 8, 300


def locked_versions() -> dict[str, str]:
    """The version of every package in renv.lock, and under "R" that of R itself."""
    lock = json.loads(lock_path().read_text(encoding="utf-8"))
    packages = {name: entry["Version"] for name, entry in lock["Packages"].items()}
    return {"R": lock["R"]["Version"], **packages}


def installed_versions(names: Iterable[str]) -> dict[str, str]:
    """The version that a fit would load of each of `names` that is installed."""
    # A site profile may print lines of its own.
    lines = [line.split() for line in run_script("versions.R", names).splitlines()]
    return {words[1]: words[2] for words in lines if words[:1] == ["version"]}


def install(wanted: Sequence[str], locked: Mapping[str, str]) -> Path:
    """Build R packages into this package's own R library, and return its path.

    `wanted` are built at their `locked` versions. So are their missing dependencies,
    unless `locked` is for another minor version of R. Progress goes to standard error.
    """
    r = find_r()
    _, environment = rscript_command()
    try:
        r.library.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise unavailable(
            f"the R library {r.library} cannot be made ({error.strerror}).",
            f"Set {LIBRARY_VARIABLE} to a folder that you can write to.",
        ) from None
    pins = [f"{name}={version}" for name, version in locked.items()]
    script = script_path("install.R")
    # In an empty folder R reads ~/.Rprofile, which names the user's mirror, and not
    # some project's profile, which would swap the libraries.
    with tempfile.TemporaryDirectory() as folder:
        with subprocess.Popen(
            [str(r.rscript), str(script), str(r.library), ",".join(wanted), *pins],
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            errors="replace",
        ) as process:
            sys.stderr.writelines(process.stdout or ())
        if process.returncode:
            reason = _why_install_failed(Path(folder), r.library)
            raise unavailable("the R packages could not be installed:", reason)
    return r.library


def _why_install_failed(folder: Path, library: Path) -> str:
    """Why install.R gave up, from the files that it left in `folder`."""
    problem, log = folder / "problem.txt", folder / "build.log"
    if not problem.exists():
        return "R's message is above."
    reason = problem.read_text(errors="replace").strip()
    if not log.exists():
        return f"{reason} {_USE_CONDA}"
    reason = f"{reason} {_explain_log(log.read_text(errors='replace'))}"
    try:
        return f"{reason} The whole log is in {shutil.copy(log, library)}."
    except OSError:  # the build may have failed because nothing can be written there
        return reason


def _explain_log(log: str) -> str:
    """The lines of `log` that show its first error, and the cure if that is known."""
    lines = [line for line in log.splitlines() if line.strip()]
    # What follows the first error is mostly its consequences.
    last = max(len(lines) - _QUOTED_LINES, 0)
    first = next((i for i, line in enumerate(lines) if _is_error(line)), last)
    quoted = lines[first : first + _QUOTED_LINES]
    shown = [f"    {line[:_LONGEST_LINE]}" for line in quoted]
    return "\n".join(["R said:", *shown, _cure("\n".join(quoted))])


def _is_error(line: str) -> bool:
    return any(pattern.search(line) for pattern in (_ERROR, _NO_TOOL, _NO_FILE))


def _cure(error: str) -> str:
    if tool := _NO_TOOL.search(error):
        return (
            f"{tool[1]} is missing. Install R's build tools: r-base-dev on Debian and "
            "Ubuntu, R-devel on Fedora, Xcode's tools and gfortran on macOS, or Rtools "
            "on Windows."
        )
    if file := _NO_FILE.search(error):
        return f"Install the system's development package for {file[1] or file[2]}."
    return (
        "Install that package another way, with install.packages() or from your "
        "system's packages, and run `functs-bridge install-r` again."
    )
