"""What a reader has to tell about the data it read."""

from collections.abc import Callable
from dataclasses import dataclass, field

from ..curves import Curves
from ..errors import warn

Place = Callable[[int], str]  # names a reading's place in its source: "line 12"


@dataclass
class Report:
    """Notes go into the summary. Doubts are warned about."""

    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def copy(self) -> "Report":
        """A report that starts with all that this one holds."""
        return Report(self.notes.copy(), self.doubts.copy())

    def warn(self) -> None:
        """Warn of the doubts."""
        for doubt in self.doubts:
            warn(doubt)

    def attach(self, curves: Curves) -> Curves:
        """Warn of the doubts, and return `curves` with the notes."""
        self.warn()
        return curves._replace(notes=tuple(self.notes))


def counted(count: int, noun: str) -> str:
    """`1 row`, or `1,200 rows`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def quoted(text: object, most: int = 60) -> str:
    """Users' text as it stands in a message: short, and with no control characters."""
    text = str(text)
    return repr(text if len(text) <= most else text[: most - 3] + "...")
