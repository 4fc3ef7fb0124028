"""The R that started this Python through reticulate, if one did.

That R is called through reticulate too. rpy2 would run it without Python's lock, which
ends the process as soon as R collects one of an older reticulate's Python objects.
R's side is r_scripts/reticulate.R.
"""

import functools
import sys
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .installation import find_r, script_path, scripts_folder, unavailable

_ATTACH = """function(path, ...) {
  script <- base::new.env(parent = base::baseenv())
  base::sys.source(path, script)
  script$attach_package(...)
}"""
# The functions of the script. There are none unless R has started this Python.
_functions: dict[str, Callable[..., Any]] = {}


@dataclass(frozen=True)
class Boxed:
    """An R object. reticulate unpacks it on the way to R."""

    box: Any


def attach() -> None:
    """Have reticulate convert R's curves on their way here, and our objects back."""
    r: Any = getattr(sys.modules["__main__"], "r", None)
    if type(r).__name__ == "R":  # Python code may have given the name to something else
        script = str(script_path("reticulate.R"))
        boxed_class = f"{__name__}.{Boxed.__name__}"
        found = r[_ATTACH](script, _curves_from_box, boxed_class, _stop_workers)
        _functions.update(found)


def is_host() -> bool:
    """Whether R has started this Python."""
    return bool(_functions)


def original_matrix(data: Any) -> Boxed | None:
    """The R matrix that reticulate has just made into the array `data`, if any."""
    is_table = isinstance(data, np.ndarray) and data.ndim == 2
    # Such an array lies in R's own memory, which a capsule keeps alive.
    if not is_table or type(data.base).__name__ != "PyCapsule":
        return None
    if not is_host() or not _in_thread_of_r():
        return None
    box = _functions["original_matrix"](data)
    return None if box is None else Boxed(box)


def call(
    function: str, arguments: dict[str, Any], copy: bool
) -> tuple[dict[str, Any], dict[str, list[str]]]:
    """The function's result, and R's report of what went wrong, if anything."""
    if not _in_thread_of_r():
        raise unavailable(
            "under reticulate, only the main thread can call R.",
            "Use n_jobs, which starts processes, in place of threads.",
        )
    result, report = _connect()(function, _to_r(arguments), copy)
    if copy:
        return _from_r(result), report
    return {name: Boxed(result[name]) for name in result}, report


@functools.cache
def _connect() -> Callable[..., Any]:
    entry: Callable[..., Any] = _functions["connect"](
        str(scripts_folder()), str(find_r().library)
    )
    return entry


def _in_thread_of_r() -> bool:
    return threading.current_thread() is threading.main_thread()


def _curves_from_box(box: Any) -> Any:
    from .curves import curves_from_r  # needs pandas, which is slow to import

    return curves_from_r(Boxed(box))


def _stop_workers() -> None:
    """R ends without Python's exit handlers, so idle workers would stay for minutes."""
    if loky := sys.modules.get("joblib.externals.loky"):
        executor = loky.get_reusable_executor(reuse=True)
        # One that joblib has made also has a temporary folder to remove.
        getattr(executor, "terminate", executor.shutdown)(kill_workers=True)


def _to_r(value: Any) -> Any:
    """`value` in a form that every version of reticulate converts alike."""
    if isinstance(value, Boxed):
        return value.box
    if isinstance(value, Mapping):
        return {name: _to_r(item) for name, item in value.items()}
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, np.ndarray) and value.dtype.kind != "b":
        return value.astype(np.float64)
    if isinstance(value, tuple):
        return list(value)
    return bytearray(value) if isinstance(value, bytes) else value


def _from_r(value: Any) -> Any:
    """A copy of `value` that holds on to nothing in R."""
    if isinstance(value, dict):
        return {name: _from_r(item) for name, item in value.items()}
    return value.copy() if isinstance(value, np.ndarray) else value
