"""Loading rpy2 and starting R, once for each process."""

import atexit
import importlib
import multiprocessing.util
import os
import sys
import threading
from collections.abc import Callable
from typing import Any

from ..errors import RUnavailableError
from . import host
from .installation import Installation, find_r, script_path, scripts_folder, unavailable

# With R's default heap, collecting garbage takes half the time of a long series' fit.
# Much more would not do: joblib restarts a worker that has grown by 300 MB.
HEAP = "--min-vsize=192M"
_OPTIONS = ("functs_bridge", "--quiet", "--no-save", "--no-restore", HEAP)
_NEWER_R_SYMBOLS = ("R_ParentEnv", "R_getVar", "R_ClosureEnv")
_OLDER_R_SYMBOLS = ("ENCLOS", "FRAME")
# The extra old-r of pyproject.toml, spelt out so that it serves any kind of install.
_OLD_RPY2 = "'rpy2<3.6.7' 'rpy2-rinterface<3.6.6'"


class Embedded:
    """The R in this process. Hold `lock` to call R or to drop one of its objects."""

    def __init__(self, installation: Installation) -> None:
        self.rinterface = _import_rinterface(installation)
        self.lock = self.rinterface.openrlib.rlock
        self._library = installation.library
        self._is_ours = False
        self._private: Any = None

    def start(self) -> None:
        """Start R unless somebody has, and read the scripts. Hold `lock`."""
        if self._private is not None:
            return
        with host.signals_carried():
            if not self.rinterface.embedded.isinitialized():
                self._initialize()
            base = self.rinterface.baseenv
            private = base["new.env"](parent=base)
            base["sys.source"](self._path(script_path("session.R")), private)
            private["open_session"](
                self._path(scripts_folder()), self._path(self._library), self._is_ours
            )
            self._private = private
            if self._is_ours:
                # Unlike atexit, this also runs as a multiprocessing worker ends, and
                # never in a forked child, which shares its parent's temporary folder.
                multiprocessing.util.Finalize(None, self._close, exitpriority=0)

    def function(self, name: str) -> Any:
        """A function of session.R, once R is started. Hold `lock`."""
        return self._private[name]

    def set_interrupted(self, pending: bool) -> None:
        """Raise or clear the flag that R looks at as it runs, as Ctrl-C would."""
        self.rinterface.openrlib.rlib.R_interrupts_pending = int(pending)

    def wrapper(self) -> Callable[[Any], Any]:
        """A function from low-level R objects to those of rpy2.robjects."""
        if "rpy2.robjects" not in sys.modules:
            if not host.in_main_thread():
                # Its first import sets up conversion for the importing thread only,
                # which would leave the main thread without any.
                return lambda value: value
            with host.settings_kept():
                importlib.import_module("rpy2.robjects")
            self._forget_exit_hook()
        robjects = sys.modules["rpy2.robjects"]

        def wrap(value: Any) -> Any:
            with robjects.conversion.localconverter(robjects.default_converter) as rule:
                return rule.rpy2py(value)

        return wrap

    def _path(self, path: os.PathLike[str]) -> Any:
        # As bytes, a path means the same to R in every locale.
        raw = self.rinterface.ByteSexpVector(os.fsencode(path))
        return self.rinterface.baseenv["rawToChar"](raw)

    def _initialize(self) -> None:
        self.rinterface.embedded.set_initoptions(_OPTIONS)
        with host.settings_kept():
            self.rinterface.initr()
        self._is_ours = True
        self._forget_exit_hook()

    def _forget_exit_hook(self) -> None:
        # With rpy2's hook, a forked child's exit deletes the parent's R temp folder.
        if self._is_ours:
            atexit.unregister(self.rinterface.endr)

    def _close(self) -> None:
        with self.lock:
            if self.rinterface.embedded.isready():
                self.function("close_session")()


_loading = threading.RLock()
_embedded: Embedded | None = None


def embedded() -> Embedded:
    """This process's R, with rpy2 imported, or an `RUnavailableError`."""
    global _embedded
    if _embedded is None:
        # Interrupted halfway, rpy2's import could not be tried again.
        with _loading, host.signals_carried():
            _embedded = _embedded or Embedded(find_r())
    return _embedded


def _import_rinterface(installation: Installation) -> Any:
    try:
        with host.settings_kept():
            # rpy2's own search could end at another R than the one that was probed.
            os.environ["R_HOME"] = os.environ.get("R_HOME") or str(installation.home)
            return importlib.import_module("rpy2.rinterface")
    except Exception as error:  # a mismatch with R is no ImportError
        raise _explain(error, installation) from error


def _explain(error: Exception, r: Installation) -> RUnavailableError:
    version = tuple(int(part) for part in r.version.split(".")[:2])
    fitting = "rpy2" if version >= (4, 5) else _OLD_RPY2
    if isinstance(error, ModuleNotFoundError) and (error.name or "").startswith("rpy2"):
        return unavailable(
            f"rpy2 is not installed for {sys.executable}.",
            f"Run `pip install {fitting}`.",
        )
    if version < (4, 5) and any(name in str(error) for name in _NEWER_R_SYMBOLS):
        return unavailable(
            f"this rpy2 needs R 4.5 or later, but R is {r.version}.",
            f"Run `pip install {fitting}`, as the extra old-r does, or upgrade R.",
        )
    if version >= (4, 6) and any(name in str(error) for name in _OLDER_R_SYMBOLS):
        return unavailable(
            f"this rpy2 is too old for R {r.version}.",
            "Run `pip install --upgrade rpy2 rpy2-rinterface`, and leave out the extra "
            "old-r.",
        )
    return unavailable(
        f"rpy2 cannot load R {r.version} from {r.home} ({error}).",
        f"Rebuild it for this R with `pip install --force-reinstall --no-cache-dir "
        f"{fitting}`. R must have been built with --enable-R-shlib.",
    )


def _hold_for_fork() -> None:
    _loading.acquire()
    if _embedded is not None:
        _embedded.lock.acquire()


def _release_after_fork() -> None:
    if _embedded is not None:
        _embedded.lock.release()
    _loading.release()


if hasattr(os, "register_at_fork"):
    # A child forked while another thread is in R would wait for that thread for ever.
    os.register_at_fork(
        before=_hold_for_fork,
        after_in_parent=_release_after_fork,
        after_in_child=_release_after_fork,
    )
