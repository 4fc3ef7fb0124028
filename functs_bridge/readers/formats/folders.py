"""Which files a folder, a pattern or an archive stands for."""

import glob
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePath
from urllib.parse import unquote

# What systems and programs leave beside the data, such as _SUCCESS or ~$book.xlsx.
_LITTER = re.compile(r"\..+|~\$.*|_[^.]*|thumbs\.db|desktop\.ini", re.IGNORECASE)
# What people leave beside it.
_DOCUMENT = re.compile(
    r"(read_?me|licen[cs]e|copying|changelog|citation)\b.*"
    r"|.*\.(md|rst|pdf|docx?|html?|png|jpe?g|svg|py|r|sh|ipynb|fb|fb\.old\d*|crc|md5)",
    re.IGNORECASE,
)
_NO_KEY = "__HIVE_DEFAULT_PARTITION__"


def files_at(path: str) -> list[str] | None:
    """The files in a folder, or those that match a pattern such as `load_*.csv`.

    None if `path` is neither, and so names one file.
    """
    path = os.path.expanduser(path)
    if os.path.isdir(path):
        return in_order(x for x in _files_below(path) if not is_litter(x[len(path) :]))
    if re.search(r"[*?[]", path) and "\0" not in path and not os.path.lexists(path):
        return in_order(filter(os.path.isfile, glob.glob(path, recursive=True))) or None
    return None


def _files_below(top: str) -> Iterator[str]:
    """The files in a folder and its subfolders. A linked one is entered only once."""
    seen = set()
    for folder, subfolders, names in os.walk(top, followlinks=True):
        real = os.path.realpath(folder)
        # A link to a folder above would bring in all that lies beside the data.
        leads_up = folder != top and Path(top).resolve().is_relative_to(real)
        if real in seen or leads_up:
            subfolders.clear()
            continue
        seen.add(real)
        subfolders[:] = sorted(x for x in subfolders if not is_litter(x))
        yield from (os.path.join(folder, name) for name in names)


def in_order(names: Iterable[str]) -> list[str]:
    """Sorted as people count, with part2 before part10."""
    return sorted(names, key=lambda x: re.sub(r"\d+", lambda n: n[0].zfill(20), x))


def is_litter(inner_path: str) -> bool:
    """Whether a path within a folder or an archive is hidden, or a program's own."""
    parts = re.split(r"[/\\]", inner_path)
    return any(_LITTER.fullmatch(x) and x != ".." and "=" not in x for x in parts)


def is_document(path: str) -> bool:
    """Whether a file's name shows that it holds no readings, as README.txt does."""
    return bool(_DOCUMENT.fullmatch(os.path.basename(path)))


def would_be_read(path: str, folder: str) -> bool:
    """Whether a file at `path` would count as one of the `folder`'s files of data."""
    file, top = (Path(os.path.realpath(os.path.expanduser(x))) for x in (path, folder))
    if not top.is_dir() or not file.is_relative_to(top):
        return False
    return not is_litter(str(file.relative_to(top))) and not is_document(file.name)


def partition_keys(path: str) -> dict[str, str]:
    """The columns that the folders on a path stand for, as Hive and Spark write them.

    >>> partition_keys("load/meter=a%20b/part-0.parquet")
    {'meter': 'a b'}
    """
    if "=" not in path:
        return {}
    pairs = [part.split("=", 1) for part in PurePath(path).parts[:-1] if "=" in part]
    return {unquote(key): "" if x == _NO_KEY else unquote(x) for key, x in pairs if key}
