"""Running Python and R in processes of their own."""

import os
import subprocess
import sys
from pathlib import Path

from functs_bridge.r.installation import rscript_command

ROOT = Path(__file__).resolve().parents[2]


def run_python(*words, cwd=None, **variables):
    """Run Python on this checkout. A variable given as None is unset."""
    # An R that has run in this process leaves R_HOME behind.
    environment = {**os.environ, "PYTHONPATH": ROOT, "R_HOME": None, **variables}
    return subprocess.run(
        [sys.executable, *map(str, words)],
        cwd=cwd,
        env={k: str(value) for k, value in environment.items() if value is not None},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=300,
    )


def run_r(code, cwd):
    """Run `code` with plain Rscript, and return what it printed."""
    command, environment = rscript_command()
    Path(cwd, "script.R").write_text(code, encoding="utf-8")
    environment |= {"RETICULATE_PYTHON": sys.executable, "PYTHONPATH": str(ROOT)}
    done = subprocess.run(
        [*command, "script.R"], cwd=cwd, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def without_r(folder):
    """The variables with which `run_python` finds no R, not even its environment's."""
    (folder / "sitecustomize.py").write_text("import sys; sys.base_prefix = '/nowhere'")
    return {"PATH": folder, "PYTHONPATH": f"{folder}:{ROOT}"}


def without_compiled_rpy2(folder):
    """The variables with which `run_python` has the rpy2 of a build that fell short."""
    hiding = "import sys; sys.modules['_rinterface_cffi_api'] = None"
    (folder / "sitecustomize.py").write_text(hiding)
    return {"PYTHONPATH": f"{folder}:{ROOT}", "RPY2_CFFI_MODE": None}
