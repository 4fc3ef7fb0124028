"""Counts and users' text, as they stand in messages."""

import os
import re
from collections.abc import Sequence

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ufffe\uffff]")


def escaped(text: str) -> str:
    """`text` with its control characters spelt out, so that no terminal obeys them."""
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)


def counted(count: int, noun: str) -> str:
    """`1 row`, or `1,200 rows`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def significant(number: float, digits: int) -> str:
    """A number to so many digits, where a large one is written out.

    >>> significant(38612.3, 4), significant(0.123456, 4), significant(1e20, 4)
    ('38612', '0.1235', '1e+20')
    """
    is_large = 10**digits - 0.5 <= abs(number) < 1e12
    return f"{number:.0f}" if is_large else f"{number:.{digits}g}"


def quoted(text: object, most: int = 60) -> str:
    """Users' text as it stands in a message: short, and with no control characters."""
    text = str(text)
    return repr(text if len(text) <= most else text[: most - 3] + "...")


def quoted_apart(texts: Sequence[str], most: int = 60) -> list[str]:
    """As `quoted` for each, where a long one keeps the part that sets it apart.

    >>> quoted_apart(["Meter 1234567890 of 2024, use, in kWh per hour",
    ...               "Meter 1234567890 of 2024, sum, in kWh per hour"], 30)
    ["'Meter 1234...024, use, in kWh ...'", "'Meter 1234...024, sum, in kWh ...'"]
    """
    ordered = sorted(set(texts))
    shared = dict.fromkeys(ordered, 0)  # characters, with the most alike of the others
    for pair in zip(ordered, ordered[1:]):
        count = len(os.path.commonprefix(pair))
        shared |= {text: max(shared[text], count) for text in pair}
    opening, shown = most // 3, []
    for text in texts:
        if len(text) > most and shared[text] > most // 2:
            text = f"{text[:opening]}...{text[shared[text] - opening // 2 :]}"
            shown.append(quoted(text, most + 3))
        elif len(text) > most:
            shown.append(repr(f"{text[: most - opening]}...{text[-opening:]}"))
        else:
            shown.append(repr(text))
    return shown
