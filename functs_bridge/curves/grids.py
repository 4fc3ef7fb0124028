"""Column headers as points of a grid."""

import datetime
import re
from collections import defaultdict
from collections.abc import Sequence
from functools import partial

import numpy as np

from ..timing.calendar_text import fold, month_number, parse_time, weekday_number
from ..timing.days import HOUR
from ..utils.arrays import Floats, Ints

_UNSIGNED = r"(?:\d+(?:[.,]\d*)?|[.,]\d+)"
_OPEN_END = r"\s*(?:\+|[-–]\s*\d*|(?:and|or) (?:over|older|more|under|less))"
_NUMBER = re.compile(rf"([+-]?{_UNSIGNED}(?:e[+-]?\d{{1,2}})?)(?:{_OPEN_END})?")
_AGE_CODE = re.compile(r"y(?:_g[et]|_le)?(\d+)(?:-\d+)?|y_lt\d+")  # Eurostat's
_TENOR = re.compile(
    rf"(\D*?)({_UNSIGNED})[ _-]?"
    r"(d|days?|w|wks?|weeks?|m|mos?|mths?|months?|y|yrs?|years?)\.?"
)
_YEARS = {"d": 1 / 365, "w": 7 / 365, "m": 1 / 12, "y": 1.0}
# A term inside a longer code: 3M, 1Y6M or 10-year, and else M03 or Y10.
_INNER_TERMS = (
    re.compile(
        r"(?:(?P<years>\d+)(?:y|[ -]years? ))?(?P<count>\d+(?:\.\d+)?)[ _-]?"
        r"(?P<unit>[dwmy])(?P<rest>(?:ay|eek|k|onth|th|o|ear|r)s?|)"
    ),
    re.compile(r"(?P<years>)(?P<unit>[dwmy])(?P<rest>)_?(?P<count>\d+)"),
)
_NUMBERED = re.compile(r"(\D*?)(\d+(?:\.\d+)?)\+?(\D*)")
_PACKED_TIME = re.compile(r"\D*([01]\d|2[0-4])[._:]?([0-5]\d)")
_CYCLES = {"time": 24.0, "month": 12.0, "weekday": 7.0}
# A header of more characters is a description. A judgement: one line of text.
_LONGEST = 80
# With more headers, none is searched for a maturity inside a code, which is slow. A
# judgement: far more than any yield curve has.
_MOST_TERMS = 2000


def sorted_points(headers: Sequence[object]) -> tuple[Ints, Floats] | None:
    """The order that sorts `headers`, and their grid. None unless all are points.

    Times of day become hours, terms become years, and months count from 1. A day or
    year that starts part-way round carries on upwards.

    >>> sorted_points(["23:00", "23:30", "00:00"])[1].tolist()
    [23.0, 23.5, 24.0]
    >>> sorted_points(["h1", "h10", "h11", "h2"])[0].tolist()
    [0, 3, 1, 2]
    """
    kind, positions, points = find_points(headers)
    if len(positions) < len(headers) or not positions:
        return None
    points = unwrap(points, kind)
    grid, order = np.unique(points, return_index=True)
    moved = bool((np.diff(points) < 0).any())
    if len(grid) < len(points) or (moved and are_quantities(kind, points)):
        return None
    return order, grid


def are_quantities(kind: str, points: Floats) -> bool:
    """Whether a few numbered names are those of quantities, as PM2.5 and PM10 are."""
    counting = bool((np.diff(np.sort(points)) == 1).all())
    return kind.startswith("named") and len(points) < 4 and not counting


def find_points(headers: Sequence[object]) -> tuple[str, list[int], Floats]:
    """The commonest kind of point in `headers`, where those stand, and their values."""
    texts = [header_text(header) for header in headers]
    kinds: dict[str, dict[int, float]] = {}
    # Depths of 10m and 20m are not months. Terms come with years, or a capital M.
    metres = not any(re.search(r"\d ?(M|[yY])", text) for text in texts)
    for position, text in enumerate(texts):
        point = _point(fold(text), metres) if len(text) <= _LONGEST else None
        if point is not None:
            kinds.setdefault(point[0], {})[position] = point[1]
    for term in [kind for kind in kinds if kind.startswith("term ") and kind[5:]]:
        # Beside DGS3MO, a bare DGS10 counts years.
        merged = kinds[term] | kinds.pop(f"named {term[5:]}#", {})
        kinds[term] = dict(sorted(merged.items()))
    if len(texts) <= _MOST_TERMS:
        kinds = {"term": _coded_terms(texts)} | kinds
    if not any(kinds.values()):
        return "", [], np.empty(0)
    kind = max(kinds, key=lambda name: len(kinds[name]))
    positions = list(kinds[kind])
    hours = _packed_times([texts[position] for position in positions])
    if hours is not None:
        return "time", positions, hours
    return kind, positions, np.array(list(kinds[kind].values()))


def _coded_terms(texts: list[str]) -> dict[int, float]:
    """The maturity in years at each position, for codes such as GB_M03 and GB_Y10.

    Headers belong together if they differ only in their term, however often they
    state it.
    """
    families: dict[str, dict[int, tuple[float, str]]] = defaultdict(dict)
    for position, text in enumerate(fold(text[: 3 * _LONGEST]) for text in texts):
        for form in _INNER_TERMS:
            for match in form.finditer(text):
                years = _in_years(match)
                outline = form.sub(partial(_blank_term, years), text)
                unit = match["unit"] + match["rest"]
                families[outline].setdefault(position, (years, unit))
    terms = [
        {position: years for position, (years, _) in family.items()}
        for family in families.values()
        if _are_terms([unit for _, unit in family.values()])
    ]
    return max(terms, key=len, default={})


def _in_years(term: re.Match[str]) -> float:
    return float(term["count"]) * _YEARS[term["unit"]] + float(term["years"] or 0)


def _blank_term(years: float, term: re.Match[str]) -> str:
    return "#" if _in_years(term) == years else term[0]


def _are_terms(units: list[str]) -> bool:
    """Whether the units are surely of time. Without years, a bare m may be metres."""
    is_spelt_out = all(len(unit) > 1 for unit in units)
    return len(units) > 1 and (is_spelt_out or any(unit[0] == "y" for unit in units))


def unwrap(points: Floats, kind: str) -> Floats:
    """`points` counted on past the end of their cycle, so that 23, 0 becomes 23, 24."""
    falls = np.flatnonzero(np.diff(points) < 0)
    if kind not in _CYCLES or len(falls) != 1 or points[-1] > points[0]:
        return points
    return np.where(np.arange(len(points)) > falls[0], points + _CYCLES[kind], points)


def header_text(header: object) -> str:
    """A header of any type as text. A duration counts hours."""
    if isinstance(header, np.timedelta64):
        return str(header / np.timedelta64(1, "h"))
    if isinstance(header, datetime.timedelta):
        return str(header.total_seconds() / HOUR)
    return str(header).strip()


def _point(text: str, metres: bool) -> tuple[str, float] | None:
    if match := _NUMBER.fullmatch(text.replace("−", "-")):
        return "number", float(match[1].replace(",", "."))
    if text in ("<1", "< 1", "under 1"):
        return "number", 0.0
    if match := _AGE_CODE.fullmatch(text):
        return "named y#", float(match[1] or 0)
    if time := parse_time(text):
        return "time", time.seconds / HOUR
    if month := month_number(text):
        return "month", month
    if weekday := weekday_number(text):
        return "weekday", weekday
    if (match := _TENOR.fullmatch(text)) and not (metres and match[3] == "m"):
        count = float(match[2].replace(",", "."))
        return f"term {match[1]}", count * _YEARS[match[3][0]]
    if match := re.fullmatch(r"(\D+)(\d\d?:\d\d(?::\d\d)?)", text):
        time = parse_time(match[2])
        return ("time", time.seconds / HOUR) if time else None
    if match := _NUMBERED.fullmatch(text):
        return f"named {match[1]}#{match[3]}", float(match[2])
    return None


def _packed_times(texts: list[str]) -> Floats | None:
    """Hours for 0030 or R's X00.30, which as numbers would be unevenly spaced."""
    matches = [match for text in texts if (match := _PACKED_TIME.fullmatch(text))]
    if len(matches) < max(len(texts), 3) or all(m[1][0] != "0" for m in matches):
        return None
    minutes = np.array([60 * int(match[1]) + int(match[2]) for match in matches])
    steps = np.unique(np.diff(minutes) % 1440)
    return minutes / 60 if len(steps) == 1 and np.ptp(minutes) > 60 else None
