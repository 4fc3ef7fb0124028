"""The R packages that the bridge needs: locked, installed, and how to get them.

All of this goes through Rscript, so it works where rpy2 does not.
"""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from .installation import (
    LIBRARY_VARIABLE,
    find_r,
    rscript_command,
    run_script,
    script_path,
    unavailable,
)

NEEDED = ("fda", "vars")


def locked_versions() -> dict[str, str]:
    """The version of every package in renv.lock, and under "R" that of R itself."""
    lock = json.loads(script_path("renv.lock").read_text(encoding="utf-8"))
    packages = {name: entry["Version"] for name, entry in lock["Packages"].items()}
    return {"R": lock["R"]["Version"], **packages}


def installed_versions(names: Iterable[str]) -> dict[str, str]:
    """The version that a fit would load of each of `names` that is installed."""
    # A site profile may print lines of its own.
    lines = [line.split() for line in run_script("versions.R", names).splitlines()]
    return {words[1]: words[2] for words in lines if words[:1] == ["version"]}


def install(wanted: Sequence[str], locked: Mapping[str, str]) -> Path:
    """Build `wanted`, and what they lack, into the package's library, and return that.

    Progress goes to standard error.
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
            problem = Path(folder, "problem.txt")
            reason = "R's message is above."
            if problem.exists():
                reason = problem.read_text(errors="replace").strip()
            raise unavailable("the R packages could not be installed:", reason)
    return r.library
