"""The bytes of files, streams and archives, unpacked and within the size limit."""

import bz2
import gzip
import io
import lzma
import os
import re
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from ...curves.labels import show_some
from ...errors import DataError
from ...utils import limits
from ...utils.report import Report
from ...utils.text import quoted
from .folders import files_at, in_order, is_document, is_litter

_COMPRESSED: dict[bytes, tuple[str, Callable[[Any], Any]]] = {
    b"\x1f\x8b": ("gzip", gzip.open),
    rb"BZh[1-9](1AY&SY|\x17rE8P)": ("bzip2", bz2.open),  # a block, or the end
    b"\xfd7zXZ": ("xz", lzma.open),
}
_DAMAGE = (
    OSError,
    EOFError,
    OverflowError,
    ValueError,
    RuntimeError,  # zipfile's word for a password or an unknown method
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
)
ZIP = b"PK\x03\x04"  # the first bytes of a zip archive, and so of a workbook
_EMPTY_ZIP = b"PK\x05\x06"
# The size limit is checked after each so many bytes. A judgement: 4 MiB is a harmless
# overshoot.
_BLOCK = 2**22


@dataclass
class File:
    """One file's bytes, or a table in memory that stands among files."""

    name: str  # as messages give it
    content: Any
    report: Report = field(default_factory=Report)
    is_one_of_many: bool = False  # from a list, a folder or an archive

    def take(self) -> Any:
        """The content, which the file gives up so that its memory can be freed."""
        content, self.content = self.content, None
        return content


class Unpacker:
    """Gathers `files`. The limits hold for all of them together."""

    def __init__(self, report: Report) -> None:
        self.files: list[File] = []
        self._report = report
        self._size = self._count = 0

    def add(self, path: Any, among_others: bool) -> None:
        """Take in a path, a folder, an open file, or "-" for standard input."""
        if hasattr(path, "read"):
            name = getattr(path, "name", None)
            name = name if isinstance(name, str) else f"file {len(self.files) + 1}"
            data = self._read(getattr(path, "buffer", path))
            return self._unpack(File(name, data), among_others)
        if not isinstance(path, (str, os.PathLike)):
            raise DataError(
                f"expected a path, an open file or a table, got {type(path).__name__}. "
                "An array goes to Curves."
            )
        name = os.fsdecode(path)
        if name == "-":
            return self.add(_standard_input(), among_others)
        found = files_at(name)
        if found is None:
            return self._unpack(File(name, self._fetch(name)), among_others)
        for file in self._without_documents(found, f"the folder {quoted(name, 200)}"):
            self._unpack(File(file, self._fetch(file)), among_others=True)

    def _without_documents(self, names: list[str], holder: str) -> list[str]:
        if not names:
            raise DataError(f"{holder} holds no files. Name the file of readings.")
        kept = [name for name in names if not is_document(name)] or names
        if len(kept) < len(names):
            passed = [quoted(os.path.basename(x)) for x in names if is_document(x)]
            self._report.notes.append(f"Passed over {show_some(passed)} in {holder}.")
        return kept

    def _fetch(self, name: str) -> bytes:
        try:
            with open(os.path.expanduser(name), "rb") as stream:
                self._check_size(os.fstat(stream.fileno()).st_size)
                return self._read(stream)
        except DataError:
            raise
        except (OSError, ValueError) as error:
            advice = "Download it first" if "://" in name else "Check the path"
            reason = getattr(error, "strerror", None) or error
            message = f"cannot read {quoted(name, 200)}: {reason}. {advice}."
            raise DataError(message) from None

    def _read(self, stream: Any) -> bytes:
        blocks, size = [], 0
        while block := stream.read(_BLOCK):
            data = block.encode("utf-8", "replace") if isinstance(block, str) else block
            blocks.append(data)
            size += len(data)
            self._check_size(size)
        return b"".join(blocks)

    def _check_size(self, more: int) -> None:
        if self._size + more > limits.MAX_BYTES:
            holds = "files together hold" if self.files else "file holds"
            raise DataError(
                f"the {holds} more than {limits.MAX_BYTES:,} bytes once unpacked, "
                "which is the limit. Keep only the columns and years that you need."
            )

    def _unpack(self, file: File, among_others: bool, depth: int = 0) -> None:
        """Keep `file` or, if it is an archive, the files in it."""
        self._count += 1
        file.is_one_of_many = among_others
        limits.check_files(self._count)
        with _damage_refused(file.name if among_others else None):
            for magic, (method, opener) in _COMPRESSED.items():
                if re.match(magic, file.content):
                    file.report.notes.append(f"Unpacked from {method}.")
                    file.content = self._read(opener(io.BytesIO(file.content)))
            if file.content.startswith((ZIP, _EMPTY_ZIP)):
                return self._unzip(file, among_others, depth)
        self._keep(file, len(file.content))

    def _keep(self, file: File, size: int) -> None:
        self._size += size
        self.files.append(file)

    def _unzip(self, file: File, among_others: bool, depth: int) -> None:
        """Keep an archive's files. A workbook, which is one too, stays packed."""
        with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
            members = [x for x in archive.infolist() if not x.filename.endswith("/")]
            size = sum(member.file_size for member in members)
            self._check_size(size)
            names = [member.filename for member in members]
            if "[Content_Types].xml" in names:
                return self._keep(file, size)
            _check_archive(names, depth)
            self._size += len(file.content) if depth else 0
            names = in_order(name for name in names if not is_litter(name))
            names = self._without_documents(names, "the zip archive")
            shown = show_some([quoted(name) for name in names], 2)
            file.report.notes.append(f"Unpacked {shown} from a zip archive.")
            if not among_others:
                self._report.notes += file.report.notes
            for name in names:
                path = f"{file.name}/{name}" if among_others else name
                with _damage_refused(path if len(names) > 1 or among_others else None):
                    member = File(path, self._read(archive.open(name)))
                self._unpack(member, among_others=True, depth=depth + 1)


def _check_archive(names: list[str], depth: int) -> None:
    if "model.json" in names and any(name.endswith(".npy") for name in names):
        raise DataError(
            "this is a saved model, and no file of readings. Open it with load(), or "
            "give it to forecast with --model."
        )
    limits.check_files(len(names))
    if depth >= limits.MAX_ARCHIVE_DEPTH:
        raise DataError(
            f"the zip archives are nested more than {limits.MAX_ARCHIVE_DEPTH} deep, "
            "which is the limit. Unpack them yourself."
        )
    if "mimetype" in names or "Index/Document.iwa" in names:
        raise DataError(
            "the file is a document of LibreOffice or Numbers. Save it as .xlsx or CSV."
        )
    if len(set(names)) < len(names):
        raise DataError(
            "the zip archive holds two files of one name. Pack it again, with a name "
            "for each."
        )


def _standard_input() -> Any:
    if sys.stdin is None or sys.stdin.isatty():
        raise DataError("nothing is piped to standard input. Name a file instead.")
    return sys.stdin


@contextmanager
def _damage_refused(name: str | None) -> Iterator[None]:
    try:
        yield
    except DataError:
        raise
    except _DAMAGE as error:
        which = "" if name is None else f" {quoted(name, 200)}"
        raise DataError(
            f"the compressed file{which} is damaged or cut short ({quoted(error, 99)})"
            ". Fetch it again, or unpack it yourself."
        ) from None
