"""Which series of a file a model was fitted on, and how that was read."""

from dataclasses import dataclass

from ..errors import DataError, option
from ..readers.options import option_where
from ..timing.calendar_text import spell_step
from ..timing.clock import Clock
from ..timing.zones import find_zone


@dataclass(frozen=True)
class SeriesChoice:
    """The flags for reading that a saved model remembers."""

    value: str | None = None
    where: tuple[tuple[str, str], ...] = ()  # a column may have several values
    timezone: str | None = None
    step: int | None = None  # in seconds
    aggregate: str | None = None
    difference: bool = False
    time: str | None = None
    stamps: str = "auto"
    sheet: str | None = None
    covariates_timezone: str | None = None
    by: str | None = None  # of a long panel
    columns: tuple[str, ...] = ()  # of a wide one, unless all are series
    covariates_issued: str | None = None
    covariates_time: str | None = None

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
            raise _another("value", saved.value, self.value)
        zone = saved.timezone or (clock.zone if clock else None)
        if self.timezone and zone and find_zone(self.timezone) != find_zone(zone):
            raise _another("timezone", zone, self.timezone)
        for column, _ in saved.where:
            given, held = self.values_of(column), saved.values_of(column)
            if given and set(map(key, given)) != set(map(key, held)):
                raise _other_series(
                    option_where(column, held), option_where(column, given)
                )
        kept = tuple(pair for pair in saved.where if not self.values_of(pair[0]))
        self._check_quantity(saved)
        return SeriesChoice(
            value=self.value or saved.value,
            where=kept + self.where,
            timezone=self.timezone or zone,
            step=self.step or saved.step,
            aggregate=self.aggregate or saved.aggregate,
            difference=self.difference or saved.difference,
            time=self.time or saved.time,
            stamps=saved.stamps if self.stamps == "auto" else self.stamps,
            sheet=self.sheet or saved.sheet,
            covariates_timezone=self.covariates_timezone or saved.covariates_timezone,
            covariates_issued=self.covariates_issued or saved.covariates_issued,
            covariates_time=self.covariates_time or saved.covariates_time,
            by=self.by,
            columns=self.columns,
        )

    def _check_quantity(self, saved: "SeriesChoice") -> None:
        """Refuse another step or aggregate than the saved one.

        A model that has none may gain them, as when its market moves to quarter-hours.
        """
        if self.step and saved.step and self.step != saved.step:
            raise _another("step", spell_step(saved.step), spell_step(self.step))
        held = saved.aggregate or ("sum" if saved.difference else "mean")
        if self.aggregate and saved.step and self.aggregate != held:
            raise _another("aggregate", held, self.aggregate)

    def values_of(self, column: str) -> list[str]:
        """The values that --where gives for a column."""
        return [value for name, value in self.where if key(name) == key(column)]


def key(name: str) -> str:
    """`name` without its case and spacing, which the readers ignore too."""
    return "".join(name.casefold().split())


def _another(name: str, saved: str, given: str) -> DataError:
    return _other_series(option(name, saved), option(name, given))


def _other_series(saved: str, given: str) -> DataError:
    return DataError(
        f"the model was fitted with {saved}, so {given} is another series. Leave the "
        "option out, or fit that series a model of its own."
    )
