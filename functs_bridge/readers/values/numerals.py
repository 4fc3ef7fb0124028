"""How one cell spells a number, or the lack of one."""

import re
import unicodedata
from typing import NamedTuple

_MISSING = re.compile(
    r"[-–—.?*/_ ]*|#+|#[a-z/0 ]{2,12}[!?]?|\\n|<na>|-?nan|n\.? ?/? ?[adev]\.?"
    r"|k\.? ?a\.?|null|none|nil|nat|missing|no ?data|not available|[mx:]",
    re.IGNORECASE,
)
_NUMERAL = re.compile(
    r"""(?P<open>\()?(?P<sign>[-+]?)(?P<currency>[$€£¥]?)\ ?(?P<late_sign>-?)
    (?P<digits>\d[\d.,'’\ ]*|[.,]\d+)(?P<exponent>[eEdD][-+]?\d+)?
    \ ?(?P<unit>[%$€£¥]|°[CF]?|[μmk]g/m3|pp[mb]|[kMG]?Wh?)?(?(open)\))""",
    re.VERBOSE,
)
# Statistical offices' marks for provisional, estimated, revised, a break and the like.
# Letters that are also units or multiples, such as s, d, k and m, are left out.
_FLAGGED = re.compile(
    r"(.*\d)(?: ?(?:[eprEPR]|\([a-zA-Z]{1,3}\)|\[[a-zA-Z]{1,3}]|[*†‡]{1,3})"
    r"| [bu]| ?[bdepru]{2,4})"
)
_DIGITS = {
    decimal: re.compile(
        rf"(?:\d*|[1-9]\d{{0,2}}(?:[{group}'’ ]\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}})"
        rf"(?:[{decimal}]\d*)?"
    )
    for decimal, group in ((".", ","), (",", "."))
}


class Numeral(NamedTuple):
    """A cell's value under each decimal mark, None where that mark makes no sense."""

    with_point: float | None
    with_comma: float | None
    unit: str


def is_missing(cell: str) -> bool:
    """Whether a trimmed cell is a usual way to say that there is no reading."""
    return bool(_MISSING.fullmatch(cell))


def without_flag(cell: str) -> str | None:
    """The number in a trimmed cell such as `82.6 p`. None for any other cell."""
    match = _FLAGGED.fullmatch(cell)
    return match[1] if match and parse_numeral(match[1]) else None


def parse_numeral(cell: str) -> Numeral | None:
    """Read digit groups, accountants' brackets, a currency or a common unit."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-")
    match = _NUMERAL.fullmatch(cell.strip(" '\"="))
    if not match:
        return None
    digits = match["digits"].rstrip()
    sign = "-" if match["open"] or "-" in (match["sign"], match["late_sign"]) else ""
    exponent = f"e{(match['exponent'] or 'e0')[1:]}"

    def value(decimal: str) -> float | None:
        if not _DIGITS[decimal].fullmatch(digits):
            return None
        whole, _, fraction = digits.partition(decimal)
        if "," in fraction:
            return None
        return float(f"{sign}0{re.sub('[^0-9]', '', whole)}.{fraction}{exponent}")

    if not digits.replace("’", "").isascii():
        return None
    numeral = Numeral(value("."), value(","), match["currency"] + (match["unit"] or ""))
    return None if numeral[:2] == (None, None) else numeral
