"""The bytes of a file, a stream or an archive, unpacked and within the size limit."""

import bz2
import gzip
import io
import lzma
import os
import re
import sys
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ...curves.labels import show_some
from ...errors import DataError
from ...utils import limits
from ...utils.text import quoted
from ..report import Report

_COMPRESSED: dict[bytes, tuple[str, Callable[[Any], Any]]] = {
    b"\x1f\x8b": ("gzip", gzip.open),
    rb"BZh[1-9](1AY&SY|\x17rE8P)": ("bzip2", bz2.open),  # a block, or the end
    b"\xfd7zXZ": ("xz", lzma.open),
}
_DAMAGE = (
    OSError,
    EOFError,
    ValueError,
    RuntimeError,  # zipfile's word for a password or an unknown method
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
)
ZIP = b"PK\x03\x04"  # the first bytes of a zip archive, and so of a workbook
# The size limit is checked after each so many bytes. A judgement: 4 MiB is a harmless
# overshoot.
_BLOCK = 2**22


def read_bytes(path: Any, report: Report) -> bytes:
    """The content of a path, an open file, or "-" for standard input, unpacked."""
    data = _fetch(path)
    try:
        for magic, (name, opener) in _COMPRESSED.items():
            if re.match(magic, data):
                report.notes.append(f"Unpacked from {name}.")
                data = _read(opener(io.BytesIO(data)))
        return _unzip(data, report) if data.startswith(ZIP) else data
    except DataError:
        raise
    except _DAMAGE as error:
        raise DataError(
            f"the compressed file is damaged or cut short ({error}). Fetch it again, "
            "or unpack it yourself."
        ) from None


def _fetch(path: Any) -> bytes:
    if hasattr(path, "read"):
        return _read(getattr(path, "buffer", path))
    if not isinstance(path, (str, os.PathLike)):
        raise DataError(
            f"expected a path, an open file or a table, got {type(path).__name__}. An "
            "array goes to Curves."
        )
    name = os.fsdecode(path)
    if name == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise DataError("nothing is piped to standard input. Name a file instead.")
        return _fetch(sys.stdin)
    try:
        with Path(os.path.expanduser(name)).open("rb") as stream:
            _check_size(os.fstat(stream.fileno()).st_size)
            return _read(stream)
    except DataError:
        raise
    except (OSError, ValueError) as error:
        advice = "Download it first" if "://" in name else "Check the path"
        reason = getattr(error, "strerror", None) or error
        message = f"cannot read {quoted(name, 200)}: {reason}. {advice}."
        raise DataError(message) from None


def _read(stream: Any) -> bytes:
    blocks, size = [], 0
    while block := stream.read(_BLOCK):
        data = block.encode("utf-8", "replace") if isinstance(block, str) else block
        blocks.append(data)
        size += len(data)
        _check_size(size)
    return b"".join(blocks)


def _check_size(size: int) -> None:
    if size > limits.MAX_BYTES:
        raise DataError(
            f"the file holds more than {limits.MAX_BYTES:,} bytes once unpacked, which "
            "is the limit. Keep only the columns and years that you need."
        )


def _unzip(data: bytes, report: Report) -> bytes:
    """The one file in an archive. A workbook, which is an archive too, stays packed."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        _check_size(sum(member.file_size for member in archive.infolist()))
        names = [
            name
            for name in archive.namelist()
            if not name.endswith("/") and not name.startswith("__MACOSX/")
        ]
        if "[Content_Types].xml" in names:
            return data
        if len(names) != 1:
            raise DataError(
                f"the archive holds {len(names)} files "
                f"({show_some([quoted(name) for name in names])}). Unpack the one to "
                "read or, if it is a spreadsheet, save it as .xlsx or CSV."
            )
        report.notes.append(f"Unpacked {quoted(names[0])} from a zip archive.")
        return _read(archive.open(names[0]))
