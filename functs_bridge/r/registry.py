"""Where R's installer for Windows, which leaves the PATH alone, says that R is."""

import contextlib
import importlib
import itertools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

_KEY = r"Software\R-core\R"


def registered_homes() -> Iterator[Path]:
    """R's folders, the user's before the machine's. There are none but on Windows.

    The current R comes before the other versions, and those come newest first.
    """
    try:
        winreg = importlib.import_module("winreg")
    except ImportError:
        return
    for root in winreg.HKEY_CURRENT_USER, winreg.HKEY_LOCAL_MACHINE:
        versions = sorted(_versions(winreg, root), key=_numbers, reverse=True)
        for name in _KEY, *(f"{_KEY}\\{version}" for version in versions):
            with contextlib.suppress(OSError), winreg.OpenKey(root, name) as key:
                yield Path(winreg.QueryValueEx(key, "InstallPath")[0])


def _versions(winreg: Any, root: Any) -> Iterator[str]:
    # An OSError marks the end of the list too.
    with contextlib.suppress(OSError), winreg.OpenKey(root, _KEY) as key:
        for position in itertools.count():
            yield winreg.EnumKey(key, position)


def _numbers(version: str) -> list[int]:
    return [int(digits) for digits in re.findall(r"\d+", version)]
