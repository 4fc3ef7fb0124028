"""Writing files whole or not at all."""

import os
import secrets
import shutil
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from ..errors import DataError

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path that becomes `path` once the block has succeeded.

    The temporary file has the same suffix, for writers that choose a format by it.
    """
    try:
        target = Path(path).expanduser()
        if target.exists() and not target.is_file():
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
def _through_rename(target: Path) -> Iterator[Path]:
    temporary = target.with_name(f".{secrets.token_hex(8)}{target.suffix}")
    mode = stat.S_IMODE(target.stat().st_mode) if target.exists() else None
    if mode is not None and not os.access(target, os.W_OK):
        raise PermissionError("it is read-only")
    # What replaces a private file must not be readable while it is being written.
    temporary.touch(0o666 if mode is None else 0o600, exist_ok=False)
    try:
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        if mode is not None:
            temporary.chmod(mode)
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


@contextmanager
def _through_copy(target: Path) -> Iterator[Path]:
    """For pipes and devices such as /dev/null, which a rename would destroy."""
    with target.open("wb") as sink, tempfile.TemporaryDirectory() as folder:
        temporary = Path(folder, target.name)
        yield temporary
        with temporary.open("rb") as written:
            shutil.copyfileobj(written, sink)


def write_csv(frame: pd.DataFrame, path: str | os.PathLike[str] | None) -> None:
    """Write `frame` without its index to `path`, or to standard output for None or "-".

    Text that a spreadsheet would run as a formula gets a leading apostrophe.
    """
    safe = frame.set_axis(range(frame.shape[1]), axis=1)
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind not in "biufcmM":
            cells = [_as_text(cell) for cell in safe[position]]
            safe[position] = pd.Series(cells, index=safe.index, dtype=object)
    header = [str(_as_text(name)) for name in frame.columns]
    text = safe.to_csv(index=False, header=header, lineterminator="\n")
    if path is None or os.fspath(path) == "-":
        sys.stdout.write(text)
        sys.stdout.flush()
        return
    with atomic_path(path) as temporary:
        temporary.write_bytes(text.encode("utf-8", "replace"))


def _as_text(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    # The csv module leaves a bare carriage return unquoted, and it would start a row.
    text = cell.replace("\r\n", "\n").replace("\r", "\n")
    formula = cell.startswith(_FORMULA_STARTS) or text.lstrip().startswith(
        _FORMULA_STARTS
    )
    return f"'{text}" if formula else text
