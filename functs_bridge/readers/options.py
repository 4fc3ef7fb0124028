"""What a user may say about a file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..errors import DataError
from .reshaping.periods import as_period


@dataclass(frozen=True)
class Options:
    """The keywords of `read_curves`, which describes them."""

    value: Any = None
    time: Any = None
    curve: Any = None
    point: Any = None
    where: Mapping[Any, Any] | None = None
    period: str = "D"
    stamps: str = "auto"
    na: Any = ()
    dayfirst: bool | None = None
    sheet: str | int | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: bool | None = None

    def __post_init__(self) -> None:
        as_period(self.period)
        allowed: dict[str, tuple[object, ...]] = {
            "stamps": ("auto", "start", "end"),
            "decimal": (None, ".", ","),
            "dayfirst": (None, True, False),
            "header": (None, True, False),
        }
        for name, choices in allowed.items():
            if getattr(self, name) not in choices:
                raise DataError(
                    f"{name} must be one of {', '.join(map(repr, choices))}, got "
                    f"{getattr(self, name)!r}."
                )
        if self.where is not None and not isinstance(self.where, Mapping):
            raise DataError(
                "where maps columns to values, as in where={'station': 'A'}, got "
                f"{self.where!r}."
            )
        if self.time is not None and (self.curve, self.point) != (None, None):
            raise DataError(
                "time= (--time) reads a timestamped record, while curve= and point= "
                "(--curve, --point) read a table of curves. Give one or the other."
            )
        if self.point is not None and self.curve is None:
            raise DataError(
                "point= (--point) needs curve= (--curve): the column that says which "
                "curve each row belongs to."
            )

    @property
    def missing(self) -> Sequence[str]:
        """The user's codes for a missing reading, as text."""
        if isinstance(self.na, str) or not hasattr(self.na, "__iter__"):
            return [] if self.na is None else [str(self.na)]
        return [str(code) for code in self.na]
