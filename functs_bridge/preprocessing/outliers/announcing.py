"""The warnings about flagged readings."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from ...errors import warn
from ...utils.choices import Policy
from .report import CUMULATIVE, Findings

_SILENT: ContextVar[bool] = ContextVar("silent", default=False)
_ADVICE = {
    "warn": (
        "They are used as given. If they are faults, correct them, or let "
        "outliers='drop' (--outliers drop) treat them as missing. If they are real, "
        "outliers='keep' says nothing"
    ),
    "drop": "They count as missing, by outliers='drop'",
}


@contextmanager
def unannounced() -> Iterator[None]:
    """Keep fits from warning of outliers, where one record is fitted many times."""
    token = _SILENT.set(True)
    try:
        yield
    finally:
        _SILENT.reset(token)


def announces(policy: Policy) -> bool:
    """Whether flagged readings are to be named now."""
    return policy != "keep" and not _SILENT.get()


def announce(findings: Iterable[Findings], policy: Policy) -> None:
    """Warn of each series that has flagged readings, and say what to do."""
    if announces(policy):
        for each in findings:
            if each.faults:
                warn(f"{each.describe()}. {_ADVICE[policy]}.")


def announce_cumulative() -> None:
    """Warn that the curves seem to be a meter's running total."""
    warn(f"{CUMULATIVE}. If the totals are meant, outliers='keep' says nothing.")
