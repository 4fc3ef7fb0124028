"""Letting one process at a time replace a file. A lock ends with its process."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..errors import warn

_PAUSE = 0.1  # seconds between two tries


@contextmanager
def locked(path: str | None, on_wait: Callable[[], None]) -> Iterator[None]:
    """Wait for the lock on `path`, and hold it through the block.

    A file that does not exist yet has nothing to lose, and is not locked. `on_wait` is
    called once if another process has the lock.
    """
    descriptor = None
    if path is not None and os.path.isfile(os.path.expanduser(path)):
        try:
            descriptor = _acquire(os.path.realpath(os.path.expanduser(path)), on_wait)
        except OSError as error:
            warn(
                f"{path} cannot be locked ({error.strerror}). Make sure that no other "
                "job saves it at the same time."
            )
    try:
        yield
    finally:
        if descriptor is not None:
            os.close(descriptor)


def _acquire(path: str, on_wait: Callable[[], None]) -> int:
    descriptor = _try_lock(path)
    if descriptor is None:
        on_wait()
    while descriptor is None:
        time.sleep(_PAUSE)
        descriptor = _try_lock(path)
    return descriptor


if sys.platform == "win32":

    def _try_lock(path: str) -> int | None:
        """Windows cannot replace an open file, but deletes a temporary one for us."""
        try:
            return os.open(f"{path}.lock", os.O_CREAT | os.O_EXCL | os.O_TEMPORARY)
        except FileExistsError:
            return None

else:
    import fcntl

    def _try_lock(path: str) -> int | None:
        """Lock the file itself, so that no other is left beside it."""
        # NFS locks only what is open for writing.
        mode = os.O_RDWR if os.access(path, os.W_OK) else os.O_RDONLY
        descriptor, held = os.open(path, mode), False
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            # The last holder may have just put another file in its place.
            held = os.path.samestat(os.fstat(descriptor), os.stat(path))
        except BlockingIOError:
            pass
        finally:
            if not held:
                os.close(descriptor)
        return descriptor if held else None
