"""Whether a value from a saved model has the type that its field declares."""

import collections.abc
import dataclasses
import functools
import types
import typing
from typing import Any, Literal

from ..model import Model


@functools.cache
def stored_fields(kind: Any) -> dict[str, tuple[str, Any]]:
    """A dataclass's fields by their names in a file, as (attribute, type)."""
    hints = typing.get_type_hints(kind, localns={"Model": Model})  # `Fit` only names it
    return {
        field.name.lstrip("_"): (field.name, hints[field.name])
        for field in dataclasses.fields(kind)
        if field.compare
    }


def conforms(value: Any, hint: Any) -> bool:
    """Whether `value` is of the type `hint`. JSON has only tuples for sequences."""
    origin, parts = typing.get_origin(hint) or hint, typing.get_args(hint)
    if hasattr(origin, "__value__"):  # an alias, as NDArray is in newer NumPy
        return conforms(value, origin.__value__)
    if origin is Any:
        return True
    if origin is Literal:
        return any(type(value) is type(part) and value == part for part in parts)
    if origin in (typing.Union, types.UnionType):
        return any(conforms(value, part) for part in parts)
    if origin in (tuple, collections.abc.Sequence):
        if not isinstance(value, tuple):
            return False
        if origin is not tuple or parts[-1] is Ellipsis:
            parts = parts[:1] * len(value)
        return len(value) == len(parts) and all(map(conforms, value, parts))
    if origin in (int, float):
        return type(value) in (int, origin)
    return isinstance(value, origin)
