"""The notes and warnings that are gathered while data is read."""

from collections.abc import Callable
from dataclasses import dataclass, field

from ..errors import DataWarning, emit

Place = Callable[[int], str]  # names a reading's place in its source: "line 12"


@dataclass
class Report:
    """Notes go into a fit's summary. Warnings wait until the curves are made."""

    notes: list[str] = field(default_factory=list)
    warnings: list[Warning] = field(default_factory=list)

    def warn(self, message: str, *, code: str) -> None:
        """Keep a warning about the data."""
        self.warnings.append(DataWarning(message, code=code))

    def announce(self) -> None:
        """Give the warnings."""
        for warning in self.warnings:
            emit(warning)
