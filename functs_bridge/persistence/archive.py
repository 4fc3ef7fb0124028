"""A ZIP archive of one JSON document and NumPy arrays. Nothing in it is run."""

import io
import json
import math
import os
import zipfile
import zlib
from collections.abc import Hashable
from dataclasses import dataclass, field
from tokenize import TokenError
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..errors import DataError
from ..utils.limits import MAX_READINGS
from ..utils.output import atomic_path

FORMAT, VERSION = "functs-bridge model", 1
_DOCUMENT, _SERIES = "model.json", "series/"
_MOST_BYTES = 4 * 8 * MAX_READINGS


# One series of a panel: its JSON, and all its arrays end to end. A member for each
# array would make a panel's file several times slower to write and read.
Packed: TypeAlias = tuple[bytes, NDArray[Any]]


@dataclass
class Content:
    """The fit as JSON, the arrays that it names, and the fields of each type."""

    fit: Any = None
    arrays: dict[str, NDArray[Any]] = field(default_factory=dict)
    fields: dict[str, list[str]] = field(default_factory=dict)
    series: list[Packed] = field(default_factory=list)
    # If equal arrays are to be held once: the name of each so far, by `key_of`.
    equal_arrays: dict[Hashable, str] | None = None

    def add(self, name: str, array: NDArray[Any]) -> str:
        """Hold `array`, and give the name that it has here."""
        if self.equal_arrays is not None:
            known = self.equal_arrays.setdefault(key_of(array), name)
            if known != name:
                return known
        self.arrays[name] = array
        return name


def key_of(array: NDArray[Any]) -> Hashable:
    """What equal arrays have in common."""
    return array.shape, array.tobytes()


def pack(content: Content) -> Packed:
    """One series' content."""
    arrays = [np.ravel(array) for array in content.arrays.values()]
    return json.dumps(_document(content)).encode(), np.concatenate(arrays, dtype=float)


def unpack(packed: Packed) -> Content:
    """What `pack` was given."""
    document, numbers = json.loads(packed[0]), packed[1]
    shapes = document["shapes"]
    ends = np.cumsum([math.prod(shape) for shape in shapes.values()])
    if numbers.shape != (ends[-1],):
        raise ValueError("a series' arrays do not have their shapes")
    # Each is a copy, or a fit that has been updated would keep all its old arrays.
    parts = (part.copy() for part in np.split(numbers, ends))
    arrays = {name: part.reshape(shapes[name]) for name, part in zip(shapes, parts)}
    return Content(document["fit"], arrays, document["fields"])


def _document(content: Content) -> dict[str, Any]:
    shapes = {name: array.shape for name, array in content.arrays.items()}
    return {"fit": content.fit, "fields": content.fields, "shapes": shapes}


def write(path: str | os.PathLike[str], content: Content) -> None:
    """Write the archive whole or not at all."""
    document = {"format": FORMAT, "version": VERSION, **_document(content)}
    texts = {_DOCUMENT: json.dumps(document, indent=1).encode()}
    arrays = dict(content.arrays)
    for number, (text, numbers) in enumerate(content.series):
        texts[f"{_SERIES}{number}.json"] = text
        arrays[f"{_SERIES}{number}.npy"] = numbers
    size = sum(map(len, texts.values())) + sum(a.nbytes + 256 for a in arrays.values())
    if size > _MOST_BYTES:
        raise DataError(
            f"the fit takes over {_MOST_BYTES:,} bytes, more than load reads. Use a "
            "shorter history or a coarser grid."
        )
    with atomic_path(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        for name, text in texts.items():
            archive.writestr(_member(name), text)
        for name, array in arrays.items():
            with archive.open(_member(name), "w", force_zip64=True) as file:
                np.save(file, array, allow_pickle=False)


def _member(name: str) -> zipfile.ZipInfo:
    """An entry with no time of its own, so that equal fits give equal files."""
    member = zipfile.ZipInfo(name)
    member.external_attr = 0o644 << 16
    # Compressing a panel's floats would take longer than its update, and save little.
    if not (name.startswith(_SERIES) and name.endswith(".npy")):
        member.compress_type = zipfile.ZIP_DEFLATED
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
            series: list[Packed] = []
            while (stem := f"{_SERIES}{len(series)}") + ".npy" in arrays:
                series.append((archive.read(f"{stem}.json"), arrays.pop(f"{stem}.npy")))
            return Content(document["fit"], arrays, document.get("fields", {}), series)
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


def unsavable(path: str | os.PathLike[str], cause: object) -> DataError:
    """The error for a fit that `load` would refuse."""
    return DataError(
        f"this fit cannot be saved, since it would not load again ({cause}). "
        f"{os.fspath(path)!r} was left as it is. Use pickle, or fit it anew."
    )


def _foreign(shown: str) -> DataError:
    return DataError(
        f"{shown} is not a saved model: load takes the files that fit.save and "
        "`forecast --save` write, but for .rds files, which are for R's readRDS."
    )
