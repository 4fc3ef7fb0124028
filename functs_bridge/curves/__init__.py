"""`Curves` and their calendar, with the functions that the package uses on them."""

from .curves import (
    Curves,
    CurvesLike,
    as_curves,
    as_grid,
    assemble,
    completed,
    replaced,
    starts_of,
    unit_of,
    widened,
)
from .future_labels import next_labels
