"""The methods that forecast scores: one protocol, one file a method."""

from ..utils.choices import PREDICTORS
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

__all__ = [*PREDICTORS, "Predictor", "Rule"]
