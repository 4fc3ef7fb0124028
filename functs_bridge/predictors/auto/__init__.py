"""`Auto`: several experts, weighted by their past errors. docs/auto.md describes it."""

from .checkpoint import Checkpoint
from .classical import ClassicalExpert
from .curve_network import CurveNetwork
from .design import Design
from .learners import Generation
from .local import LocalRegression
from .perceptron import Perceptron
from .point_network import PointNetwork
from .predictor import Auto
from .rule import AutoRule
from .trees import Trees

# The parts of a fitted Auto, by their names in a saved model.
SAVED_KINDS = {
    "auto rule": AutoRule,
    "auto checkpoint": Checkpoint,
    "auto design": Design,
    "auto generation": Generation,
    "classical expert": ClassicalExpert,
    "local regression": LocalRegression,
    "trees": Trees,
    "perceptron": Perceptron,
    "point network": PointNetwork,
    "curve network": CurveNetwork,
}

__all__ = ["SAVED_KINDS", "Auto"]
