"""The public errors and warnings, and how a warning is given or held back."""

import os
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

_PACKAGE = os.path.dirname(__file__) + os.sep
Warned = list[tuple[str, type[Warning]]]  # each message, with its category
_COLLECTED: ContextVar[Warned | None] = ContextVar("collected", default=None)
# Python's filters are shared by all threads, so only one at a time may swap them.
_FILTERS = threading.RLock()


class Error(Exception):
    """The base of every error that the package raises on purpose.

    Catch this to handle them all. Any other exception from the package is a bug.
    """


class DataError(Error, ValueError):
    """The data or an option cannot be used.

    The message names the cause and the way out. This is also a `ValueError`.
    """


class RError(Error):
    """R stopped with an error.

    The message is R's own. R can still be used afterwards.
    """


class RUnavailableError(Error):
    """R, rpy2 or an R package is missing or unusable.

    The message gives the cure. `Model(engine="numpy")` needs none of them.
    """


class DataWarning(UserWarning):
    """The data was used, but something in it deserves a look.

    `warnings.simplefilter("error", DataWarning)` makes each one stop the program.
    """


class RWarning(UserWarning):
    """R gave a warning.

    The message is R's own.
    """


def warn(message: str, category: type[Warning] = DataWarning) -> None:
    """Warn, pointing at the first caller outside the package."""
    if (collected := _COLLECTED.get()) is not None:
        return collected.append((message, category))
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    with _FILTERS:
        warnings.warn(message, category, stacklevel=level)


@contextmanager
def collected_warnings() -> Iterator[Warned]:
    """Hold back this thread's warnings from `warn`, in a list."""
    collected: Warned = []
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
