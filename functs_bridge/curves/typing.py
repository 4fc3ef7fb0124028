"""The type of every public argument that takes curves."""

from collections.abc import Sequence
from typing import TypeAlias

from numpy.typing import ArrayLike

from ..utils.typing import ArrayLike1D, TableLike
from .curves import Curves

CurvesLike: TypeAlias = Curves | TableLike | ArrayLike | Sequence[ArrayLike1D]
