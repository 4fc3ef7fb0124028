"""Cutting stamps in two, since a long record has few distinct dates and times."""

import re

import numpy as np

from ...utils.arrays import Ints
from ..formats.packed import (
    Packed,
    Texts,
    Written,
    bytes_of,
    factorized,
    is_packed,
    pack,
    unpacked,
)

_BLOCK = 2**17  # cells cut at a time, so that their halves never all exist at once


def halves(cells: Written) -> list[tuple[Ints, Texts]]:
    """The factorized dates and times. Where a cut is wrong, they do not parse."""
    middle = unpacked(cells[[len(cells) // 2]])[0]
    colons = ":" in middle
    if not colons and not re.search(r" \d\d?[.h]\d\d\S*$", middle):
        blank = np.array([""], dtype=object)
        return [factorized(cells), (np.zeros(len(cells), dtype=np.intp), blank)]
    dates, times = [], []
    for start in range(0, len(cells), _BLOCK):
        block = cells[start : start + _BLOCK]
        plain = is_packed(block) and bytes_of(block).max() < 128
        before, after = (_cut_bytes if plain else _cut_texts)(block, colons)
        dates.append(factorized(before))
        times.append(factorized(after))
    return [_joined(dates), _joined(times)]


def _cut_texts(cells: Written, colons: bool) -> tuple[Written, Written]:
    """Cut before the hour that has the first colon, or else at the last space."""
    texts = unpacked(cells).tolist()
    cuts = [max(x.find(":") - 2 if colons else x.rfind(" "), 0) for x in texts]
    before = [text[:cut] for text, cut in zip(texts, cuts)]
    after = [text[cut:] for text, cut in zip(texts, cuts)]
    return np.array(before, dtype=object), np.array(after, dtype=object)


def _cut_bytes(cells: Packed, colons: bool) -> tuple[Written, Written]:
    """As `_cut_texts`, where each character is one byte."""
    grid, width = bytes_of(cells), cells.itemsize
    if colons:
        cuts = np.maximum((grid == ord(":")).argmax(axis=1) - 2, 0)
    else:
        cuts = ((grid == ord(" ")) * np.arange(width, dtype=np.uint8)).max(axis=1)
    data, starts = np.pad(grid.ravel(), (0, width)), np.arange(len(cells)) * width
    return pack(data, starts, starts + cuts), pack(data, starts + cuts, starts + width)


def _joined(blocks: list[tuple[Ints, Texts]]) -> tuple[Ints, Texts]:
    merged, distinct = factorized(np.concatenate([texts for _, texts in blocks]))
    starts = np.cumsum([0] + [len(texts) for _, texts in blocks])
    codes = [merged[start + codes] for start, (codes, _) in zip(starts, blocks)]
    return np.concatenate(codes), distinct
