"""Python values as R values and back, with none of rpy2's global converters.

`ri` is the module rpy2.rinterface. Callers hold R's lock.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

_LARGEST_INTEGER = 2**31 - 1


def to_r(ri: Any, value: Any) -> Any:
    """`value` as an R object. An (n, m) array becomes an n by m matrix."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None:
        return ri.NULL
    if isinstance(value, np.ndarray):
        return _array_to_r(ri, value)
    if isinstance(value, bool):
        return ri.BoolSexpVector([value])
    if isinstance(value, int) and abs(value) <= _LARGEST_INTEGER:
        return ri.IntSexpVector([value])
    if isinstance(value, (int, float)):
        return ri.FloatSexpVector([float(value)])
    if isinstance(value, str):
        return ri.StrSexpVector([value])
    if isinstance(value, bytes):
        return ri.ByteSexpVector(value)
    if is_r_object(value):
        return value
    if isinstance(value, Mapping):
        named = ri.ListSexpVector([to_r(ri, item) for item in value.values()])
        named.do_slot_assign("names", ri.StrSexpVector(list(value)))
        return named
    if isinstance(value, (list, tuple)) and all(isinstance(s, str) for s in value):
        return ri.StrSexpVector(value)
    raise TypeError(f"a {type(value).__name__} cannot be sent to R")


def from_r(ri: Any, value: Any) -> Any:
    """A copy of `value` that holds on to nothing in R."""
    kind = value.typeof
    if kind == ri.RTYPES.REALSXP:
        return np.array(value, dtype=np.float64, order="C")
    if kind == ri.RTYPES.INTSXP:
        return np.array(value, order="C").astype(np.intp)
    if kind == ri.RTYPES.LGLSXP:
        return np.array(value, order="C") == 1
    if kind == ri.RTYPES.STRSXP:
        return [text if isinstance(text, str) else "NA" for text in value]
    if kind == ri.RTYPES.VECSXP:
        return {name: from_r(ri, item) for name, item in elements(value).items()}
    if kind == ri.RTYPES.NILSXP:
        return None
    raise TypeError(f"an R value of type {ri.RTYPES(kind).name} cannot be read")


def elements(named_list: Any) -> dict[str, Any]:
    """The elements of an R list by name, still as R objects."""
    return dict(zip(named_list.do_slot("names"), named_list)) if len(named_list) else {}


def is_r_object(value: object) -> bool:
    """Whether `value` is one of rpy2's handles, from either of its layers."""
    return hasattr(type(value), "__sexp__")


def _array_to_r(ri: Any, array: NDArray[Any]) -> Any:
    # from_memoryview keeps only the first len(array) numbers of a table.
    flat = array.ravel(order="F")
    if array.dtype.kind == "b":
        vector = ri.BoolSexpVector(flat.tolist())
    else:
        numbers = np.ascontiguousarray(flat, dtype=np.float64)
        vector = ri.FloatSexpVector.from_memoryview(numbers.data)
    if array.ndim > 1:
        vector.do_slot_assign("dim", ri.IntSexpVector(array.shape))
    return vector
