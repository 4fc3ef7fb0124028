"""The public errors and warnings, and how their messages name an option.

Each has a `code`, listed in docs/notices.md. Act on that, and never on the text.
"""

import os
import shlex
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import Any

_PACKAGE = os.path.dirname(__file__) + os.sep
_COLLECTED: ContextVar[list[Warning] | None] = ContextVar("collected", default=None)
# Whether messages are for the command line, where options are flags.
ON_COMMAND_LINE: ContextVar[bool] = ContextVar("on_command_line", default=False)
# The flags that are not simply their keyword with hyphens.
_FLAGS = {"h": "--horizon", "n_jobs": "--jobs", "totals": "--total"}
# Python's filters are shared by all threads, so only one at a time may swap them.
_FILTERS = threading.RLock()


class _Notice(Exception):
    """An error or a warning with a code. Its class gives the general one."""

    code: str

    def __init__(self, *args: object, code: str | None = None) -> None:
        super().__init__(*args)
        if code is not None:
            self.code = code


class Error(_Notice):
    """The base of every error that the package raises on purpose.

    Catch this to handle them all. Any other exception from the package is a bug.

    Attributes
    ----------
    code : str
        A short, stable name for the kind of error. See :doc:`notices`.
    """

    code = "error"


class DataError(Error, ValueError):
    """The data or an option cannot be used.

    The message names the cause and the way out. This is also a `ValueError`.
    """

    code = "bad_input"


class RError(Error):
    """R stopped with an error.

    The message is R's own. R can still be used afterwards.
    """

    code = "r_error"


class RUnavailableError(Error):
    """R, rpy2 or an R package is missing or unusable.

    The message gives the cure. `Model(engine="numpy")` needs none of them.
    """

    code = "r_unavailable"


class DataWarning(_Notice, UserWarning):
    """The data was used, but something in it deserves a look.

    `warnings.simplefilter("error", DataWarning)` makes each one stop the program.

    Attributes
    ----------
    code : str
        A short, stable name for the kind of warning. See :doc:`notices`.
    """

    code = "warning"


class RWarning(_Notice, UserWarning):
    """R gave a warning.

    The message is R's own.
    """

    code = "r_warning"


def spelled(python: str, command: str) -> str:
    """One of two wordings, for the front end whose user will read the message."""
    return command if ON_COMMAND_LINE.get() else python


def option(name: str, value: Any = ...) -> str:
    """An option, and perhaps its value, as the reader of a message would type it.

    >>> option("time"), option("step", "1h"), option("revise", True)
    ('time=', "step='1h'", 'revise=True')

    On the command line these are `--time`, `--step 1h` and `--revise`.
    """
    flag = _FLAGS.get(name, "--" + name.replace("_", "-"))
    if value is ...:
        return spelled(f"{name}=", flag)
    if value is True:
        return spelled(f"{name}=True", flag)
    if value is None:
        return spelled(f"{name}=None", f"{flag} none")
    values = value if isinstance(value, list | tuple) else [value]
    word = shlex.quote(",".join(map(str, values)))
    return spelled(f"{name}={value!r}", f"{flag} {word}")


@contextmanager
def naming_flags(wanted: bool = True) -> Iterator[None]:
    """Have this thread's messages name options as the command line's flags."""
    token = ON_COMMAND_LINE.set(wanted)
    try:
        yield
    finally:
        ON_COMMAND_LINE.reset(token)


def warn(message: str, *, code: str) -> None:
    """Give a `DataWarning`."""
    emit(DataWarning(message, code=code))


def emit(warning: Warning) -> None:
    """Give `warning`, pointing at the first caller outside the package."""
    if (collected := _COLLECTED.get()) is not None:
        return collected.append(warning)
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    with _FILTERS:
        warnings.warn(warning, stacklevel=level)


def about(subject: str, warning: Warning) -> Warning:
    """`warning` with `subject` before its message, such as "in load.csv, "."""
    if isinstance(warning, _Notice):
        return type(warning)(f"{subject}{warning}", code=warning.code)
    return type(warning)(f"{subject}{warning}")


@contextmanager
def collected_warnings() -> Iterator[list[Warning]]:
    """Hold back this thread's warnings from `warn`, in a list."""
    collected: list[Warning] = []
    token = _COLLECTED.set(collected)
    try:
        yield collected
    finally:
        _COLLECTED.reset(token)


@contextmanager
def ignoring_warnings() -> Iterator[None]:
    """Ignore warnings. Another thread's call of `warn` waits, and so is not lost."""
    with _FILTERS, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield
