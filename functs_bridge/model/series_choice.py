"""Which series of a file a model was fitted on."""

from dataclasses import dataclass

from ..curves.clock import Clock, find_zone
from ..errors import DataError


@dataclass(frozen=True)
class SeriesChoice:
    """The flags --value, --where and --timezone, as a saved model remembers them."""

    value: str | None = None
    where: tuple[tuple[str, str], ...] = ()  # a column may have several values
    timezone: str | None = None

    def completed_by(
        self, saved: "SeriesChoice", clock: Clock | None = None
    ) -> "SeriesChoice":
        """This choice, with what it leaves out taken from the `saved` one.

        The saved curves' `clock` has the zone of a model that was fitted in Python.

        Raises
        ------
        DataError
            If the two name different series.
        """
        if self.value and saved.value and key(self.value) != key(saved.value):
            raise _another(f"--value {saved.value}", f"--value {self.value}")
        zone = saved.timezone or (clock.zone if clock else None)
        if self.timezone and zone and find_zone(self.timezone) != find_zone(zone):
            raise _another(f"--timezone {zone}", f"--timezone {self.timezone}")
        for column, _ in saved.where:
            given, held = self.values_of(column), saved.values_of(column)
            if given and set(map(key, given)) != set(map(key, held)):
                raise _another(_flags(column, held), _flags(column, given))
        kept = tuple(pair for pair in saved.where if not self.values_of(pair[0]))
        zone = self.timezone or zone
        return SeriesChoice(self.value or saved.value, kept + self.where, zone)

    def values_of(self, column: str) -> list[str]:
        """The values that --where gives for a column."""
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
