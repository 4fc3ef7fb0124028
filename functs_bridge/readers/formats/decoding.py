"""From bytes to text with plain line ends."""

import codecs
import re

from charset_normalizer import from_bytes

from ...errors import DataError
from ...utils.text import quoted
from ..report import Report

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = (
    "cp1252 cp1250 cp1251 cp1253 cp1254 cp1255 cp1256 cp1257 cp850 mac_roman cp932 "
    "gb18030 cp949 big5"
).split()
_NOT_WESTERN = re.compile(r"[^\x00-\x7f\xa0-\xff€‰–—‘’“”„…•™œŒ]|[\xc0-\xff]{3}")
_SAMPLE = 2**16


def decode(data: bytes, encoding: str | None, report: Report) -> str:
    """The text in `data`, in the given encoding or the one that fits."""
    encoding = encoding or _marked(data)
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise DataError(
            f"{quoted(encoding)} is not a text encoding. Try utf-8, utf-16 or cp1252."
        ) from None
    except UnicodeError as error:
        if encoding is not None:
            raise DataError(
                f"the file is not valid {encoding} ({error}). If it is not cut short, "
                "name its encoding with encoding= (--encoding)."
            ) from None
        encoding = _code_page(data)
        text = data.decode(encoding, "replace")
    if encoding not in (None, "utf-8"):
        report.notes.append(f"Text decoded as {encoding}.")
    # Joined exports carry a mark each; DOS and loggers pad the end.
    text = text.replace("\ufeff", "").rstrip("\x00\x1a")
    if "\x00" in text:
        raise DataError(
            "the file is binary, not a table of text. Save it as CSV, .xlsx or "
            "Parquet, or name its encoding with encoding= (--encoding)."
        )
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text


def _marked(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without its mark, UTF-16 still shows as a zero beside every digit.
    head = data[:_SAMPLE]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 3 > 10 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _code_page(data: bytes) -> str:
    """Judged on the words outside ASCII, which a mass of digits would drown."""
    lenient = data[:_SAMPLE].decode("utf-8", "replace")
    if len(re.findall(r"[^\x00-\x7f]", lenient)) > 10 * lenient.count("\ufffd") > 0:
        return "utf-8"  # with a stray byte
    words = dict.fromkeys(
        re.findall(rb"[A-Za-z\x80-\xff][A-z\x80-\xff ]*", data[:_SAMPLE])
    )
    sample = b" ".join(word for word in words if not word.isascii())
    # A lone µ or ° is too little for statistics, and nearly always Western.
    if not _NOT_WESTERN.search(sample.decode("cp1252", "replace")):
        return "cp1252"
    best = from_bytes(sample, cp_isolation=_CODE_PAGES, threshold=0.5).best()
    return "cp1252" if best is None else str(best.encoding)
