"""The checks of `functs-bridge doctor`: what is installed, and whether R can run."""

import importlib.metadata
import platform
import sys
from dataclasses import dataclass, field

from ..errors import Error
from . import packages, session
from .installation import find_r
from .rpy2_versions import describe_mode

_LIBRARIES = ("numpy", "pandas", "scipy", "matplotlib", "xgboost", "rpy2")
# A library, the extra that installs it, and what it serves.
_EXTRAS = (
    ("openpyxl", "xlsx", "Excel"),
    ("pyarrow", "parquet", "Parquet"),
    ("holidays", "holidays", "holidays"),
    ("statsmodels", "ets", "ETS and ARIMA"),
    ("distributed", "dask", "a cluster"),
)


@dataclass
class Health:
    """What `examine` found: the version of each part, and what is wrong."""

    found: dict[str, str] = field(default_factory=dict)
    # A name, its version here and its version in renv.lock.
    differences: list[tuple[str, str, str]] = field(default_factory=list)
    # Why the R engine cannot run, with the cure. None where it can.
    problem: str | None = None


def examine() -> Health:
    """Look at Python, R and the R packages, and start R as a fit would."""
    health = Health({"Python": f"{platform.python_version()} ({sys.executable})"})
    for name in _LIBRARIES:
        health.found[name] = library_version(name) or "missing"
    for name, extra, use in _EXTRAS:
        hint = f"missing (for {use}: pip install 'functs-bridge[{extra}]')"
        health.found[name] = library_version(name) or hint
    health.found["R"] = "missing"
    try:
        _examine_r(health)
    except Error as error:
        health.problem = str(error)
    return health


def _examine_r(health: Health) -> None:
    r = find_r()
    health.found |= {"R": f"{r.version} ({r.home})", "R library": str(r.library)}
    locked = packages.locked_versions()
    here = packages.installed_versions(locked) | {"R": r.version}
    health.found |= {name: here.get(name, "missing") for name in packages.NEEDED}
    health.differences = [
        (name, here.get(name, "absent"), version)
        for name, version in locked.items()
        if here.get(name) != version
    ]
    health.found["R's BLAS"] = start_engine() or "R's own"
    health.found["rpy2's mode"] = describe_mode()


def start_engine() -> str:
    """Start R and load its packages as a fit would, and return the path of its BLAS."""
    loaded = session.call("load_engine_packages", packages=packages.NEEDED)
    return str(loaded["blas"][0])


def library_version(distribution: str) -> str | None:
    """The version of a Python package, or None if it is not installed."""
    try:
        return importlib.metadata.version(distribution)
    except importlib.metadata.PackageNotFoundError:
        return None
