"""The seam that offers R's three steps, on plain arrays with one curve a row."""

from typing import Protocol

from ..basis.expansion import Expansion
from ..utils import arguments
from ..utils.arrays import Floats
from ..utils.choices import ENGINE_NAMES
from .numpy_engine import NumpyEngine, Pca
from .r_engine import REngine


class Engine(Protocol):
    """Smoothing, principal components and the VAR fit."""

    steps: tuple[str, str, str]  # what runs each step, for the summary

    def smooth(self, values: Floats, expansion: Expansion) -> Floats:
        """Basis coefficients, (curves, basis), of readings with no gaps."""

    def fpca(self, coefficients: Floats, expansion: Expansion, count: int) -> Pca:
        """The first `count` principal components of curves with these coefficients."""

    def var(self, scores: Floats, order: int, covariates: Floats) -> Floats:
        """Coefficients (lags, constant and covariates; scores), NaN where collinear.

        The rows from `order` on are the targets. Needs order >= 1 and two scores.
        """


ENGINES: dict[str, Engine] = {"r": REngine(), "numpy": NumpyEngine()}


def get_engine(name: str) -> Engine:
    """The engine called `name`."""
    arguments.one_of(name, "engine", ENGINE_NAMES)
    return ENGINES[name]
