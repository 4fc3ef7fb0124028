"""Running a task for each series of a panel, so that none can harm another."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

from ..errors import DataWarning, RUnavailableError, about, emit
from ..utils.parallel import held_warnings, run_tasks

Result = TypeVar("Result")
# Judgements. Up to so many warnings of one kind come singly, and one that stands for
# more names so many series.
_MOST_SINGLY, _MOST_NAMED = 3, 10


@dataclass
class Batch:
    """Runs the tasks of one job, and keeps each series' failure and warnings."""

    n_jobs: int = 1
    failures: dict[Hashable, str] = field(default_factory=dict)
    warnings: dict[Hashable, list[Warning]] = field(default_factory=dict)

    def run(
        self,
        task: Callable[..., Result],
        arguments: Mapping[Hashable, tuple[Any, ...]],
        description: str,
    ) -> dict[Hashable, Result]:
        """The `task` on each series' own `arguments`, for those where it succeeds."""
        # A worker is sent its own series alone, and never the whole panel.
        items = list(arguments.values())
        outcomes = run_tasks(
            partial(_run_guarded, task), items, self.n_jobs, description
        )
        results = {}
        for name, (result, failure, raised) in zip(arguments, outcomes):
            for warning in raised:
                self._keep(name, warning)
            if failure is None:
                results[name] = result
            else:
                self.failures[name] = failure
        return results

    def note(self, name: Hashable, message: str, *, code: str) -> None:
        """Keep a warning about one series."""
        self._keep(name, DataWarning(message, code=code))

    def _keep(self, name: Hashable, warning: Warning) -> None:
        noted = self.warnings.setdefault(name, [])
        if str(warning) not in map(str, noted):
            noted.append(warning)

    def messages(self) -> dict[Hashable, list[str]]:
        """Each series' warnings as text."""
        return {k: list(map(str, noted)) for k, noted in self.warnings.items()}

    def announce(self) -> None:
        """Give the warnings. Many of one kind come as one."""
        kinds: dict[object, list[tuple[Hashable, Warning]]] = {}
        for name, noted in self.warnings.items():
            for warning in noted:
                kind = getattr(warning, "code", type(warning))
                kinds.setdefault(kind, []).append((name, warning))
        for found in kinds.values():
            warnings = [about(f"series {name!r}: ", each) for name, each in found]
            others = [name for name in dict(found) if name != found[0][0]]
            if len(others) >= _MOST_SINGLY:
                first = warnings[0]
                first.args = (f"{first} {_likewise(others)}",)
                warnings = [first]
            for warning in warnings:
                emit(warning)


def _run_guarded(
    task: Callable[..., Any], arguments: tuple[Any, ...]
) -> tuple[Any, str | None, list[Warning]]:
    """The task's result, or else why it failed, and its warnings."""
    result, failure = None, None
    with held_warnings() as raised:
        try:
            result = task(*arguments)
        except RUnavailableError:
            raise  # no fault of this series, and every other would fail alike
        except Exception as error:
            failure = f"{type(error).__name__}: {error}"
    return result, failure, raised


def _likewise(names: list[Hashable]) -> str:
    listed = ", ".join(f"series {name!r}" for name in names[:_MOST_NAMED])
    more = len(names) - _MOST_NAMED
    rest = f" and {more:,} others" if more > 0 else ""
    return f"The like holds for {len(names):,} more: {listed}{rest}."
