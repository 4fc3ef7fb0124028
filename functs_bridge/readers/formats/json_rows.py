"""The parts of a JSON document that have rows, as columns of plain values."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain, islice, repeat, zip_longest
from typing import Any

from ...errors import DataError
from ...utils import limits
from ...utils.text import quoted
from ..table import UNIT_NAME, Kind, bare_name, usual_kind

# Unix time from 2001 to 2039 in any unit, or a date such as 20241231 or 2024123123.
_NUMERIC_STAMP = re.compile(
    r"(1\d|2[01])\d{8}(\d{3}){0,3}(\.\d+)?|(19|20)\d\d[01]\d[0-3]\d(\d\d){0,3}"
)
# Keys in Unix time of any year, as pandas writes them.
_MILLISECONDS = re.compile(r"-?\d{3,9}0000")
_YEAR = re.compile(r"(1[6-9]|2[01])\d\d")
_NAME_LISTS = re.compile(r"columns?(_?names)?|fields|headers?|names|keys|labels", re.I)
# How the keys of an object are ranked as labels of rows.
_NAMES, _NUMBERS, _YEARS, _STAMPS = range(4)
# Keys and cells are judged by this many of the first. A judgement: a clear majority.
_SAMPLE = 20
# A table of records may have this many cells for each value. A judgement: beyond it the
# keys are data and not names, and the blanks would take all the memory.
_MOST_BLANKS = 100
_INDEX = ("index",)  # the column that an object's keys make

_Path = tuple[str, ...]
_Fields = dict[_Path, list[Any]]  # columns, by the keys that lead to them


@dataclass(eq=False)
class Rows:
    """A part of the document that could be the data."""

    path: _Path
    fields: _Fields
    units: dict[str, Any] = field(default_factory=dict)  # by a field's name, or ""

    def __len__(self) -> int:
        return len(next(iter(self.fields.values()), ()))

    def __str__(self) -> str:
        return ".".join(self.path) or "."

    def has(self, name: str) -> bool:
        """Whether a field has this name, or ends with it."""
        ends = [end for key in self.fields for end in (key[-1:], key)]
        return bare_name(name) in {bare_name("".join(end)) for end in ends}

    def count(self, *kinds: Kind) -> int:
        """The number of fields of these kinds."""
        return sum(_kind(values) in kinds for values in self.fields.values())


def remarks_in(document: Any) -> Iterator[str]:
    """The words beside the data, such as its time zone, as a title would have them."""
    if type(document) is dict and _rank(document) == _NAMES:
        for key, value in document.items():
            if type(value) in (str, int):
                yield f"{key}: {str(value)[:200]}"
            yield from remarks_in(value)


# From a document to the parts of it that have rows


def find_rows(node: Any, path: _Path) -> Iterator[Rows]:
    """Each table in `node`, to which the keys in `path` lead."""
    if type(node) is list and len(node) == 1 and _holds_a_list(node[0]):
        yield from find_rows(node[0], path)
    elif (
        type(node) is list and len(node) == 2 and list(map(type, node)) == [dict, list]
    ):
        yield from find_rows(node[1], path)  # what the page is, and then its records
    elif type(node) is list:
        yield from _unnested(_columns_of_list(node), path)
    elif _rank(node) > _NAMES:
        yield from _unnested(_columns_of_keyed(node), path)
    elif type(node) is dict:
        yield from _rows_in_object(node, path)


def _holds_a_list(node: Any) -> bool:
    """Whether `node` wraps the data, rather than being one record of it."""
    if type(node) is list:
        return is_nested(node)
    members = (
        node.values() if type(node) is dict and _kind(node.values()) != "date" else ()
    )
    return any(type(x) is list or _holds_a_list(x) for x in members)


def _rows_in_object(node: dict[str, Any], path: _Path) -> Iterator[Rows]:
    """The rows among an object's members. Its parallel arrays are one table."""
    if node.keys() == {"schema", "data"}:  # pandas' orient="table"
        node = {"data": node["data"]}
    node = _with_named_series(_with_named_rows(node))
    found: list[Rows] = []
    arrays: dict[int, _Fields] = {}
    for key, value in node.items():
        if type(value) is list and not is_nested(value):
            arrays.setdefault(len(value), {})[(key,)] = value
        else:
            found += find_rows(value, (*path, key))
    _refuse_uneven({length: next(iter(x)) for length, x in arrays.items()})
    found = [Rows(path, fields) for fields in arrays.values()] + found
    for rows in _side_by_side([rows for rows in found if len(rows)], path):
        yield replace(rows, units=_units(node, rows.path[len(path) :]) | rows.units)


def _refuse_uneven(arrays: dict[int, _Path]) -> None:
    """Refuse `arrays`, by their lengths, that seem parallel but for a few values."""
    lengths = sorted(arrays)
    for short, long in zip(lengths, lengths[1:]):
        if short > max(_SAMPLE, long / 2):
            names = [quoted(".".join(arrays[length])) for length in (short, long)]
            raise DataError(
                f"in the JSON, {names[0]} has {short:,} values and {names[1]} has "
                f"{long:,}, so they do not pair up. Write null for a missing value."
            )


def _with_named_rows(node: dict[str, Any]) -> dict[str, Any]:
    """`node` as parallel arrays, if it has rows of values and a list of their names."""
    for key, listed in node.items():
        if not _NAME_LISTS.fullmatch(key) or type(listed) is not list:
            continue
        names = [_name_of(x) if type(x) is dict else x for x in listed]
        for other, rows in node.items():
            if type(rows) is list and names and _widths(rows) == {len(names)}:
                rest = {k: x for k, x in node.items() if k not in (key, other)}
                return rest | dict(zip(distinct_names(names), map(list, zip(*rows))))
    return node


def _with_named_series(node: dict[str, Any]) -> dict[str, Any]:
    """`node` as parallel arrays, if it has stamps and a list of named series."""
    stamps = next((x for x in node.values() if _is_dated_list(x)), None)
    for key, series in node.items():
        if stamps and type(series) is list and set(map(type, series)) == {dict}:
            arrays = [
                [x for x in one.values() if type(x) is list and len(x) == len(stamps)]
                for one in series
            ]
            names = list(map(_name_of, series))
            if all(names) and all(len(own) == 1 for own in arrays):
                rest = {k: x for k, x in node.items() if k != key}
                return rest | dict(
                    zip(distinct_names(names), chain.from_iterable(arrays))
                )
    return node


def _side_by_side(found: list[Rows], path: _Path) -> list[Rows]:
    """`found`, where parts of one length are joined if they share their stamps."""
    joined: list[Rows] = []
    firsts: dict[int, Rows] = {}  # by length
    for rows in sorted(found, key=lambda rows: not rows.count("date", "time")):
        first = firsts.setdefault(len(rows), rows)
        own = {key: x for key, x in rows.fields.items() if key != _INDEX}
        if _INDEX in rows.fields and _INDEX in first.fields:
            belongs = rows.fields[_INDEX] == first.fields[_INDEX]
        else:
            belongs = bool(first.count("date")) and not rows.count("date")
        if first is rows or not belongs:
            joined.append(rows)
            continue
        if first.path != path:
            first.fields = _under(first.path[len(path) :], first.fields)
        first.fields |= _under(rows.path[len(path) :], own)
        first.path, first.units = path, first.units | rows.units
        limits.check_cells(len(first), len(first.fields))
    return joined


def _under(path: _Path, fields: _Fields) -> _Fields:
    return {key if key == _INDEX else (*path, *key): x for key, x in fields.items()}


def _units(node: dict[str, Any], inner_path: _Path) -> dict[str, Any]:
    """The units that an object states: one for all its fields, or one for each."""
    for key, value in node.items():
        *owner, word = key.split("_")
        if UNIT_NAME.fullmatch(word.lower()) and tuple(owner) in ((), inner_path):
            return value if type(value) is dict else {"": value}
    return {}


# From a list, or an object with a key for each row, to columns of plain values


def _columns_of_list(node: list[Any]) -> _Fields:
    if len(node) > 1 and _is_header(*node[:2]) and _widths(node) == {len(node[0])}:
        names = [(name,) for name in distinct_names(node[0])]
        return dict(zip(names, map(list, zip(*node[1:]))))
    return {(): node}


def _is_header(first: Any, second: Any) -> bool:
    if type(first) is not list or type(second) is not list or is_nested(first):
        return False
    has_words = _kind(first[:1]) in ("text", "missing") or _kind(first) == "text"
    return has_words and [_kind([x]) for x in first] != [_kind([x]) for x in second]


def _columns_of_keyed(node: dict[str, Any]) -> _Fields:
    """The keys label rows, unless the inner keys rank higher, as pandas writes them."""
    members = list(node.values())
    inner, outer = _rank(members[0]), _rank(node)
    if inner < outer or outer == _STAMPS or set(map(type, members)) != {dict}:
        are_bare_lists = type(members[0]) is list and not is_nested(members[0])
        return {_INDEX: list(node), ("value",) if are_bare_lists else (): members}
    keys = _keys_of(members)
    columns: _Fields = {(name,): list(map(x.get, keys)) for name, x in node.items()}
    return {_INDEX: keys, **columns}


def _unnested(fields: _Fields, path: _Path) -> Iterator[Rows]:
    """Tables of plain values: the rows themselves, or those that each row holds.

    Where each day holds its hours, an hour is a row, and repeats the day's fields.
    """
    plain, nested = _flattened(fields)
    by_counts: dict[tuple[int, ...], _Fields] = {}
    for key, values in nested.items():
        lists = [_as_list(value) for value in values]
        by_counts.setdefault(tuple(map(len, lists)), {})[key] = lists
    _refuse_uneven({sum(counts): next(iter(x)) for counts, x in by_counts.items()})
    if not by_counts:
        yield Rows(path, plain)
    for counts, group in by_counts.items():
        limits.check_cells(sum(counts), len(plain) + len(group))
        inner = {key: list(chain.from_iterable(x)) for key, x in group.items()}
        own_path = next(iter(inner)) if len(inner) == 1 else ()
        inner = {(): inner[own_path]} if len(inner) == 1 else inner
        outer = {("parent", *key): _repeated(x, counts) for key, x in plain.items()}
        for rows in _unnested(inner | outer, (*path, *own_path)):
            yield replace(rows, fields=_without_parent(rows.fields))


def _without_parent(fields: _Fields) -> _Fields:
    """The fields of the outer rows under their own names, where those are free."""
    named: _Fields = {}
    for key, values in fields.items():
        is_free = key[:1] == ("parent",) and key[1:] not in fields and len(key) > 1
        named[key[1:] if is_free else key] = values
    return named


def _flattened(fields: _Fields) -> tuple[_Fields, _Fields]:
    """The columns of plain values, and those whose values hold rows of their own."""
    plain: _Fields = {}
    nested: _Fields = {}
    waiting = list(fields.items())[::-1]
    dated: list[_Path] = []  # objects with parallel arrays, of which one has stamps
    while waiting:
        path, values = waiting.pop()
        held = {dict, list} & set(map(type, values))
        if not held:
            plain[path] = values
        elif _holds_rows(values) or (path and list in held and path[:-1] in dated):
            nested[path] = values
        else:
            inner = _members(values, path) if dict in held else _places(values, path)
            dated += [path] * any(_is_dated_list(x[0]) for x in inner.values())
            waiting += list(inner.items())[::-1]
            limits.check_cells(len(values), len(plain) + len(waiting))
    return plain, nested


def _holds_rows(values: list[Any]) -> bool:
    """Whether values are lists of records, and not details such as a record's flags."""
    sample = list(islice((x for x in values if x and type(x) in (dict, list)), _SAMPLE))
    if sample and all(_rank(value) >= _YEARS for value in sample):
        return True
    lists = [x for x in sample if type(x) is list and type(x[0]) in (dict, list)]
    firsts = [x[0] for x in lists]
    kinds = {_kind([leaf]) for first in firsts for leaf in _leaves(first)}
    is_long = sum(map(len, lists)) >= 2 * len(sample)
    return "date" in kinds or (is_long and "number" in kinds)


def _as_list(value: Any) -> list[Any]:
    """The rows in a value. One with none gives a blank row, which keeps its parent."""
    if type(value) is dict and value:
        return [{_INDEX[0]: key, "value": x} for key, x in value.items()]
    return value if type(value) is list and value else [None]


def _members(values: list[Any], path: _Path) -> _Fields:
    """A column for each key of the objects. Any other value has the key "value"."""
    if set(map(type, values)) != {dict}:
        values = [
            x if type(x) is dict else {} if x is None else {"value": x} for x in values
        ]
    return {(*path, key): [x.get(key) for x in values] for key in _keys_of(values)}


def _places(values: list[Any], path: _Path) -> _Fields:
    """A column for each place in the lists. Of a list of details, only the first."""
    lists = [x if type(x) is list else [x] for x in values]
    if path and any(type(x[0]) is dict for x in lists[:_SAMPLE] if x):
        return {path: [x[0] if x else None for x in lists]}
    _check_fill(len(lists), max(map(len, lists)), sum(map(len, lists)))
    columns = enumerate(map(list, zip_longest(*lists)))
    if not path:
        return {(f"column {at + 1}",): column for at, column in columns}
    return {(*path[:-1], f"{path[-1]} {at}"): column for at, column in columns}


def _keys_of(objects: list[dict[str, Any]]) -> list[str]:
    keys = list(dict.fromkeys(chain.from_iterable(objects)))
    _check_fill(len(objects), len(keys), sum(map(len, objects)))
    return keys


def _check_fill(rows: int, columns: int, values: int) -> None:
    limits.check_cells(rows, columns)
    if rows * columns > _MOST_BLANKS * (values + 1000):
        raise DataError(
            f"the JSON's {rows:,} records have {columns:,} fields, and share almost "
            "none. Give all the records the same fields."
        )


def _repeated(values: list[Any], counts: Iterable[int]) -> list[Any]:
    return list(chain.from_iterable(map(repeat, values, counts)))


# What the values are


def is_nested(values: list[Any]) -> bool:
    """Whether some of the values are lists or objects."""
    return not {dict, list}.isdisjoint(map(type, values))


def _is_dated_list(node: Any) -> bool:
    return (
        type(node) is list
        and len(node) > 2
        and _kind(node) == "date" == _kind(node[1:2])
    )


def _widths(rows: list[Any]) -> set[int]:
    """The lengths of the lists in `rows`, and -1 for anything else."""
    return {len(row) if type(row) is list else -1 for row in rows}


def _leaves(node: Any) -> Iterator[Any]:
    """The first few plain values at each level of `node`."""
    if type(node) not in (dict, list):
        yield node
        return
    for value in islice(node.values() if type(node) is dict else node, _SAMPLE):
        yield from _leaves(value)


def _kind(values: Iterable[Any]) -> Kind:
    """What the first values are, as in `usual_kind`. Unix time counts as dates."""
    known = (x for x in values if x is not None and type(x) not in (dict, list))
    cells = [as_text(value) for value in islice(known, _SAMPLE)]
    is_packed = cells and all(map(_NUMERIC_STAMP.fullmatch, cells))
    return "date" if is_packed else usual_kind(cells)


def _rank(node: Any) -> int:
    """How much an object's keys look like the labels of rows."""
    if type(node) is not dict or not node:
        return _NAMES
    keys = list(islice(node, _SAMPLE))
    kinds = {_kind([key]) for key in keys}
    in_unix_time = [key for key in keys if _MILLISECONDS.fullmatch(key)]
    if kinds == {"date"} or len(in_unix_time) > max(2, 0.9 * len(keys)):
        return _STAMPS
    if kinds != {"number"} or len(keys) < 2:
        return _NAMES
    return _YEARS if all(map(_YEAR.fullmatch, keys)) else _NUMBERS


def _name_of(series: dict[str, Any]) -> str:
    names = (series.get(key) for key in ("name", "label", "id", "key", "title"))
    return next(filter(None, map(as_text, names)), "")


def distinct_names(names: list[Any]) -> list[str]:
    """The names as text, with its position after one that repeats."""
    texts: dict[str, None] = {}
    for position, name in enumerate(map(as_text, names), 1):
        name = name or f"column {position}"
        texts[f"{name} ({position})" if name in texts else name] = None
    return list(texts)


def as_text(value: Any) -> str:
    """A plain value as a text file would have it."""
    if value is None or type(value) in (dict, list):
        return ""
    return str(value).replace("\0", "").encode("utf-8", "replace").decode().strip()
