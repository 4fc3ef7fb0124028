"""The weights of `Auto`'s experts, and the two losses that it can aim at.

The weights are the mix that forecast the held-out curves best, drawn towards a prior.
"""

from typing import Literal

import numpy as np

from ...utils.arrays import Floats
from ..history import History

Loss = Literal["squared", "absolute"]
LOSSES = ("squared", "absolute")

# A judgement: 52 weeks of daily curves test the experts in every season.
_MOST_HELD_OUT = 364
# The curves that are never held out. A judgement: fewer estimate next to nothing.
FEWEST_TRAINING = 12
# The errors are kept at this many points of a curve. A judgement: it bounds their size,
# and still holds every point of a day in quarter hours.
_MOST_RECORDED_POINTS = 96

# These settings are tuned.
_HALF_LIFE = 250  # An error counts half after this many more curves.
_PRIOR_STRENGTH = 30.0  # The prior counts as much as the errors of this many curves.
_HALFWAY = 120  # With this many curves, the flexible experts share half of the prior.
# The other experts divide the rest in these proportions.
_CLASSICAL_SHARES = {
    "Ridge": 0.85,
    "VAR": 0.05,
    "Drift": 0.05,
    "Naive": 0.05,
    "recent profile": 2.5,
}
# The absolute loss is quadratic up to this share of the best expert's typical error.
_HUBER_LIMIT = 0.2

# Errors are cut off at this multiple of the best expert's typical one. An expert that
# is so far off gets no weight anyway, and larger numbers would only cost precision.
_WORST = 1e4
# Rounds of reweighted least squares. One is exact for the squared loss, and four are a
# judgement for the absolute one.
_ITERATIONS = {"squared": 1, "absolute": 4}


def first_held_out(history: History, flexible: bool) -> int:
    """The first curve on which the experts are tested.

    Half of the history is held out, or two thirds if it has no flexible experts of its
    own, since the classical ones need fewer curves to learn from.
    """
    count = len(history) - history.first
    wanted = count // 2 if flexible else 2 * count // 3
    held_out = min(wanted, count - FEWEST_TRAINING, _MOST_HELD_OUT)
    return len(history) - max(held_out, 0)


def recorded_points(curves: Floats) -> Floats:
    """All points of the curves or, on a fine grid, an even sample of them."""
    points = curves.shape[1]
    count = min(points, _MOST_RECORDED_POINTS)
    return curves[:, (2 * np.arange(count) + 1) * points // (2 * count)]


def choose_weights(
    errors: Floats, prior: Floats, loss: Loss, worth: float = 1.0
) -> Floats:
    """Choose weights that are not negative and add up to 1.

    They minimise the mix's discounted loss, with the best expert's as the unit, plus
    a multiple of their squared distance from `prior`. `errors` are (curves, points,
    experts), oldest first, and NaN where there was no reading. Each curve's count as
    `worth` of an independent one's.
    """
    seen = ~np.isnan(errors).any(axis=2)
    if not seen.any():
        return prior
    ages = np.arange(len(errors))[::-1, None]
    importance = (0.5 ** (ages / _HALF_LIFE) * seen / seen.shape[1])[seen]
    rows = _scaled(errors[seen])
    weights = prior
    for _ in range(_ITERATIONS[loss]):
        counts = importance * robust_weights(rows @ weights / _HUBER_LIMIT, loss)
        gram = (rows.T * counts) @ rows
        unit = max(gram.diagonal().min() / importance.sum(), 1e-12)
        weights = _on_simplex(worth * gram / unit, prior)
    return weights


def relative_losses(errors: Floats, loss: Loss) -> Floats:
    """Each expert's mean loss over the best one's, on the scale of squared errors."""
    seen = ~np.isnan(errors).any(axis=2)
    if not seen.any():
        return np.ones(errors.shape[2])
    sizes = np.abs(_scaled(errors[seen]))
    losses = (sizes**2).mean(axis=0) if loss == "squared" else sizes.mean(axis=0) ** 2
    ratios: Floats = (losses + 1e-12) / (losses.min() + 1e-12)
    return ratios


def prior_weights(names: tuple[str, ...], count: int) -> Floats:
    """The weights before any error is seen, for experts that learnt `count` curves."""
    classical = np.array([_CLASSICAL_SHARES.get(name, 0.0) for name in names])
    flexible = classical == 0
    share = count**2 / (count**2 + _HALFWAY**2) if flexible.any() else 0.0
    weights: Floats = (1 - share) * classical / classical.sum()
    weights[flexible] = share / max(flexible.sum(), 1)
    return weights


def robust_weights(errors: Floats, loss: Loss) -> Floats:
    """The weight of each error, under which least squares minimises `loss`.

    The absolute loss is Huber's, which is quadratic for errors between -1 and 1.
    """
    if loss == "squared":
        return np.ones(errors.shape)
    weights: Floats = 1 / np.maximum(np.abs(errors), 1)
    return weights


def _scaled(rows: Floats) -> Floats:
    """The errors over the best expert's mean absolute one, which may be zero."""
    sizes = np.abs(rows).mean(axis=0)
    typical = max(sizes.min(), 1e-12 * float(np.median(sizes)), 1e-300)
    scaled: Floats = np.clip(rows, -_WORST * typical, _WORST * typical) / typical
    return scaled


def _on_simplex(gram: Floats, prior: Floats) -> Floats:
    """Minimise w' gram w + strength |w - prior|^2 over weights that add up to 1.

    On such weights that is a quadratic form w' Q w. Its minimum is the non-negative
    least-squares solution of v' Q v + (1 - sum(v))^2, scaled to add up to 1.
    """
    from scipy.optimize import nnls  # slow to import

    distance = np.eye(len(prior)) - prior[:, None]
    form = gram + _PRIOR_STRENGTH * distance.T @ distance
    values, vectors = np.linalg.eigh(form / max(form.diagonal().min(), 1.0))
    root = np.sqrt(np.maximum(values, 0))[:, None] * vectors.T
    design = np.vstack([root, np.ones(len(prior))])
    weights: Floats = nnls(design, np.eye(len(design))[-1], maxiter=1000)[0]
    weights /= weights.sum()
    return weights
