"""The square-root, log and asinh transforms, and their inverses."""

import numpy as np

from ..curves import Curves
from ..curves.labels import show_point
from ..errors import DataError, option, spelled, warn
from ..utils.arrays import Floats
from ..utils.choices import TRANSFORM_NAMES, TransformName

Transform = TransformName | None
TRANSFORMS = (None, *TRANSFORM_NAMES)
# Under the log, zeros count as missing. More than this share are no stray ones.
_MOST_ZEROS = 0.05


def check_domain(curves: Curves, transform: Transform, earlier: int = 0) -> None:
    """Refuse readings that `transform` cannot take. `earlier` counts those before."""
    if transform not in ("sqrt", "log"):
        return
    values, named = curves.values, option("transform", transform)
    if (values < 0).any():
        row, column = np.argwhere(values < 0)[0]
        point = curves.grid[column]
        place = show_point(curves.index[row], point, curves._clock)
        raise DataError(
            f"{named} cannot take negative readings, and there are "
            f"{(values < 0).sum()}: the first is {values[row, column]:g}, of "
            f"{place}. Use "
            f"{option('transform', 'asinh')}, which takes them, or mark them as "
            f"missing with {spelled('NaN', '--na')}."
        )
    zeros = np.count_nonzero(values == 0) if transform == "log" else 0
    if zeros > _MOST_ZEROS * (values.size + earlier):
        raise DataError(
            f"{named} cannot take zeros, and {zeros} of {values.size} readings are "
            f"zero. Use {option('transform', 'sqrt')}, or mark them as missing with "
            f"{spelled('NaN', '--na 0')}."
        )
    if zeros:
        warn(
            f"{zeros} readings are zero and have no logarithm, so they count as "
            f"missing. {option('transform', 'sqrt')} would keep them.",
            code="zeros_missing",
        )


def takes_log(values: Floats) -> bool:
    """Whether `check_domain` would allow the log of these readings."""
    return bool(not (values < 0).any() and np.mean(values == 0) <= _MOST_ZEROS)


def robust_scale(values: Floats) -> tuple[float, float]:
    """The readings' median, and their median absolute deviation from it.

    Where most readings are equal, as solar power's zeros are, the others set the scale.
    """
    read = values[~np.isnan(values)]
    if not len(read):
        return 0.0, 1.0
    median = float(np.median(read))
    distances = np.abs(read - median)
    if np.count_nonzero(distances) < 0.75 * len(read) and distances.any():
        distances = distances[distances > 0]
    return median, float(np.median(distances)) or 1.0


def forward(values: Floats, transform: Transform, scale: tuple[float, float]) -> Floats:
    """`values` on the model's scale. A zero under the log becomes NaN."""
    if transform == "log":
        values = np.log(np.where(values > 0, values, np.nan))
    elif transform == "sqrt":
        values = np.sqrt(values)
    elif transform == "asinh":
        values = np.arcsinh((values - scale[0]) / scale[1])
    return values


def back(values: Floats, transform: Transform, scale: tuple[float, float]) -> Floats:
    """`values` on the data's scale. A negative root stands for zero."""
    with np.errstate(over="ignore"):
        if transform == "log":
            values = np.exp(values)
        elif transform == "sqrt":
            values = np.square(np.maximum(values, 0.0))
        elif transform == "asinh":
            values = scale[0] + scale[1] * np.sinh(values)
    return values
