"""`Curves` and their calendar. The functions here are the package's own access."""

from .curves import (
    Curves,
    as_grid,
    assemble,
    blank_ends,
    clock_of,
    notes_of,
    replaced,
    rows_moved,
)
from .operations import completed, next_labels, unit_of, widened
