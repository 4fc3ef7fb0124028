"""Keeping the process that R is embedded in as its owner set it up."""

import contextlib
import locale
import os
import signal
import threading
import warnings
from collections.abc import Callable, Iterator
from types import FrameType
from typing import Any

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGALRM", "SIGUSR1", "SIGUSR2")
_SIGNALS = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]


def in_main_thread() -> bool:
    """Whether this is the one thread in which Python handles signals."""
    return threading.current_thread() is threading.main_thread()


@contextlib.contextmanager
def settings_kept() -> Iterator[None]:
    """Undo what rpy2 and R do to the process as they start.

    They take over SIGINT, set the locale and rewrite LD_LIBRARY_PATH. Variables that
    R adds under its own prefix stay, because it reads them as it runs. R is also
    kept from running the working folder's .Rprofile.
    """
    interrupt = signal.getsignal(signal.SIGINT)
    language = locale.setlocale(locale.LC_ALL)
    environment = dict(os.environ)
    os.environ["R_PROFILE_USER"] = os.devnull
    try:
        with warnings.catch_warnings():
            # rpy2 warns about those very changes, and about starting in a thread.
            warnings.simplefilter("ignore")
            yield
    finally:
        if in_main_thread() and interrupt is not None:
            signal.signal(signal.SIGINT, interrupt)
        locale.setlocale(locale.LC_ALL, language)
        for name, value in list(os.environ.items()):
            stays = name.startswith("R_") and name != "R_PROFILE_USER"
            if name not in environment and not stays:
                del os.environ[name]
            elif environment.get(name, value) != value:
                os.environ[name] = environment[name]


@contextlib.contextmanager
def signals_carried(stop: Callable[[], None] = lambda: None) -> Iterator[None]:
    """Carry what a signal handler raises, such as KeyboardInterrupt, out of R.

    While R runs, Python's handlers are run inside a C callback, where an exception is
    lost. Here it is kept, `stop` is called, and it is raised as the block ends.
    """
    raised: list[BaseException] = []
    handlers: dict[int, Any] = {}

    def relay(number: int, frame: FrameType | None) -> None:
        try:
            handlers[number](number, frame)
        except BaseException as error:
            raised.append(error)
            stop()

    try:
        for number in _SIGNALS if in_main_thread() else ():
            if callable(handler := signal.getsignal(number)):
                handlers[number] = handler
                signal.signal(number, relay)
        yield
    finally:
        for number, handler in reversed(handlers.items()):
            # A handler may have installed its successor.
            if signal.getsignal(number) is relay:
                signal.signal(number, handler)
        if raised:
            raise raised[0] from None
