"""The forecast recursion: each step's forecast is the next step's latest curve."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from ..utils.arrays import Floats, Ints
from .history import Known

# The last states, latest first, each (origins, width). They stay apart so that a long
# window is views of the history, and takes no memory of its own.
Window = Sequence[Floats]
# What becomes of the states forecast at a step, counted from 0, before they go on.
Adjust = Callable[[Floats, int], Floats]


def window_before(series: Floats, order: int, origins: Ints) -> Window:
    """The `order` rows before each of the consecutive `origins`.

    For order 0 it holds one row of zeros, which only gives the shape.
    """
    if not order:
        return [np.zeros((len(origins), series.shape[1]))]
    start, stop = origins[0], origins[-1] + 1
    return [series[start - lag : stop - lag] for lag in range(1, order + 1)]


def stacked(window: Window) -> Floats:
    """The window as one array, (origins, order, width)."""
    return np.array(window).swapaxes(0, 1)


def recurse(
    rule: Callable[[Window, Known], Floats],
    window: Window,
    steps: Iterable[Known],
    adjust: Adjust | None = None,
) -> Iterator[Floats]:
    """The states (origins, width) that `rule` forecasts at each of `steps`, in turn."""
    window = deque(window, maxlen=len(window))
    for step, known in enumerate(steps):
        states = rule(window, known)
        if adjust is not None:
            states = adjust(states, step)
        yield states
        window.appendleft(states)


def spectral_radius(slopes: Floats) -> float:
    """The largest root of the recursion with these (lags * width, width) slopes."""
    size, width = slopes.shape
    if not size:
        return 0.0
    companion = np.eye(size, k=width)
    companion[:, :width] = slopes
    return float(np.abs(np.linalg.eigvals(companion)).max())
