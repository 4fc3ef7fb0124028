"""What a reader has to tell about the data it read."""

from collections.abc import Callable
from dataclasses import dataclass, field

from ..curves import Curves, replaced
from ..errors import warn

Place = Callable[[int], str]  # names a reading's place in its source: "line 12"


@dataclass
class Report:
    """Notes go into the summary. Doubts are warned about."""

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
