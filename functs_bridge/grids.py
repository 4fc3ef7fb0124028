"""Column headers as points of a grid."""

from collections.abc import Sequence

import numpy as np

from .arrays import Floats


def parse_grid(headers: Sequence[object]) -> Floats | None:
    """The points that `headers` name, or None where they are only names."""
    try:
        return np.array([float(str(header)) for header in headers])
    except ValueError:
        return None
