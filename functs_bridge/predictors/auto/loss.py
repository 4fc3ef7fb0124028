"""The two losses that the experts and their weights can aim at."""

from typing import Literal

import numpy as np

from ...utils.arrays import Floats

Loss = Literal["squared", "absolute"]
LOSSES = ("squared", "absolute")


def robust_weights(errors: Floats, loss: Loss) -> Floats:
    """The weights under which least squares minimises `loss`.

    The absolute loss is Huber's, which is quadratic for errors between -1 and 1.
    """
    if loss == "squared":
        return np.ones(errors.shape)
    weights: Floats = 1 / np.maximum(np.abs(errors), 1)
    return weights
