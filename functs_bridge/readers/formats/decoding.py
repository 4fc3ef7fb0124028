"""From bytes to text with plain line ends."""

import codecs
import re

from charset_normalizer import from_bytes

from ...errors import DataError
from ...utils.text import quoted
from ..options import Options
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
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7f\xa0-\xff€‰–—‘’“”„…•™œŒ]|[\xc0-\xff]{3}|[\xa1-\xff]{4}"
)
# The second byte of an East Asian character may be any from @ up.
_WORD = re.compile(rb"[A-Za-z\x80-\xff](?:[A-z\x80-\xff ]|(?<=[\x80-\xff])[@{|}~])*")
_SAMPLE = 2**16


def decode(data: bytes, options: Options, report: Report) -> str:
    """The text in `data`, in the given encoding or the one that fits."""
    encoding = options.encoding or _marked(data)
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise DataError(
            f"{quoted(encoding)} is not a text encoding. Try utf-8, utf-16 or cp1252."
        ) from None
    except UnicodeError as error:
        if encoding is not None or not isinstance(error, UnicodeDecodeError):
            raise DataError(
                f"the file is not valid {encoding} ({error}). If it is not cut short, "
                "name its encoding with encoding= (--encoding)."
            ) from None
        sample = data[max(error.start - _SAMPLE, 0) : error.start + _SAMPLE]
        encoding = _code_page(sample, options, report)
        text = data.decode(encoding, "replace")
    else:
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


def _code_page(sample: bytes, options: Options, report: Report) -> str:
    """Judged on the words outside ASCII, which a mass of digits would drown."""
    lenient = sample.decode("utf-8", "replace")
    if len(re.findall(r"[^\x00-\x7f]", lenient)) > 10 * lenient.count("\ufffd") > 0:
        return "utf-8"  # with a stray byte
    if encoding := _spelling_names(sample, options):
        report.notes.append(f"Text decoded as {encoding}, which has the given names.")
        return encoding
    words = [
        word for word in dict.fromkeys(_WORD.findall(sample)) if not word.isascii()
    ]
    sample = b" ".join(words)
    # A lone µ or ° is too little for statistics, and nearly always Western.
    if not _NOT_WESTERN.search(sample.decode("cp1252", "replace")):
        report.notes.append("Text decoded as cp1252 (see --encoding).")
        return "cp1252"
    best = from_bytes(sample, cp_isolation=_CODE_PAGES, threshold=0.5).best()
    encoding = _japanese(sample) or ("cp1252" if best is None else str(best.encoding))
    report.notes.append(f"Text decoded as {encoding}.")
    report.doubts.append(
        f"the file is not UTF-8, and its code page was guessed as {encoding}, which "
        f"gives {quoted(sample.decode(encoding, 'replace'), 40)}. Confirm or correct "
        "that with encoding= (--encoding)."
    )
    return encoding


def _spelling_names(sample: bytes, options: Options) -> str | None:
    """The code page in which the file has the names that the user typed."""
    typed = str(
        [options.value, options.time, options.curve, options.point, options.where]
    )
    words = [word for word in re.findall(r"\w{2,}", typed) if not word.isascii()]
    for encoding in _CODE_PAGES if words else ():
        text = sample.decode(encoding, "replace")
        if all(word in text for word in words):
            return encoding
    return None


def _japanese(sample: bytes) -> str | None:
    """Shift JIS, if that gives words in kana. A header is too short for statistics."""
    text = sample.decode("cp932", "replace")
    return "cp932" if "\ufffd" not in text and re.search("[ぁ-ー]{2}", text) else None
