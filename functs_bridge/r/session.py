"""Calling the functions of r_scripts/bridge_*.R, in one crossing each."""

import traceback
from collections.abc import Callable
from typing import Any

from ..errors import RError, RWarning, warn
from . import host, values
from .installation import rscript_command, script_path, unavailable
from .startup import Embedded, embedded

__all__ = ["call", "call_for_objects", "rscript_command", "script_path"]

_Reader = Callable[[Embedded, Any], dict[str, Any]]


def call(function: str, /, **arguments: Any) -> dict[str, Any]:
    """Call a packaged R function, and copy the named list that it returns.

    Arguments may be None, bool, int, float, str, bytes, lists of str, arrays (an
    (n, m) array is an n by m matrix), dicts of those, and R objects. Numbers come back
    as arrays of at least one dimension, text as lists of str, lists as dicts, and NULL
    as None. R's errors and warnings arrive as `RError` and `RWarning`.
    """
    return _call("call_function", function, arguments, _copy)


def call_for_objects(function: str, /, **arguments: Any) -> dict[str, Any]:
    """Like `call`, but the list's elements stay R objects, for the user's own rpy2."""
    return _call("call_for_user", function, arguments, _wrap)


def _copy(r: Embedded, result: Any) -> dict[str, Any]:
    copied: dict[str, Any] = values.from_r(r.rinterface, result)
    return copied


def _wrap(r: Embedded, result: Any) -> dict[str, Any]:
    wrap = r.wrapper()
    return {name: wrap(item) for name, item in values.elements(result).items()}


def _call(
    entry: str, function: str, arguments: dict[str, Any], read: _Reader
) -> dict[str, Any]:
    r = embedded()
    with r.lock:
        r.start()
        try:
            with host.signals_carried(lambda: r.set_interrupted(True)):
                try:
                    result, report = _cross(r, entry, function, arguments, read)
                except BaseException as error:
                    # Its frames hold R objects, which must go under the lock.
                    traceback.clear_frames(error.__traceback__)
                    raise
        finally:
            r.set_interrupted(False)
    if "unavailable" in report:
        raise unavailable(
            f"R cannot load a package that it needs: {report['unavailable'][0]}.",
            "Run `functs-bridge install-r`.",
        )
    for message in report.get("warnings", ()):
        warn(message, RWarning)
    if "error" in report:
        raise RError(report["error"][0])
    return result


def _cross(
    r: Embedded, entry: str, function: str, arguments: dict[str, Any], read: _Reader
) -> tuple[dict[str, Any], dict[str, list[str]]]:
    try:
        sent = values.to_r(r.rinterface, arguments)
        result, report = r.function(entry)(function, sent)
    except r.rinterface.embedded.RRuntimeError as error:
        # R's own handlers cannot run once it is out of memory or of stack.
        return {}, {"error": [str(error).strip()]}
    return read(r, result), _copy(r, report)
