"""The engines: smoothing, FPCA and the VAR fit, on arrays with a curve in each row."""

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
        """The least-squares coefficients of a VAR, with a column for each score.

        The rows are the lags, then the constant, then the covariates. Collinear
        regressors give NaN. As in vars::VAR, there must be a lag and two scores.
        """


ENGINES: dict[str, Engine] = {"r": REngine(), "numpy": NumpyEngine()}


def get_engine(name: str) -> Engine:
    """The engine called `name`."""
    arguments.one_of(name, "engine", ENGINE_NAMES)
    return ENGINES[name]
