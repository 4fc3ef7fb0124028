"""From a file to curves."""

from typing import Any

import pandas as pd

from ..curves import Curves


def read_curves(path: Any, *, value: str | None = None) -> Curves:
    """Read a clean wide or timestamped CSV file."""
    frame = pd.read_csv(path, index_col=0, parse_dates=True)
    if value is None and frame.shape[1] > 1:
        return Curves(frame)
    return Curves.from_series(frame[value or frame.columns[0]])
