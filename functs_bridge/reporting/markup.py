"""Pieces of HTML. Every function escapes the text that it is given."""

import base64
import html
import io
from collections.abc import Iterable
from typing import TYPE_CHECKING

import pandas as pd

from ..curves.labels import show

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c1c1c; background: white;
  max-width: 62rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere; }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #bbb; }
img { max-width: 100%; }
table { border-collapse: collapse; font-size: 14px;
  font-variant-numeric: tabular-nums; }
th, td { padding: .25rem .6rem; border-bottom: 1px solid #ddd; text-align: right;
  vertical-align: top; }
th, .rows td { white-space: nowrap; }
thead th { position: sticky; top: 0; background: #f3f4f6; }
.rows { max-height: 24rem; overflow: auto; margin: 1rem 0; }
code { display: block; padding: .75rem; background: #f3f4f6; white-space: pre-wrap; }
"""
# The browser may load and run nothing, even if some text were to get past the escaping.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_LEFT = ' style="text-align: left"'  # a notebook has no style sheet of ours


def element(tag: str, text: object, attributes: str = "") -> str:
    """`text` inside `tag`."""
    return f"<{tag}{attributes}>{html.escape(show(text))}</{tag}>"


def bullets(items: Iterable[str]) -> str:
    """A bulleted list."""
    return f"<ul>{''.join(element('li', item) for item in items)}</ul>"


def facts(rows: Iterable[tuple[str, str]]) -> str:
    """A table with a title and a text in each row."""
    lines = [
        f"<tr>{element('th', title, _LEFT)}{element('td', text, _LEFT)}</tr>"
        for title, text in rows
    ]
    return f"<table>{''.join(lines)}</table>"


def table(frame: pd.DataFrame, most: int = 2000) -> str:
    """`frame` without its index. Of more than `most` rows, only both ends are shown."""
    head = "".join(element("th", _cell(name)) for name in frame.columns)
    if len(frame) <= most:
        body = _rows(frame)
    else:
        gap = f"… {len(frame) - most // 2 * 2:,} more rows …"
        middle = element("td", gap, f' colspan="{frame.shape[1]}"{_LEFT}')
        body = f"{_rows(frame.head(most // 2))}<tr>{middle}</tr>"
        body += _rows(frame.tail(most // 2))
    return (
        f'<div class="rows"><table><thead><tr>{head}</tr></thead>'
        f"<tbody>{body}</tbody></table></div>"
    )


def _rows(frame: pd.DataFrame) -> str:
    # In a column of times, midnight must not lose its hour.
    timed = {n: c.astype(str) for n, c in frame.items() if c.dtype.kind == "M"}
    return "\n".join(
        f"<tr>{''.join(element('td', _cell(value)) for value in row)}</tr>"
        for row in frame.assign(**timed).itertuples(index=False, name=None)
    )


def _cell(value: object) -> object:
    if pd.isna(value):
        return ""
    return rounded(value) if isinstance(value, float) else value


def rounded(value: float, digits: int = 5) -> str:
    """`value` to `digits` significant digits. A large one keeps its whole part."""
    large = 10 ** (digits - 1) <= abs(value) < 1e15
    return f"{value:.0f}" if large else f"{value:.{digits}g}"


def image(figure: "Figure", description: str) -> str:
    """`figure` as a picture that is embedded in the page."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png")
    return png(buffer.getvalue(), description)


def png(picture: bytes, description: str) -> str:
    """The bytes of a PNG file as a picture that is embedded in the page."""
    source = f"data:image/png;base64,{base64.b64encode(picture).decode()}"
    return f'<img alt="{html.escape(description)}" src="{source}">'


def page(title: str, parts: Iterable[str], style: str = "") -> str:
    """A whole page that needs no other file. `parts` are HTML, and `style` more CSS."""
    lines = [
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"{element('title', title)}<style>{_STYLE}{style}</style></head><body>",
        element("h1", title),
        *parts,
        "</body></html>\n",
    ]
    return "\n".join(lines)
