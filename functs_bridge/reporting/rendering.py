"""HTML from the templates, and the numbers, tables and pictures that go into it."""

import base64
import functools
import io
import math
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..curves.labels import show

if TYPE_CHECKING:
    from jinja2 import Environment

# In inches, and dots to the inch. Text is then legible on a phone, and sharp on paper.
_WIDTH, _HEIGHT, _DPI = 6.8, 3.8, 140
_MOST_DECIMALS = 8


def render(template: str, **values: Any) -> str:
    """A template's HTML. Every value is escaped."""
    return _environment().get_template(f"{template}.html").render(values)


@functools.cache
def _environment() -> "Environment":
    import jinja2  # most runs write no page

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: value if hasattr(value, "__html__") else show(value),
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"cells": _format_cells, "base64": _encode}
    return environment


def _encode(content: bytes) -> str:
    return base64.b64encode(content).decode()


def draw_picture(draw: Callable[..., object], *subjects: Any, rows: int = 1) -> bytes:
    """The PNG of what `draw` puts on its `ax`, or on several `rows` of them."""
    from ..plotting.canvas import new_figure  # loads matplotlib

    figure, axes = new_figure(rows, 1, (_WIDTH, _HEIGHT * rows), to_show=False)
    draw(*subjects, ax=axes if rows > 1 else axes[0, 0])
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=_DPI)
    return buffer.getvalue()


def rounded(values: Iterable[float], digits: int = 3) -> list[str]:
    """Numbers with the same decimals: enough for `digits`, and to show how they differ.

    >>> rounded([1234.56, 987.6]), rounded([50.0123, 49.9871]), rounded([9, 8, 0.00123])
    (['1,235', '988'], ['50.012', '49.987'], ['9.00', '8.00', '0.0012'])
    """
    numbers = np.array(list(values), dtype=float)
    sizes = np.abs(numbers[np.isfinite(numbers) & (numbers != 0)])
    decimals = 0
    if len(sizes):
        decimals = digits - 1 - math.floor(math.log10(np.median(sizes)))
        if np.ptp(sizes) > 1e-7 * sizes.max():  # more than rounding error
            decimals = max(decimals, 1 - math.floor(math.log10(np.ptp(sizes))))
    return [_round(number, max(decimals, 0), digits) for number in numbers]


def _round(number: float, decimals: int, digits: int) -> str:
    if math.isnan(number):
        return ""
    if abs(number) >= 1e15 or decimals > _MOST_DECIMALS:
        return f"{number:.{digits}g}"
    if 0 < abs(number) < 10.0 ** (1 - decimals):  # it keeps two digits
        decimals = 1 - math.floor(math.log10(abs(number)))
    return f"{number:.2g}" if decimals > _MOST_DECIMALS else f"{number:,.{decimals}f}"


def _format_cells(frame: pd.DataFrame, digits: int) -> list[tuple[object, ...]]:
    """The rows of `frame`, as they are shown."""
    columns = (_format_column(column, digits) for _, column in frame.items())
    return list(zip(*columns))


def _format_column(column: pd.Series, digits: int) -> Iterable[object]:
    if column.dtype.kind == "f" and column.name in ("curve", "point"):
        return [f"{label:.10g}" for label in column]
    if column.name == "p_value":
        return ["< 0.001" if p < 0.001 else _round(p, 3, digits) for p in column]
    if column.dtype.kind == "f":
        return rounded(column, digits)
    if column.dtype.kind == "M" and column.name == "time":
        return [show_time(stamp) for stamp in column]
    return list(column.astype(object).where(column.notna(), ""))


def show_time(stamp: pd.Timestamp) -> str:
    """A timestamp with its hour, also at midnight, and with any offset."""
    if pd.isna(stamp):
        return ""
    return str(stamp.isoformat(" ", "seconds" if stamp.second else "minutes"))
