"""The blocks of Table 7.1: 100 days to fit on, and the next 15 to forecast."""

from typing import Any, NamedTuple

import numpy as np

from ..basis import BSpline
from ..curves import Curves
from ..model import Model
from ..predictors import VAR, Predictor
from ..utils.arrays import Floats
from ..utils.choices import EngineName

TRAINING, TEST = 100, 15
BASIS = BSpline(10)
FPE = VAR(max_order=5, max_components=10)
TEMPERATURE_COMPONENTS = 2


def _gauss_legendre(spans: int, count: int) -> tuple[Floats, Floats]:
    """Nodes and weights on [0, 1], with `count` in each of `spans` equal pieces."""
    polynomial: Any = np.polynomial  # which has no types in older NumPy
    nodes, weights = polynomial.legendre.leggauss(count)
    in_spans = np.add.outer(np.arange(spans), (nodes + 1) / 2).ravel()
    return in_spans / spans, np.tile(weights / 2, spans) / spans


# With the knots as ends, products of splines or of waves are integrated to rounding.
NODES, WEIGHTS = _gauss_legendre(BASIS.n_basis - BASIS.order + 1, 20)


class BlockForecasts(NamedTuple):
    """A method's choice of p and d, and its 15 forecasts at the nodes."""

    order: int
    n_components: int
    curves: Floats

    def quantities(self, observed: Floats) -> dict[str, float]:
        """The method's entries in Table 7.1, given the test curves at the nodes."""
        errors = (self.curves - observed) ** 2 @ WEIGHTS
        return {
            "p": self.order,
            "d": self.n_components,
            "MSE": float(np.mean(errors)),
            "MED": float(np.median(errors)),
        }


def block_at(curves: Curves, start: int) -> Curves:
    """The training and test curves of the block that starts after day `start`."""
    return curves[start : start + TRAINING + TEST]


def block_model(predictor: Predictor, engine: EngineName) -> Model:
    """`predictor` on Section 7's basis, for curves whose weekday means are gone."""
    return Model(
        predictor, basis=BASIS, season=None, bounds=None, outliers="keep", engine=engine
    )


def at_nodes(curves: Curves, engine: EngineName) -> Floats:
    """The smoothed curves, read at the nodes of integration."""
    return curves.smooth(BASIS, NODES, engine=engine).values
