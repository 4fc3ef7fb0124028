"""Which series of a file a model was fitted on."""

from dataclasses import dataclass

from ...errors import DataError


@dataclass(frozen=True)
class SeriesChoice:
    """The flags --value and --where, as a saved model remembers them."""

    value: str | None = None
    where: tuple[tuple[str, str], ...] = ()

    def completed_by(self, saved: "SeriesChoice") -> "SeriesChoice":
        """This choice, with what it leaves out taken from the `saved` one.

        Raises
        ------
        DataError
            If the two name different series.
        """
        if self.value and saved.value and key(self.value) != key(saved.value):
            raise _another(f"--value {saved.value}", f"--value {self.value}")
        given = {key(column): value for column, value in self.where}
        for column, value in saved.where:
            if key(other := given.get(key(column), value)) != key(value):
                raise _another(f"--where {column}={value}", f"{column}={other}")
        kept = tuple(pair for pair in saved.where if key(pair[0]) not in given)
        return SeriesChoice(self.value or saved.value, kept + self.where)


def key(name: str) -> str:
    """`name` without its case and spacing, which the readers ignore too."""
    return "".join(name.casefold().split())


def _another(saved: str, given: str) -> DataError:
    return DataError(
        f"the model was fitted with {saved}, so {given} is another series. Leave the "
        "flag out, or fit that series a model of its own."
    )
