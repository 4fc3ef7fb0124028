"""Checking curves against the table that they were read from.

The readers guess. These checks look for signs that a guess was wrong, and name the
option that settles it.

With the checks that the layouts make themselves, the signs are these:

- Several rows share a stamp. They are refused, and the column that parts them is named.
- The step changes, the stamps keep none, or the readings only ever rise: a warning.
- Each reading is another column's rise since the row before. The stamps then end their
  intervals, with a warning.
- The rows of a wide table are unlike quantities, such as price and volume: a warning.
- The columns of a row are unlike quantities. That is refused, or gets a warning if the
  header numbers the columns or `curve` was given.
- A column of status calls some readings invalid: a warning. Number codes are understood
  only in a column named like "valid".
- Every second column holds a few codes. They are left out as flags unless the header
  names them as points, with a warning either way.
- The rows would be in order if day and month changed places: a warning.
- A date's rows run on past midnight. The later ones go to the next day, with a warning.
- Each month is from another year, as in a typical weather year. All go to one year,
  with a warning.
- The headers are years, but the rows are not dates or years. The table is transposed if
  a column is named like "age", "maturity" or "point", and else gets a warning.
- One or two days lie 300 days or more from the rest: refused as a mistyped year.
- An extreme such as -200 or 9999 is repeated. It stays, with a warning that names `na`.
"""

import re

import numpy as np
import pandas as pd

from ...curves import Curves, labels
from ...curves.grids import find_points
from ...curves.labels import show_some
from ...errors import DataError, option, spelled
from ...preprocessing.outliers.detectors import is_cumulative
from ...timing.calendar_text import fold, month_number
from ...timing.dates import dayfirst_option, full_years
from ...timing.days import DAY, calendar_fields, days_since_1970
from ...timing.stamps import CLOSING, has_times_of_day
from ...timing.steps import event_advice
from ...utils.arrays import Floats, Ints, is_increasing
from ...utils.report import Report
from ...utils.text import counted, quoted, quoted_apart
from ..options import Options, as_texts, option_where
from ..table import Column, Table, option_naming
from ..values.numbers import Numbers, is_missing
from . import Layout
from .file_checks import check_files
from .timestamped import Timestamped
from .wide import Wide, are_unlike, flag_columns, seems_transposed

_STATUS_NAME = re.compile(r"status|flag|qual|valid|\b(qc|qa|state|estado|etat)\b")
_BAD_STATUS = re.compile(
    r"\b(invalid\w*|not? valid\w*|ungultig|bad|err(or|oneous)?|fault\w*|fail\w*"
    r"|reject\w*|suspect|missing|no ?data|fehl\w+|gestort|offline|calibration)\b"
)
_NOT_VALID = {"false", "no", "n", "0", "-1", "-99"}  # in a column named "valid"

_DATE_LIKE = re.compile(r"(?<!\d)(19|20)\d\d(?!\d)|\d[-/.]\d\d?[-/.]\d")
_SERIES_NAME = re.compile(
    r"(.* )?(station|site|location|series|sensor|meter|device|zone|region|country|city"
    r"|parameter|pollutant|variable|symbol|ticker|sex|unique)s?"
    r"( ?(id|code|name|no))?|id"
)
_LABEL_UNIT = re.compile(r"(?<=[(\[])\D[^()\[\]]*(?=[)\]]$)|\b[kmg]wh?\b|%")
_QUANTITY = re.compile(
    r"\b(price|cost|load|demand|consumption|energy|power|volume|generation|import"
    r"|export|temperature|humidity|pressure|rain|wind|solar|preis|menge|prix|precio)"
)
# Neighbouring curves with worded labels are unlike if one is this many times the other,
# and a table of more rows than this lists no quantities. These are judgements.
_UNLIKE, _MOST_QUANTITIES = 20, 1000
# The usual numbers of periods in a day, and in an hour.
_PARTS_OF_A_DAY, _PARTS_OF_AN_HOUR = [24, 48, 96, 288], [2, 4, 6, 12, 60]
# A date's parts are sought among this many first columns. A judgement: only a few keys,
# such as the station, come before them.
_LEADING = 8


def check_layout(
    layout: Layout, table: Table, options: Options, report: Report
) -> None:
    """The checks that hold for the whole table, whichever series is taken from it."""
    if isinstance(layout, Wide):
        _check_points(layout, table, options, report)
        _doubt_transposed(layout, options, report)
    _doubt_absent_values(table, options, report)
    if len(table.parts) > 1:
        check_files(layout, table, report)


def doubt_curves(curves: Curves, layout: Layout, report: Report) -> None:
    """Warn of a running total, or of rows that are quantities and not curves."""
    if isinstance(layout, Timestamped):
        is_raw = not layout.options.difference and layout.options.aggregate != "count"
        if is_raw and is_cumulative(curves.values):
            report.warn(
                f"the readings in {layout.readings[0]} only ever rise, like a meter's "
                "running total. For the use in each interval, give "
                f"{option('difference', True)}.",
                code="running_total",
            )
    elif _are_quantities(curves):
        names = show_some(quoted_apart([str(label) for label in curves.index[:50]]))
        report.warn(
            f"the curves {names} seem to be unlike quantities, and not one quantity "
            "from day to day or year to year. Forecasts need a curve of the same "
            "quantity for each date: join the reports with a column of dates, and pick "
            f"the quantity with {option('where')}.",
            code="mixed_series",
        )


def _are_quantities(curves: Curves) -> bool:
    """Whether worded labels differ in unit or quantity, or their curves in size."""
    if labels.is_ordered(curves.index) or not 1 < len(curves) <= _MOST_QUANTITIES:
        return False
    texts = [fold(str(label)) for label in curves.index]
    if len({re.sub(r"\d+", "0", x) for x in texts}) == 1 or all(
        map(_looks_like_a_date, texts)
    ):
        return False
    for sign in (_LABEL_UNIT, _QUANTITY):
        if len({found[0] for found in map(sign.search, texts) if found}) > 1:
            return True
    sizes = np.fmax.reduce(np.abs(curves.values), axis=1)
    return bool((np.abs(np.diff(np.log(sizes[sizes > 0]))) > np.log(_UNLIKE)).any())


def check_series(
    layout: Layout, numbers: Numbers, rows: Ints, options: Options, report: Report
) -> None:
    """The checks for the `rows` of one series."""
    if options.date_format is None:
        _doubt_day_order(layout, rows, report)
    picking = [numbers.table.column(name) for name in options.where or {}]
    others = [c for c in _unused_columns(numbers.table, layout) if c not in picking]
    if options.aggregate != "count":  # the events of all stations may well be meant
        _doubt_mixture(others, numbers, rows, report)
    _doubt_status(others, numbers, rows, report)


def _check_points(layout: Wide, table: Table, options: Options, report: Report) -> None:
    """Refuse or doubt columns that seem not to be the points of one curve."""
    columns = layout.readings
    if layout.grid is not None and (np.diff(layout.grid) != 1).any():
        return
    dates = [column for column in _calendar_columns(table) if column in columns]
    if dates or are_unlike(columns):
        seen = (
            f"the columns {labels.show_some(columns)} seem to be unlike quantities, "
            "not the points of a curve."
        )
        way = stamp_advice(table) or (
            f"Name the stamps with {option('time')}, and one column of readings with "
            f"{option('value')}."
        )
        if dates or (layout.grid is None and options.curve is None):
            raise DataError(f"{seen} {way}")
        report.warn(f"{seen} {way}", code="layout_assumed")
    elif flags := flag_columns(columns):
        report.warn(
            f"every second point, {labels.show_some(flags)}, holds only a few codes. "
            "If those are flags beside the readings, remove them.",
            code="flagged_readings",
        )


def _doubt_transposed(layout: Wide, options: Options, report: Report) -> None:
    if layout.grid is None or layout.label is None or options.curve is not None:
        return
    if seems_transposed(layout.grid, layout.label.values[layout.label.valid]):
        first = layout.label.columns[0]
        report.warn(
            "the headers look like years, but each row was read as a curve. If the "
            f"curves are in the columns, rename {first} to 'point'. If not, name the "
            f"column of labels with {option('curve')}.",
            code="layout_assumed",
        )


def refuse_backward_labels(index: pd.Index) -> None:
    """Refuse text labels that look like dates and do not run forward.

    Dates that were not understood keep the file's order, which may be newest first.
    """
    if labels.is_ordered(index) or len(index) < 3:
        return
    texts = [str(label) for label in index[:1000]]
    if not all(map(_looks_like_a_date, texts)):
        return
    numbers = [_numbers_in(text) for text in texts]
    pairs = list(zip(numbers, numbers[1:]))
    years_fall = any(old[:1] > new[:1] > [999] for old, new in pairs)
    if years_fall or sum(old > new for old, new in pairs) > len(pairs) / 2:
        raise DataError(
            f"the labels {labels.show_some([quoted(text) for text in texts], 3)} look "
            "like dates that do not run from oldest to newest. Describe them with "
            f"{option('date_format')}, in codes such as '%d/%m/%Y', or sort the rows."
        )


def _numbers_in(text: str) -> list[int]:
    """The numbers and months in a label, with a year first."""
    words = re.findall(r"\d{1,9}|[^\W\d_]+", text)
    numbers = [int(word) if word.isdecimal() else month_number(word) for word in words]
    found = [number for number in numbers if number is not None]
    return sorted(found, key=lambda number: not 1600 < number < 2200)


def _doubt_day_order(layout: Layout, rows: Ints, report: Report) -> None:
    """Warn if the rows are in order only when day and month change places."""
    if isinstance(layout, Timestamped):
        stamps = layout.stamps.take(rows)
        if is_increasing(stamps.wall):
            return
        days = (stamps.wall[stamps.valid] - (stamps.hint == CLOSING)) // DAY
    elif layout.keys and isinstance(layout.keys[0].values, pd.DatetimeIndex):
        key = layout.keys[0]
        days = np.asarray(labels.day_numbers(key.values[rows[key.valid[rows]]]))
    else:
        return
    days = pd.unique(days)
    years, months, dates = calendar_fields(days)
    swapped, exist = days_since_1970(years, dates, months)
    swapped = np.where(exist, swapped, days)
    if len(days) <= 3 or _is_sorted(days) or not _is_sorted(swapped):
        return
    # One stray row may fall into order by a swap, but only by leaving the others.
    if np.abs(np.diff(swapped)).max() <= np.diff(np.sort(days)).max():
        report.warn(
            f"the dates in {labels.show_some(layout.keys[0].columns)} jump back and "
            "forth, but would be in order if day and month changed places. Settle it "
            f"with {dayfirst_option()} or {option('date_format')}. If only some are "
            "swapped, export the file again.",
            code="date_order",
        )


def _is_sorted(days: Ints) -> bool:
    return is_increasing(days) or is_increasing(days[::-1])


def _doubt_status(
    others: list[Column], numbers: Numbers, rows: Ints, report: Report
) -> None:
    """Warn of readings that their column of status marks as invalid."""
    for column in _status_columns(others, numbers):
        codes, levels = column.levels
        read = rows[~np.isnan(numbers.values[rows]).all(axis=1)]
        held = pd.unique(codes[read])
        bad = [code for code in held if _is_bad(levels[code], column)]
        marked = read[np.isin(codes[read], bad)]
        if not len(marked):
            continue
        good = [levels[code] for code in held if code not in bad]
        way = f" Leave them out with {option_where(column.name, good)}."
        report.warn(
            f"column {column} marks {counted(len(marked), 'row')} of readings as "
            f"{quoted(levels[bad[0]])}, first on {numbers.table.place(marked[0])}. "
            f"They were kept.{way if 0 < len(good) < 9 else ''}",
            code="flagged_readings",
        )


def _status_columns(others: list[Column], numbers: Numbers) -> list[Column]:
    """The columns of status, except those that belong to another quantity."""
    named = [column for column in others if _STATUS_NAME.search(column.words)]
    if len(named) < 2 or len(numbers.columns) > 1:
        return named if len(named) < 2 else []
    readings, columns = numbers.columns[0], numbers.table.columns
    quantities = [c for c in others if c.kind == "number" and c not in named]
    if not quantities:
        return named
    own = set(readings.words.split()).difference(*(c.words.split() for c in quantities))
    by_name = [column for column in named if own & set(column.words.split())]
    beside = columns[columns.index(readings) + 1 :][:1]
    return by_name or [column for column in beside if column in named]


def _is_bad(status: str, column: Column) -> bool:
    status = fold(status).replace("_", " ")
    asks_validity = re.search(r"\bvalid", column.words)
    if asks_validity and status.removesuffix(".0") in _NOT_VALID:
        return True
    denied = re.match(r"no (err|fault|fail)", status)
    return bool(_BAD_STATUS.search(status)) and not denied


def _doubt_absent_values(table: Table, options: Options, report: Report) -> None:
    """Warn of a value in `where` that no row has, since it may be mistyped."""
    for name, wanted in (options.where or {}).items():
        column = table.column(name)
        if absent := [quoted(x) for x in as_texts(wanted) if not column.codes_of(x)]:
            report.warn(
                f"no row has {labels.show_some(absent)} in column {column}. Check the "
                f"spelling in {option('where')}.",
                code="unmatched_filter",
            )


# Advice for a table that was not understood: the columns and options that read it.


def stamp_advice(table: Table) -> str:
    """How to read stamps that were not recognised. Empty if there seem to be none."""
    if dates := _calendar_columns(table):
        rows = np.arange(len(table.lines))
        others = [column for column in table.columns if column not in dates]
        counters = _find_counters(_row_places(dates, rows), others, rows)
        way = option_naming("time" if counters else "curve", [*dates, *counters])
        if counters:
            way += f", and the readings with {option('value')}"
        else:
            way += f" if each row is a curve, or else as {option('time')}"
        return f"A date's parts seem to start at {dates[0]}. Give them as {way}."
    for column in table.columns[:_LEADING]:
        if column.kind == "text" and _looks_like_a_date(column.sample[0]):
            return (
                f"If {quoted(column.sample[0])} in {column} is a date, describe it "
                f"with {option('date_format')}, in codes such as '%d/%m/%Y %H:%M'."
            )
    return ""


def _looks_like_a_date(text: str) -> bool:
    """Whether `text` has a year, three joined numbers, or a month's name."""
    words = re.findall(r"[^\W\d_]+", text)
    return bool(_DATE_LIKE.search(text)) or any(map(month_number, words))


def _calendar_columns(table: Table) -> list[Column]:
    """Three columns in a row that hold the year, month and day of days in order."""
    for start in range(min(_LEADING, len(table.columns) - 3)):
        run = table.columns[start : start + 3]
        if any(column.kind != "number" for column in run):
            continue
        fields = np.array([column.floats() for column in run])
        if not ((fields >= 0) & (fields < 2262) & (fields == np.floor(fields))).all():
            continue
        years, months, dates = fields.astype(np.intp)
        days, exist = days_since_1970(full_years(years, years >= 0), months, dates)
        steps = np.diff(days)
        steps = steps[steps != 0]
        if exist.all() and len(steps) > 1 and np.mean(steps == 1) > 0.7:
            return run
    return []


def _row_places(columns: list[Column], rows: Ints, places: Ints | None = None) -> Ints:
    """A code for each row, shared by rows that agree in `columns` and `places`."""
    found: Ints = np.zeros(len(rows), dtype=np.intp) if places is None else places
    for column in columns:
        codes, levels = column.levels
        found = pd.factorize(found * len(levels) + codes[rows])[0]
    return found


def _find_counters(
    places: Ints, columns: list[Column], rows: Ints, hourly: bool = False
) -> list[Column]:
    """The columns that number the periods within `places`, and then their parts.

    The places are days or, if `hourly`, hours.
    """
    counters: list[Column] = []
    cycles = [_PARTS_OF_AN_HOUR] if hourly else [_PARTS_OF_A_DAY, _PARTS_OF_AN_HOUR]
    for counts in cycles:
        for column in columns:
            if column.kind != "number" or column in counters:
                continue
            values = column.floats()[rows]
            held = np.unique(values)
            finer = _row_places([column], rows, places)
            complete = finer.max() + 1 >= 0.7 * (places.max() + 1) * len(held)
            if complete and any(_numbers_parts(held, count) for count in counts):
                counters.append(column)
                places = finer
                break
        else:
            break
    return counters


def _numbers_parts(held: Floats, count: int) -> bool:
    """Whether these number `count` parts, from 0 or 1 or as minutes or clock times."""
    spare = count // 24  # for the day on which the clocks go back
    if not count <= len(held) <= count + spare + 1 or (held != np.floor(held)).any():
        return False
    top = held[count - 1]
    return top in (count - 1, count, 60, 60 - 60 / count) or 2300 <= top <= 2400


# Tables that hold several series, one below the other.


def parting_column(table: Table, layout: Layout, rows: Ints) -> Column | None:
    """The unused column that tells clashing rows apart, if there is one."""
    keys = [column for key in layout.keys for column in key.columns]
    return _parting_column(
        _unused_columns(table, layout), _row_places(keys, rows), rows
    )


def stack_advice(table: Table, layout: Layout, rows: Ints) -> str:
    """How to tell clashing rows apart: by the rest of their time, or by series."""
    keys = [column for key in layout.keys for column in key.columns]
    places, others = _row_places(keys, rows), _unused_columns(table, layout)
    unnamed = [column for column in others if not _SERIES_NAME.fullmatch(column.words)]
    if isinstance(layout, Timestamped):
        hourly = has_times_of_day(layout.stamps)
        # Unless the hours are a column of their own, 1 to 4 may as well be meters.
        able = unnamed if len(keys) > 1 or not hourly else []
        if counters := _find_counters(places, able, rows, hourly):
            way = option_naming("time", [*keys, *counters])
            seen = f"If {counters[0]} numbers the parts of a day or an hour"
            return f"{seen}, give {way}."
    elif _calendar_columns(table) and keys[0].kind == "number" and len(keys) == 1:
        return stamp_advice(table)
    if isinstance(layout, Timestamped) and layout.options.step is None:
        if advice := event_advice(layout.stamps.take(rows)):
            return advice.strip()
    column = _parting_column(others, places, rows)
    if column is None or column.kind != "text":
        if (row := _second_block(table, layout, places, rows)) is not None:
            return (
                f"The rows start again on {table.place(row)}, below a title or a gap, "
                "so the file seems to hold several tables. Put each in a file of its "
                "own."
            )
    if column is None and len(table.parts) > 1:
        return (
            "No column tells them apart. If each file is another series, read one at a "
            "time. If one corrects another, leave the older out."
        )
    if column is None:
        return (
            "No column tells them apart. Check that each is complete: a 12-hour clock "
            f"needs AM or PM, and all its columns belong in {option('time')} or "
            f"{option('curve')}. If they are, remove one row of each pair."
        )
    held = column.held(rows)
    advice = f"The {_holds(column, held)}: "
    daily = isinstance(layout, Timestamped) and not has_times_of_day(layout.stamps)
    if daily and column in unnamed and len(find_points(held)[1]) == len(held) > 2:
        way = f"{option_naming('curve', keys)} and {option_naming('point', [column])}"
        advice += f"if those are the points of each curve, give {way}. Otherwise "
    return advice + _pick(column, _taking_turns(column, places, rows))


def _second_block(table: Table, layout: Layout, places: Ints, rows: Ints) -> int | None:
    """The first row that repeats a place, if lines were skipped just above it."""
    placed = np.all([key.valid[rows] for key in layout.keys], axis=0)
    rows, places = rows[placed], places[placed]
    at = int(np.argmax(pd.Index(places).duplicated()))
    before, row = rows[at - 1], int(rows[at])
    is_one_file = not table.parts or table.owners[before] == table.owners[row]
    is_apart = table.lines[row] - table.lines[before] > 1
    return row if is_one_file and is_apart and places[at] != places[at - 1] else None


def _doubt_mixture(
    others: list[Column], numbers: Numbers, rows: Ints, report: Report
) -> None:
    """Warn where readings that never share a stamp still name different series."""
    for column in others:
        names_series = _SERIES_NAME.fullmatch(column.words) or _is_unit(column, numbers)
        if names_series and "time" not in column.words and column.kind != "date":
            read = rows[~np.isnan(numbers.values[rows]).all(axis=1)]
            held = [name for name in column.held(read) if not is_missing(name)]
            if 1 < len(set(map(fold, held))) <= len(rows) / 2:
                report.warn(
                    f"the rows were read as one series, but {_holds(column, held)}: "
                    + _pick(column, held[:1]),
                    code="mixed_series",
                )
                return


def _is_unit(column: Column, numbers: Numbers) -> bool:
    """Whether a column gives the readings' unit, and not that of the column before."""
    if column.words not in ("unit", "units", "quantity") or column.kind != "text":
        return False
    columns = numbers.table.columns
    before = columns[max(columns.index(column) - 1, 0)]
    is_measured = before.kind == "number" and not _SERIES_NAME.fullmatch(before.words)
    return before in numbers.columns or not is_measured


def _unused_columns(table: Table, layout: Layout) -> list[Column]:
    """The columns that neither place the readings nor hold them."""
    used = {column for key in layout.keys for column in key.columns}
    used.update(layout.readings)
    return [column for column in table.columns if column not in used]


def _holds(column: Column, held: list[str]) -> str:
    return f"column {column} holds {show_some(quoted_apart(held), 8)}"


def _pick(column: Column, values: list[str]) -> str:
    if len(values) > 1:
        way = option_where(column.name, values)
        return f"those that take turns make one series, as with {way}."
    way = option_where(column.name, values)
    return (
        f"pick one with {way}, or take each as a series with "
        f"{spelled('read_panel(..., by=)', '--by')}."
    )


def _parting_column(others: list[Column], places: Ints, rows: Ints) -> Column | None:
    """The column that best tells apart the rows with the same `places`."""
    merits = {}
    for column in others:
        count = len(column.held(rows))
        named = bool(_SERIES_NAME.fullmatch(column.words))
        worded = named or column.kind == "text"
        if count > 1 and (worded or count <= len(rows) / 3):
            distinct = int(_row_places([column], rows, places).max())
            # Numbers that repeat may well be readings, unless they part every row.
            likely = worded or count <= len(rows) / 20 or distinct == len(rows) - 1
            if likely and distinct > places.max():
                merits[column] = worded, distinct, named, -count
    return max(merits, key=merits.__getitem__) if merits else None


def _taking_turns(column: Column, places: Ints, rows: Ints) -> list[str]:
    """A column's first value and those that fill its gaps, as night does for day."""
    first, *rest = column.held(rows)
    codes, levels = column.levels
    words = set(first.casefold().split())
    chosen, covered = [first], places[codes[rows] == levels.index(first)]
    if _SERIES_NAME.fullmatch(column.words):
        return chosen
    alike = sorted(rest[:20], key=lambda x: -len(words & set(x.casefold().split())))
    for level in alike:
        own = places[codes[rows] == levels.index(level)]
        if not np.isin(own, covered).any():
            chosen, covered = [*chosen, level], np.concatenate([covered, own])
    return chosen
