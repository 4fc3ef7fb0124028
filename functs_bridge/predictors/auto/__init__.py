"""`Auto`: several forecasting methods, called experts, weighted by their past errors.

The notes on `Auto` outline the method. Start reading at `ensemble`.

- `ensemble`: `Auto` and its fitted rule, which tests the experts and averages them.
- `experts`: the experts, and how they are fitted and kept up to date.
- `profile`: the expert for a short history.
- `trees`, `networks`: the three experts that only a full fit trains.
- `features`: the regressors of those three and of the local regression.
- `design`: the scale that those four work on.
- `horizons`: the experts and the weights for the steps after the first.
- `pooling`: the trees and networks that the series of a panel share.
- `weights`: the two losses, and the experts' weights.

A setting that is called "tuned" in these files was chosen on the curves before the
test periods of the benchmarks. It has no derivation.
"""

from .design import Design
from .ensemble import Auto, AutoRule, PooledAuto
from .experts import Checkpoint, ClassicalExpert, LocalRegression, TrainedLearners
from .horizons import DirectExperts
from .networks import CurveNetwork, Perceptron, PointNetwork
from .pooling import Pool
from .profile import ProfileExpert
from .trees import Trees

# The parts of a fitted Auto, by their names in a saved model.
SAVED_KINDS = {
    "auto rule": AutoRule,
    "auto checkpoint": Checkpoint,
    "auto design": Design,
    "auto generation": TrainedLearners,
    "classical expert": ClassicalExpert,
    "profile expert": ProfileExpert,
    "local regression": LocalRegression,
    "trees": Trees,
    "perceptron": Perceptron,
    "point network": PointNetwork,
    "curve network": CurveNetwork,
    "direct experts": DirectExperts,
    "pooled auto": PooledAuto,
    "auto pool": Pool,
}

__all__ = ["SAVED_KINDS", "Auto", "AutoRule"]
