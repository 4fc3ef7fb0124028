"""The notes and doubts that a reader gathers about the data."""

from collections.abc import Callable
from dataclasses import dataclass, field

from ..curves import Curves, replaced
from ..errors import warn

Place = Callable[[int], str]  # names a reading's place in its source: "line 12"


@dataclass
class Report:
    """Notes go into a fit's summary. Doubts become warnings."""

    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def warn(self) -> None:
        """Warn of the doubts."""
        for doubt in self.doubts:
            warn(doubt)

    def attach(self, curves: Curves) -> Curves:
        """Warn of the doubts, and return `curves` with the notes."""
        self.warn()
        return replaced(curves, notes=tuple(self.notes))
