"""The R that runs inside this process: starting it once, and calling it.

The functions that are called are those of r_scripts/bridge_*.R. R is a guest here, so
the process keeps its own signal handlers, locale and environment. Where R is the host
instead, the calls go through `reticulate`.
"""

import atexit
import contextlib
import importlib
import locale
import multiprocessing.util
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from types import FrameType
from typing import Any

from ..errors import RError, RWarning, emit, ignoring_warnings
from . import reticulate, values
from .installation import Installation, find_r, script_path, scripts_folder, unavailable
from .rpy2_versions import choose_mode, explain_import, require_same_r

# With R's default heap, collecting garbage takes half the time of a long series' fit.
# Much more would not do: joblib restarts a worker that has grown by 300 MB.
HEAP = "--min-vsize=192M"
_OPTIONS = ("functs_bridge", "--quiet", "--no-save", "--no-restore", HEAP)
# The signals whose Python handlers may raise while R runs.
_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGALRM", "SIGUSR1", "SIGUSR2")
_SIGNALS = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]

_loading = threading.RLock()
_session: "_Session | None" = None


def call(function: str, /, **arguments: Any) -> dict[str, Any]:
    """Call a packaged R function, and copy the named list that it returns.

    Arguments may be None, bool, int, float, str, bytes, lists of str, arrays (an
    (n, m) array is an n by m matrix), dicts of those, and R objects. Numbers come back
    as arrays of at least one dimension, text as lists of str, lists as dicts, and NULL
    as None. R's errors and warnings arrive as `RError` and `RWarning`.
    """
    return _call(function, arguments, copy=True)


def call_for_objects(function: str, /, **arguments: Any) -> dict[str, Any]:
    """Like `call`, but the list's elements stay R objects, for the user."""
    return _call(function, arguments, copy=False)


def _call(function: str, arguments: dict[str, Any], copy: bool) -> dict[str, Any]:
    """Call an R function, and raise its errors and warnings in Python."""
    call_r = reticulate.call if reticulate.is_host() else _the_session().call
    result, report = call_r(function, arguments, copy)
    if "unavailable" in report:
        raise unavailable(
            f"R cannot load a package that it needs: {report['unavailable'][0]}.",
            "Run `functs-bridge install-r`.",
        )
    for message in report.get("warnings", ()):
        emit(RWarning(message))
    if "error" in report:
        raise RError(report["error"][0])
    return result


def _the_session() -> "_Session":
    """This process's one session, or an `RUnavailableError` if rpy2 cannot load R."""
    global _session
    if _session is None:
        # If it were interrupted halfway, rpy2's import could not be tried again.
        with _loading, _signals_deferred():
            _session = _session or _Session(find_r())
    return _session


class _Session:
    """The R in this process. Hold `lock` to call R or to drop one of its objects."""

    def __init__(self, installation: Installation) -> None:
        self._rinterface = _import_rinterface(installation)
        self.lock = self._rinterface.openrlib.rlock
        self._library = installation.library
        self._is_ours = False  # the user's own rpy2 may have started R first
        self._functions: Any = None  # the R environment that holds session.R

    def call(
        self, function: str, arguments: dict[str, Any], copy: bool
    ) -> tuple[dict[str, Any], dict[str, list[str]]]:
        """The function's result, and R's report of what went wrong, if anything."""
        with self.lock:
            if self._functions is None:
                self._start()
            try:
                with _signals_deferred(lambda: self._set_interrupted(True)):
                    try:
                        return self._evaluate(function, arguments, copy)
                    except BaseException as error:
                        # Its frames hold R objects, which must go under the lock.
                        traceback.clear_frames(error.__traceback__)
                        raise
            finally:
                self._set_interrupted(False)

    def _evaluate(
        self, function: str, arguments: dict[str, Any], copy: bool
    ) -> tuple[dict[str, Any], dict[str, list[str]]]:
        ri = self._rinterface
        entry = self._functions["call_function" if copy else "call_for_user"]
        try:
            result, report = entry(function, values.to_r(ri, arguments))
        except ri.embedded.RRuntimeError as error:
            # R's own handlers cannot run once it is out of memory or of stack.
            return {}, {"error": [str(error).strip()]}
        result = values.from_r(ri, result) if copy else self._as_robjects(result)
        return result, values.from_r(ri, report)

    def _as_robjects(self, named_list: Any) -> dict[str, Any]:
        """The elements of an R list, as the classes of rpy2.robjects where possible."""
        elements = values.elements(named_list)
        if "rpy2.robjects" not in sys.modules:
            if not _in_main_thread():
                # Its first import sets up conversion for the importing thread only,
                # which would leave the main thread without any.
                return elements
            with _settings_kept():
                importlib.import_module("rpy2.robjects")
            self._forget_exit_hook()
        robjects = sys.modules["rpy2.robjects"]
        with robjects.conversion.localconverter(robjects.default_converter) as rule:
            return {name: rule.rpy2py(item) for name, item in elements.items()}

    def _start(self) -> None:
        """Start R unless it is running already, and read the package's scripts."""
        with _signals_deferred():
            if not self._rinterface.embedded.isinitialized():
                self._rinterface.embedded.set_initoptions(_OPTIONS)
                with _settings_kept():
                    self._rinterface.initr()
                self._is_ours = True
                self._forget_exit_hook()
            base = self._rinterface.baseenv
            functions = base["new.env"](parent=base)
            base["sys.source"](self._path(script_path("session.R")), functions)
            functions["open_session"](
                self._path(scripts_folder()), self._path(self._library), self._is_ours
            )
            self._functions = functions
            if self._is_ours:
                # Unlike atexit, this also runs as a multiprocessing worker ends, and
                # never in a forked child, which shares its parent's temporary folder.
                multiprocessing.util.Finalize(None, self._close, exitpriority=0)

    def _set_interrupted(self, pending: bool) -> None:
        """Raise or clear the flag that R looks at as it runs, as Ctrl-C would."""
        self._rinterface.openrlib.rlib.R_interrupts_pending = int(pending)

    def _path(self, path: os.PathLike[str]) -> Any:
        # As bytes, a path means the same to R in every locale.
        raw = self._rinterface.ByteSexpVector(os.fsencode(path))
        return self._rinterface.baseenv["rawToChar"](raw)

    def _forget_exit_hook(self) -> None:
        # With rpy2's hook, a forked child's exit deletes the parent's R temp folder.
        if self._is_ours:
            atexit.unregister(self._rinterface.endr)

    def _close(self) -> None:
        with self.lock:
            if self._rinterface.embedded.isready():
                self._functions["close_session"]()


def _import_rinterface(installation: Installation) -> Any:
    try:
        with _settings_kept():
            # rpy2's own search could end at another R than the one that was probed.
            os.environ["R_HOME"] = os.environ.get("R_HOME") or str(installation.home)
            choose_mode()
            rinterface = importlib.import_module("rpy2.rinterface")
    except Exception as error:  # a mismatch with R is no ImportError
        raise explain_import(error, installation) from error
    if not rinterface.embedded.isinitialized():
        require_same_r(rinterface, installation)
    return rinterface


@contextlib.contextmanager
def _settings_kept() -> Iterator[None]:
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
        # rpy2 warns about those very changes, and about starting in a thread.
        with ignoring_warnings():
            yield
    finally:
        if _in_main_thread() and interrupt is not None:
            signal.signal(signal.SIGINT, interrupt)
        locale.setlocale(locale.LC_ALL, language)
        for name, value in list(os.environ.items()):
            stays = name.startswith("R_") and name != "R_PROFILE_USER"
            if name not in environment and not stays:
                del os.environ[name]
            elif environment.get(name, value) != value:
                os.environ[name] = environment[name]


@contextlib.contextmanager
def _signals_deferred(stop: Callable[[], None] = lambda: None) -> Iterator[None]:
    """Hold back what a signal handler raises, such as KeyboardInterrupt, for later.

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
        for number in _SIGNALS if _in_main_thread() else ():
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


def _in_main_thread() -> bool:
    """Whether this is the one thread in which Python handles signals."""
    return threading.current_thread() is threading.main_thread()


def _hold_for_fork() -> None:
    _loading.acquire()
    if _session is not None:
        _session.lock.acquire()


def _release_after_fork() -> None:
    if _session is not None:
        _session.lock.release()
    _loading.release()


if hasattr(os, "register_at_fork"):
    # A child forked while another thread is in R would wait for that thread for ever.
    os.register_at_fork(
        before=_hold_for_fork,
        after_in_parent=_release_after_fork,
        after_in_child=_release_after_fork,
    )
