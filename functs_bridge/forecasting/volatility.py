"""Adapting bands to the size of recent errors."""

import numpy as np

from ..utils.arrays import Floats, Ints

_MEMORIES = (0.8, 0.95)
_SHARES = np.array([0.3, 0.6, 0.9])
_EVIDENCE = 1.0  # standard errors by which adapting must beat a constant variance
_FEWEST = 30


def sums_and_counts(values: Floats, axis: int) -> tuple[Floats, Ints]:
    """The sums along `axis` of the values that are not NaN, and how many those are."""
    sums = values.sum(axis=axis)
    if not np.isnan(sums).any():
        return sums, np.full(len(sums), values.shape[axis])
    known = ~np.isnan(values)
    return np.sum(values, axis=axis, where=known), known.sum(axis=axis)


def local_sizes(scaled: Floats, step: int) -> tuple[Floats, float]:
    """Each error's size as expected at its origin, and the size to expect now.

    The expected variance mixes an exponentially weighted mean of past errors with the
    overall one. It stays constant unless the errors clearly come in spells.
    """
    count = len(scaled)
    constant = np.ones(count), 1.0
    if count < _FEWEST + step:
        return constant
    sizes = np.divide(*sums_and_counts(scaled**2, axis=1))
    if not sizes.any():
        return constant
    sizes /= sizes.mean()
    # At an origin, the latest error known from this many steps ahead is `step` old.
    recent = np.ones((len(_MEMORIES), 1, count + step))
    for row, memory in zip(recent, _MEMORIES):
        weights = (1 - memory) * memory ** np.arange(min(count, 200))
        row[0, step:] += np.convolve(sizes - 1, weights)[:count]
    variances = (1 + _SHARES[:, None] * (recent - 1)).reshape(-1, count + step)
    before = variances[:, :count]
    gains = sizes - np.log(before) - sizes / before  # in Gaussian log-likelihood
    best = int(np.argmax(gains.sum(axis=1)))
    if gains[best].mean() <= _EVIDENCE * gains[best].std() / np.sqrt(count):
        return constant
    return np.sqrt(before[best]), float(np.sqrt(variances[best, -1]))
