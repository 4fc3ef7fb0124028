"""Which series of a file a model was fitted on."""

from dataclasses import dataclass

from ...curves.zones import find_zone
from ...errors import DataError


@dataclass(frozen=True)
class SeriesChoice:
    """The flags --value, --where and --timezone, as a saved model remembers them."""

    value: str | None = None
    where: tuple[tuple[str, str], ...] = ()  # a column may have several values
    timezone: str | None = None

    def completed_by(self, saved: "SeriesChoice") -> "SeriesChoice":
        """This choice, with what it leaves out taken from the `saved` one.

        Raises
        ------
        DataError
            If the two name different series.
        """
        if self.value and saved.value and key(self.value) != key(saved.value):
            raise _another(f"--value {saved.value}", f"--value {self.value}")
        if self.timezone and saved.timezone:
            if find_zone(self.timezone) != find_zone(saved.timezone):
                raise _another(f"--timezone {saved.timezone}", self.timezone)
        for column, _ in saved.where:
            given, held = self._values(column), saved._values(column)
            if given and set(map(key, given)) != set(map(key, held)):
                raise _another(_flags(column, held), _flags(column, given))
        kept = tuple(pair for pair in saved.where if not self._values(pair[0]))
        zone = self.timezone or saved.timezone
        return SeriesChoice(self.value or saved.value, kept + self.where, zone)

    def _values(self, column: str) -> list[str]:
        return [value for name, value in self.where if key(name) == key(column)]


def _flags(column: str, values: list[str]) -> str:
    return " ".join(f"--where {column}={value}" for value in values)


def key(name: str) -> str:
    """`name` without its case and spacing, which the readers ignore too."""
    return "".join(name.casefold().split())


def _another(saved: str, given: str) -> DataError:
    return DataError(
        f"the model was fitted with {saved}, so {given} is another series. Leave the "
        "flag out, or fit that series a model of its own."
    )
