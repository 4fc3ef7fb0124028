"""The types of public arguments that need nothing from a higher layer."""

import os
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Protocol, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray


class ForeignTable(Protocol):
    """A table of polars or Arrow."""

    @property
    def columns(self) -> Sequence[object]:
        """The columns, or their names."""


ArrayLike1D: TypeAlias = (
    Sequence[float | None] | NDArray[np.generic] | pd.Series | pd.Index
)
LabelsLike: TypeAlias = Sequence[Hashable] | NDArray[np.generic] | pd.Series | pd.Index
TableLike: TypeAlias = pd.DataFrame | pd.Series | ForeignTable | Mapping[str, ArrayLike]
FilePath: TypeAlias = str | os.PathLike[str]
Levels: TypeAlias = float | Sequence[float] | None  # in percent
RObject: TypeAlias = Any  # of rpy2, which is imported only once R is needed
Label: TypeAlias = Hashable  # of a curve: a date, a year, a period or text
# One matplotlib Axes, or several. The class itself is slow to import.
SomeAxes: TypeAlias = Any
