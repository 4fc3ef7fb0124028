"""The regressions as they stood some curves ago, from which their errors are taken.

Checkpoints fall at lengths of the history that the full fit settles. So the weights are
the same whether new curves come one by one or all at once.
"""

import zlib
from dataclasses import dataclass

import numpy as np

from ...utils.arrays import Floats, Ints
from ..history import History
from .classical import ClassicalExpert
from .design import Design
from .local import LocalRegression, fit_local
from .loss import Loss

MOST_EXAMPLES = 1456  # curves that the flexible experts learn from: four years of days
_LONGEST_STRIDE = 28  # curves between two checkpoints
_STRIDES = 20  # in a short history


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """The experts that an update renews, estimated on the first `size` curves."""

    size: int
    checksum: int  # of those curves, to tell when any of them is revised
    classical: tuple[ClassicalExpert, ...]
    regression: LocalRegression | None

    @property
    def next_size(self) -> int:
        """The length of the history at the next checkpoint."""
        return self.size + int(np.clip(self.size // _STRIDES, 1, _LONGEST_STRIDE))

    @property
    def coefficients(self) -> Floats | None:
        """The local regression's, if there is one."""
        return None if self.regression is None else self.regression.coefficients

    def fits(self, history: History) -> bool:
        """Whether `history` still starts with the curves that this has seen."""
        return checksum(history.head(self.size)) == self.checksum

    def moved(
        self, history: History, design: Design | None, loss: Loss
    ) -> "Checkpoint":
        """The same experts on `history`, which may be longer, shorter or revised."""
        regression = self.regression
        if design is not None and regression is not None:
            if not self.fits(history):
                rows = example_rows(history, design.order)
                regression = fit_local(*design.examples(history, rows), loss)[0]
            elif len(history) > self.size:
                rows = np.arange(self.size, len(history))
                regression = regression.taught(*design.examples(history, rows), loss)[0]
        # Old coefficients may stand in for new ones only if they know no later curve.
        lenient = len(history) >= self.size
        classical = tuple(each.refit(history, lenient) for each in self.classical)
        return Checkpoint(len(history), checksum(history), classical, regression)


def example_rows(history: History, order: int) -> Ints:
    """The curves that the flexible experts learn from."""
    return np.arange(order + history.first, len(history))[-MOST_EXAMPLES:]


def checksum(history: History) -> int:
    """A number that changes with any reading or covariate."""
    # In single precision, so that another machine's rounding seldom changes it.
    with np.errstate(over="ignore"):
        values = np.hstack([history.readings, history.covariates]).astype(np.float32)
    return zlib.crc32(values.tobytes())
