"""A ZIP archive of one JSON document and NumPy arrays. Nothing in it is run."""

import io
import json
import math
import os
import zipfile
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import DataError
from ..limits import MAX_READINGS
from .output import atomic_path

FORMAT, VERSION = "functs-bridge model", 1
_DOCUMENT = "model.json"
_MOST_BYTES = 4 * 8 * MAX_READINGS
Arrays = dict[str, NDArray[Any]]


def write(path: str | os.PathLike[str], content: Any, arrays: Arrays) -> None:
    """Write the archive whole or not at all."""
    document = {"format": FORMAT, "version": VERSION, "fit": content}
    with atomic_path(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        with archive.open(_member(_DOCUMENT), "w") as file:
            file.write(json.dumps(document, indent=1, allow_nan=False).encode())
        for name, array in arrays.items():
            with archive.open(_member(name), "w", force_zip64=True) as file:
                np.save(file, array, allow_pickle=False)


def _member(name: str) -> zipfile.ZipInfo:
    """An entry with no time of its own, so that equal fits give equal files."""
    member = zipfile.ZipInfo(name)
    member.compress_type, member.external_attr = zipfile.ZIP_DEFLATED, 0o644 << 16
    return member


def read(path: str | os.PathLike[str]) -> tuple[Any, Arrays]:
    """The content and the arrays, or a `DataError` that says what the file is."""
    shown = repr(os.fspath(path))
    try:
        with open(path, "rb") as file:
            if file.read(2) != b"PK":
                raise _foreign(shown)
            return _unpack(file, shown)
    except OSError as error:
        raise DataError(f"cannot read {shown}: {error.strerror or error}.") from None


def _unpack(file: Any, shown: str) -> tuple[Any, Arrays]:
    try:
        with zipfile.ZipFile(file) as archive:
            if _DOCUMENT not in archive.namelist():
                raise _foreign(shown)
            if sum(member.file_size for member in archive.infolist()) > _MOST_BYTES:
                raise damaged(shown, f"it unpacks to over {_MOST_BYTES:,} bytes")
            document = json.loads(archive.read(_DOCUMENT))
            if not isinstance(document, dict) or document.get("format") != FORMAT:
                raise _foreign(shown)
            if document["version"] > VERSION:
                raise DataError(
                    f"{shown} is in format version {document['version']}, newer than "
                    f"the {VERSION} that this release reads. Upgrade functs-bridge."
                )
            names = (name for name in archive.namelist() if name.endswith(".npy"))
            return document["fit"], {n: _array(archive.read(n)) for n in names}
    except DataError:
        raise
    except (zipfile.BadZipFile, zlib.error, *_MALFORMED) as error:
        raise damaged(shown, error) from None


_MALFORMED = (EOFError, KeyError, OSError, RuntimeError, TypeError, ValueError)


def _array(data: bytes) -> NDArray[Any]:
    """An array, unless its header promises more than the member holds."""
    file = io.BytesIO(data)
    reader: Any = np.lib.format
    reader.read_magic(file)
    shape, _, dtype = reader.read_array_header_1_0(file)
    if dtype.hasobject or math.prod(shape) * dtype.itemsize > len(data):
        raise ValueError("an array's header does not match its content")
    array: NDArray[Any] = np.load(io.BytesIO(data), allow_pickle=False)
    return array


def damaged(shown: str, cause: object) -> DataError:
    """The error for a model file that cannot be made sense of."""
    return DataError(
        f"{shown} is truncated or damaged ({cause}). Restore it from a copy, or fit "
        "and save the model again."
    )


def _foreign(shown: str) -> DataError:
    return DataError(
        f"{shown} is not a saved model: load takes the files that fit.save and "
        "`forecast --save` write, but for .rds files, which are for R's readRDS."
    )
