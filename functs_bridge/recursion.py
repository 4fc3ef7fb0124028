"""The forecast recursion: each step's forecast is the next step's latest curve."""

from collections.abc import Callable, Iterable

import numpy as np

from .arrays import Floats
from .history import Known


def recurse(
    step: Callable[[Floats, Known], Floats], past: Floats, steps: Iterable[Known]
) -> Floats:
    """Run `step` from each window of `past`, giving (steps, origins, width)."""
    states, order = [], past.shape[1]
    with np.errstate(over="ignore", invalid="ignore"):
        for known in steps:
            states.append(step(past, known))
            past = np.concatenate([states[-1][:, None], past], axis=1)[:, :order]
    return np.stack(states)


def spectral_radius(slopes: Floats) -> float:
    """The largest root of the recursion with these (lags * width, width) slopes."""
    size, width = slopes.shape
    if not size:
        return 0.0
    companion = np.eye(size, k=width)
    companion[:, :width] = slopes
    return float(np.abs(np.linalg.eigvals(companion)).max())
