"""Writing files safely: whole or not at all, and by one process at a time."""

import os
import secrets
import shutil
import signal
import stat
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..errors import DataError, warn
from .text import escaped

IMAGE_SUFFIXES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
_FATAL_SIGNALS = [s for s in signal.Signals if s.name in ("SIGTERM", "SIGHUP")]
# A judgement: /dev/stdout is one link from its descriptor, and a loop must end.
_MOST_LINKS = 8
# A judgement: short beside a fit, and long enough to leave the processor idle.
_SECONDS_BETWEEN_TRIES = 0.1


def write_text(text: str, path: str | os.PathLike[str] | None) -> None:
    """Write UTF-8 to `path`, or to standard output for None or "-".

    Control characters are spelled out on a stream, which a terminal may show.
    """
    if path is None or os.fspath(path) == "-":
        if sys.stdout is None:
            raise DataError("standard output is closed. Name a file with --output.")
        sys.stdout.write(printable(text))
        sys.stdout.flush()
        return
    if _descriptor(Path(path)) is not None:
        text = printable(text)
    with atomic_path(path) as temporary:
        temporary.write_bytes(text.encode("utf-8", "replace"))


def printable(text: str) -> str:
    """`text` with its lines kept, and other control characters spelled out."""
    return "\n".join(map(escaped, text.split("\n")))


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path that becomes `path` once the block has succeeded.

    The temporary file has the same suffix, for writers that choose a format by it.
    """
    try:
        target = Path(path).expanduser()
        if _descriptor(target) is not None or target.exists() and not target.is_file():
            with _through_copy(target) as temporary:
                yield temporary
        else:
            # Resolved, so that a link stays a link and its file is what changes.
            with _through_rename(Path(os.path.realpath(target))) as temporary:
                yield temporary
    except BrokenPipeError:
        raise
    except OSError as error:
        raise DataError(
            f"cannot write {os.fspath(path)}: {error.strerror or error}. Name a file "
            "in a folder that exists, has room and may be written to."
        ) from None


@contextmanager
def locked(path: str | None, on_wait: Callable[[], None]) -> Iterator[None]:
    """Wait for the lock on `path`, and hold it until the block or the process ends.

    A file that does not exist yet has nothing to lose, and is not locked. `on_wait` is
    called once if another process has the lock.
    """
    descriptor = None
    if path is not None and os.path.isfile(os.path.expanduser(path)):
        try:
            descriptor = _wait_for_lock(path, on_wait)
        except OSError as error:
            warn(
                f"{path} cannot be locked ({error.strerror}). Make sure that no other "
                "job saves it at the same time.",
                code="no_lock",
            )
    try:
        yield
    finally:
        if descriptor is not None:
            os.close(descriptor)


@contextmanager
def _through_rename(target: Path) -> Iterator[Path]:
    """Write beside an ordinary file, and then rename the new file over it."""
    temporary = target.with_name(f".{secrets.token_hex(8)}{target.suffix}")
    old = target.stat() if target.exists() else None
    if old is not None and not os.access(target, os.W_OK):
        raise PermissionError("it is read-only")
    with _cleaning_up(lambda: temporary.unlink(missing_ok=True)):
        # What replaces a private file must not be readable while it is being written.
        temporary.touch(0o666 if old is None else 0o600, exist_ok=False)
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        if old is not None:
            _inherit(temporary, old)
        temporary.replace(target)


def _inherit(path: Path, old: os.stat_result) -> None:
    """Give `path` the old file's mode, and as much of its ownership as we may."""
    if hasattr(os, "chown"):
        for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
            with suppress(OSError):
                os.chown(path, owner, group)
    path.chmod(stat.S_IMODE(old.st_mode))


@contextmanager
def _through_copy(target: Path) -> Iterator[Path]:
    """Write to a pipe, a device or an open descriptor, which a rename would destroy."""
    descriptor = _descriptor(target)
    if descriptor == 1 and sys.stdout is not None:
        sys.stdout.flush()
    # Opened by its name, the file behind /dev/stdout would be emptied.
    with open(target if descriptor is None else os.dup(descriptor), "wb") as sink:
        folder = tempfile.TemporaryDirectory()
        with _cleaning_up(folder.cleanup):
            temporary = Path(folder.name, target.name)
            yield temporary
            with temporary.open("rb") as written:
                shutil.copyfileobj(written, sink)


def _descriptor(path: Path) -> int | None:
    """The open descriptor that `path` stands for, as /dev/stdout does for 1."""
    folders = {os.path.realpath(folder) for folder in ("/dev/fd", "/proc/self/fd")}
    for _ in range(_MOST_LINKS):
        if path.name.isdecimal() and os.path.realpath(path.parent) in folders:
            return int(path.name)
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return None


@contextmanager
def _cleaning_up(clean: Callable[[], None]) -> Iterator[None]:
    """Call `clean` after the block, or when a signal ends the process within it.

    Such a signal skips `finally`. A program's own handlers are left alone.
    """

    def end(number: int, frame: object) -> None:
        clean()
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)
        raise SystemExit(128 + number)  # a container's first process ignores it

    in_main = threading.current_thread() is threading.main_thread()
    taken = [
        n for n in _FATAL_SIGNALS if in_main and signal.getsignal(n) is signal.SIG_DFL
    ]
    for number in taken:
        signal.signal(number, end)
    try:
        yield
    finally:
        clean()
        for number in taken:
            signal.signal(number, signal.SIG_DFL)


def _wait_for_lock(path: str, on_wait: Callable[[], None]) -> int:
    path = os.path.realpath(os.path.expanduser(path))
    descriptor = _try_lock(path)
    if descriptor is None:
        on_wait()
    while descriptor is None:
        time.sleep(_SECONDS_BETWEEN_TRIES)
        descriptor = _try_lock(path)
    return descriptor


if sys.platform == "win32":

    def _try_lock(path: str) -> int | None:
        """Hold a file beside `path`, since Windows cannot replace one that is open.

        Windows deletes that file when it is closed. None means that another has it.
        """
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
