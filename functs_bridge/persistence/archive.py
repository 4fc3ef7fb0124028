"""A ZIP archive of one JSON document and NumPy arrays. Nothing in it is run."""

import io
import json
import math
import os
import zipfile
import zlib
from dataclasses import dataclass, field
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import DataError
from ..utils.limits import MAX_READINGS
from ..utils.output import atomic_path

FORMAT, VERSION = "functs-bridge model", 1
_DOCUMENT = "model.json"
_MOST_BYTES = 4 * 8 * MAX_READINGS


@dataclass
class Content:
    """The fit as JSON, the arrays that it names, and the fields of each type."""

    fit: Any = None
    arrays: dict[str, NDArray[Any]] = field(default_factory=dict)
    fields: dict[str, list[str]] = field(default_factory=dict)


def write(path: str | os.PathLike[str], content: Content) -> None:
    """Write the archive whole or not at all."""
    document = {"format": FORMAT, "version": VERSION, "fit": content.fit}
    shapes = {name: array.shape for name, array in content.arrays.items()}
    document |= {"fields": content.fields, "shapes": shapes}
    text = json.dumps(document, indent=1).encode()
    if len(text) + sum(a.nbytes + 256 for a in content.arrays.values()) > _MOST_BYTES:
        raise DataError(
            f"the fit takes over {_MOST_BYTES:,} bytes, more than load reads. Use a "
            "shorter history or a coarser grid."
        )
    with atomic_path(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        with archive.open(_member(_DOCUMENT), "w") as file:
            file.write(text)
        for name, array in content.arrays.items():
            with archive.open(_member(name), "w", force_zip64=True) as file:
                np.save(file, array, allow_pickle=False)


def _member(name: str) -> zipfile.ZipInfo:
    """An entry with no time of its own, so that equal fits give equal files."""
    member = zipfile.ZipInfo(name)
    member.compress_type, member.external_attr = zipfile.ZIP_DEFLATED, 0o644 << 16
    return member


def read(path: str | os.PathLike[str]) -> Content:
    """The archive's content, or a `DataError` that says what the file is."""
    shown = repr(os.fspath(path))
    try:
        with open(os.path.expanduser(path), "rb") as file:
            if file.read(2) != b"PK":
                raise _foreign(shown)
            return _unpack(file, shown)
    except OSError as error:
        raise DataError(f"cannot read {shown}: {error.strerror or error}.") from None


def _unpack(file: Any, shown: str) -> Content:
    try:
        with zipfile.ZipFile(file) as archive:
            if _DOCUMENT not in archive.namelist():
                raise _foreign(shown)
            if sum(member.file_size for member in archive.infolist()) > _MOST_BYTES:
                raise damaged(shown, f"it unpacks to over {_MOST_BYTES:,} bytes")
            document = json.loads(archive.read(_DOCUMENT))
            if not isinstance(document, dict) or document.get("format") != FORMAT:
                raise _foreign(shown)
            if type(document["version"]) is not int or document["version"] < 1:
                raise damaged(shown, "it has no valid version")
            if document["version"] > VERSION:
                raise DataError(
                    f"{shown} is in format version {document['version']}, newer than "
                    f"the {VERSION} that this release reads. Upgrade functs-bridge."
                )
            names = (name for name in archive.namelist() if name.endswith(".npy"))
            arrays = {name: _array(archive.read(name)) for name in names}
            for name, shape in dict(document.get("shapes", {})).items():
                if list(arrays[name].shape) != shape:
                    raise damaged(shown, f"{name!r} does not have the shape {shape!r}")
            return Content(document["fit"], arrays, document.get("fields", {}))
    except DataError:
        raise
    except (zipfile.BadZipFile, zlib.error, TokenError, *_MALFORMED) as error:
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
