"""Running independent tasks through joblib, with a progress bar."""

import contextlib
import importlib
import sys
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any, TypeVar

from ..errors import (
    ON_COMMAND_LINE,
    DataError,
    Error,
    collected_warnings,
    emit,
    naming_flags,
)
from . import arguments

Item = TypeVar("Item")
Result = TypeVar("Result")
# What limits BLAS's threads, and how many modules had been imported when it was made.
_controller: tuple[int, Any] = (0, None)


def run_tasks(
    function: Callable[[Item], Result],
    items: Sequence[Item],
    n_jobs: int,
    description: str,
) -> list[Result]:
    """`function` of each item, in order, on `n_jobs` processes (-1 for all cores).

    Every task has one BLAS thread, so results do not depend on the number of jobs.
    Workers' warnings are raised again here. An enclosing joblib back end is used.
    """
    from joblib import Parallel, delayed, effective_n_jobs

    n_jobs = check_jobs(n_jobs)
    client = _dask_client()
    in_worker = partial(_in_worker, function, ON_COMMAND_LINE.get())
    # Threads share the limit, and the last to end would restore another's limit of one.
    with _progress(description, len(items)) as tracked, _one_blas_thread():
        if client is None and (len(items) < 2 or effective_n_jobs(n_jobs) == 1):
            return [_on_one_thread(function, item) for item in tracked(items)]
        if client is not None and sum(client.nthreads().values()) == 1:
            # For a cluster of one thread, joblib would do the work here instead.
            tasks = (partial(in_worker, item) for item in items)
            futures = [client.submit(task, pure=False) for task in tasks]
            done = [future.result() for future in tracked(futures)]
        else:
            # The bar counts tasks as joblib takes them, so it runs a little ahead.
            pool = Parallel(n_jobs=n_jobs if client is None else -1)
            done = pool(delayed(in_worker)(item) for item in tracked(items))
    for warning in {str(each): each for _, raised in done for each in raised}.values():
        emit(warning)
    return [result for result, _ in done]


def check_jobs(n_jobs: int) -> int:
    """The number of processes as an int, unless it is none."""
    if arguments.whole(n_jobs, "n_jobs", -1) == 0:
        raise DataError("n_jobs must be 1 or more, or -1 for all cores, got 0.")
    return int(n_jobs)


@contextlib.contextmanager
def cluster(address: str | None) -> Iterator[None]:
    """Send `run_tasks` to the Dask scheduler at `address`, if there is one."""
    if address is None:
        yield
        return
    from joblib import parallel_backend

    try:
        distributed = importlib.import_module("distributed")
    except ImportError:
        raise Error("a scheduler needs Dask. Install functs-bridge[dask].") from None
    try:
        client = distributed.Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise Error(
            f"no Dask scheduler answers at {address!r} ({error}). Start one with `dask "
            "scheduler`, or leave the address out to use this machine."
        ) from None
    with client, parallel_backend("dask", wait_for_workers_timeout=60):
        yield


@contextlib.contextmanager
def _progress(description: str, total: int) -> Iterator[Callable[..., Iterable[Any]]]:
    """A function that iterates over the tasks, and moves a bar on a terminal."""
    if total < 2 or not (sys.stderr and sys.stderr.isatty()):
        yield iter
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(console=console, transient=True, redirect_stdout=False) as bar:
        yield partial(bar.track, description=escape(description))


def _dask_client() -> Any:
    from joblib.parallel import get_active_backend

    return getattr(get_active_backend()[0], "client", None)


def _in_worker(
    function: Callable[[Item], Result], names_flags: bool, item: Item
) -> tuple[Result, list[Warning]]:
    """A task's result, and the warnings that the main process must raise for it."""
    with naming_flags(names_flags), held_warnings() as raised:
        result = _on_one_thread(function, item)
    return result, raised


@contextlib.contextmanager
def held_warnings() -> Iterator[list[Warning]]:
    """Hold back a task's warnings, in a list that is complete once the task ends.

    Other libraries' warnings can be told from another task's only in a process's main
    thread. Elsewhere they pass as they come.
    """
    with collected_warnings() as held:
        if threading.current_thread() is not threading.main_thread():
            yield held
            return
        with warnings.catch_warnings(record=True) as others:
            warnings.simplefilter("always")
            yield held
        held += [other.category(str(other.message)) for other in others]


def _on_one_thread(function: Callable[[Item], Result], item: Item) -> Result:
    with _one_blas_thread():
        return function(item)


def _one_blas_thread() -> Any:
    from threadpoolctl import ThreadpoolController

    # Finding the BLAS libraries is slow, and only an import can bring a new one.
    global _controller
    if _controller[0] != len(sys.modules):
        _controller = len(sys.modules), ThreadpoolController()
    return _controller[1].limit(limits=1)
