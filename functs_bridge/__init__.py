"""Forecast curves through R's fda and vars (Aue, Dubart Norinho and Hörmann, 2015).

The names in `__all__` are the public API. Other modules below the package are private.
"""

import importlib
import sys as _sys
from typing import TYPE_CHECKING

from .persistence import old_names as _old_names

_old_names.install()
if "rpycall" in _sys.builtin_module_names:  # R has started this Python
    importlib.import_module(f"{__name__}.r.reticulate").attach()

# The API is loaded on first use, so that `functs-bridge --help` needs no pandas.
if TYPE_CHECKING:
    from .api import *  # noqa: F401, F403
else:

    def __getattr__(name: str) -> object:
        if name.isidentifier() and _old_names.has_source(name):
            return importlib.import_module(f"{__name__}.{name}")
        if name == "__all__" or not name.startswith("_"):
            api = importlib.import_module(f"{__name__}.api")
            globals().update({x: getattr(api, x) for x in ["__all__", *api.__all__]})
        if name not in globals():
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return globals()[name]

    def __dir__() -> list[str]:
        return __getattr__("__all__")
