"""The methods that forecast scores: one protocol, one file a method."""

from .auto import Auto
from .baselines import Mean, Naive
from .bkr import BKR
from .bosq import Bosq
from .drift import Drift
from .innovations import Innovations
from .kernel import Kernel
from .protocol import Predictor, Rule
from .ridge import Ridge
from .scorewise import Scorewise
from .var import VAR

__all__ = [
    "BKR",
    "VAR",
    "Auto",
    "Bosq",
    "Drift",
    "Innovations",
    "Kernel",
    "Mean",
    "Naive",
    "Predictor",
    "Ridge",
    "Rule",
    "Scorewise",
]
