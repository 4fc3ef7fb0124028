"""Whether the installed rpy2 suits the R that was found, and what to do if not."""

import ctypes
import importlib.util
import os
import sys
from pathlib import Path
from typing import Any

from ..errors import RUnavailableError
from .installation import Installation, r_of_library, unavailable

# What rpy2's import fails to find in an R that is too old for it, or too new.
_NEWER_R_SYMBOLS = ("R_ParentEnv", "R_getVar", "R_ClosureEnv")
_OLDER_R_SYMBOLS = ("ENCLOS", "FRAME")
# The extra old-r of pyproject.toml, spelt out so that it serves any kind of install.
_OLD_RPY2 = "'rpy2<3.6.7' 'rpy2-rinterface<3.6.6'"
# rpy2 calls R through this module in its API mode, and without it in its ABI mode.
_COMPILED_MODULE = "_rinterface_cffi_api"
_MODE_VARIABLE = "RPY2_CFFI_MODE"


def choose_mode() -> None:
    """Ask for ABI mode where rpy2 has no other, unless the user has named a mode.

    rpy2 would come to the same mode by itself, but only after printing an error.
    """
    is_compiled = importlib.util.find_spec(_COMPILED_MODULE) is not None
    if not is_compiled and not os.environ.get(_MODE_VARIABLE):
        os.environ[_MODE_VARIABLE] = "ABI"


def describe_mode() -> str:
    """The mode of the rpy2 that has been imported."""
    if sys.modules.get(_COMPILED_MODULE) is None:
        return "ABI (without its compiled part)"
    return "API (compiled)"


def explain_import(error: Exception, r: Installation) -> RUnavailableError:
    """Why rpy2 could not be imported, and which version of it suits this R."""
    version, fitting = _version_of(r), _fitting_rpy2(r)
    if isinstance(error, ModuleNotFoundError) and (error.name or "").startswith("rpy2"):
        return unavailable(
            f"rpy2 is not installed for {sys.executable}.",
            f"Run `pip install {fitting}`.",
        )
    if isinstance(error, ModuleNotFoundError) and error.name == _COMPILED_MODULE:
        return unavailable(
            f"{_MODE_VARIABLE} asks for API mode, but this rpy2 has no compiled part.",
            f"Unset it, or rebuild rpy2 with {_rebuild_command(r)}.",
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
        f"Rebuild it for this R with {_rebuild_command(r)}. R must have been built "
        "with --enable-R-shlib.",
    )


def require_same_r(rinterface: Any, r: Installation) -> None:
    """Refuse an rpy2 that is linked to another version of R than `r`.

    One R's compiled code would run on the other's packages, which can end the process.
    """
    library = _loaded_library(rinterface.openrlib)
    linked = None if library is None else r_of_library(library)
    if linked is not None and linked.minor_version != r.minor_version:
        raise unavailable(
            f"this rpy2 was built for R {linked.version} in {linked.home}, but the R "
            f"that was found is {r.version} in {r.home}.",
            f"Set R_HOME to {linked.home}, or rebuild rpy2 for R {r.version} with "
            f"{_rebuild_command(r)}.",
        )


class _SymbolInfo(ctypes.Structure):
    """C's Dl_info, which `dladdr` fills."""

    _fields_ = [
        ("file", ctypes.c_char_p),
        ("file_address", ctypes.c_void_p),
        ("symbol", ctypes.c_char_p),
        ("symbol_address", ctypes.c_void_p),
    ]


def _loaded_library(openrlib: Any) -> Path | None:
    """The file of the R library that rpy2 has loaded, where the system can tell."""
    dladdr = getattr(ctypes.CDLL(None), "dladdr", None) if os.name == "posix" else None
    if dladdr is None:
        return None
    pointer = openrlib.ffi.addressof(openrlib.rlib, "R_NilValue")
    address = ctypes.c_void_p(int(openrlib.ffi.cast("uintptr_t", pointer)))
    info = _SymbolInfo()
    return Path(os.fsdecode(info.file)) if dladdr(address, ctypes.byref(info)) else None


def _version_of(r: Installation) -> tuple[int, ...]:
    return tuple(int(part) for part in r.minor_version.split("."))


def _fitting_rpy2(r: Installation) -> str:
    """The words with which pip installs an rpy2 that can start this R."""
    return "rpy2 rpy2-rinterface" if _version_of(r) >= (4, 5) else _OLD_RPY2


def _rebuild_command(r: Installation) -> str:
    return f"`pip install --force-reinstall --no-cache-dir {_fitting_rpy2(r)}`"
