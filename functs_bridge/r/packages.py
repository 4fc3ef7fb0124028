"""The R packages that the bridge needs: locked, installed, and how to get them.

All of this goes through Rscript, so it works where rpy2 does not.
"""

import json
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from .build_log import explain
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
    """Build `wanted`, and what they lack, into the package's library, and return that.

    `wanted` are built at their `locked` versions. So is what they lack, unless
    `locked` is for another minor version of R. Progress goes to standard error.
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
            reason = _reason(Path(folder), r.library)
            raise unavailable("the R packages could not be installed:", reason)
    return r.library


def _reason(folder: Path, library: Path) -> str:
    """Why install.R gave up, from the files that it left in `folder`."""
    problem, log = folder / "problem.txt", folder / "build.log"
    if not problem.exists():
        return "R's message is above."
    reason = problem.read_text(errors="replace").strip()
    if not log.exists():
        return reason
    reason = f"{reason} {explain(log.read_text(errors='replace'))}"
    try:
        return f"{reason} The whole log is in {shutil.copy(log, library)}."
    except OSError:  # the build may have failed because nothing can be written there
        return reason
