"""`Curves` and their calendar, with the functions that the package uses on them."""

from .curves import (
    Curves,
    CurvesLike,
    as_curves,
    as_grid,
    assemble,
    blank_ends,
    clock_of,
    completed,
    names_of,
    notes_of,
    replaced,
    rows_moved,
    starts_of,
    unit_of,
    widened,
)
from .future_labels import next_labels
