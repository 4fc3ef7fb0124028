"""All that the package raises or warns on purpose."""

import os
import sys
import warnings
from types import FrameType

_PACKAGE = os.path.dirname(__file__) + os.sep


class Error(Exception):
    """Base of every error that the package raises on purpose."""


class DataError(Error, ValueError):
    """The data or an option cannot be used. The message names the way out."""


class RError(Error):
    """R stopped with an error."""


class RUnavailableError(Error):
    """R, rpy2 or an R package is missing or unusable. The message gives the cure."""


class DataWarning(UserWarning):
    """The data was used, but something in it deserves a look."""


class RWarning(UserWarning):
    """R gave a warning."""


def warn(message: str, category: type[Warning] = DataWarning) -> None:
    """Warn, pointing at the first caller outside the package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
