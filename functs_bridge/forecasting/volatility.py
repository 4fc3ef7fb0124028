"""Adapting bands to the size of recent errors."""

import numpy as np

from ..arrays import Floats

_MEMORIES = (0.8, 0.95)
_SHARES = np.array([0.3, 0.6, 0.9])
_EVIDENCE = 1.0  # standard errors by which adapting must beat a constant variance
_FEWEST = 30


def even_out(scaled: Floats, step: int) -> tuple[Floats, float]:
    """The errors over their size as expected at their origins, and its size now.

    The expected variance mixes an exponentially weighted mean of past errors with the
    overall one. It stays constant unless the errors clearly come in spells.
    """
    count = len(scaled)
    if count < _FEWEST + step:
        return scaled, 1.0
    squares, known = scaled**2, ~np.isnan(scaled)
    sizes = np.sum(squares, axis=1, where=known) / known.sum(axis=1)
    if not sizes.any():
        return scaled, 1.0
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
        return scaled, 1.0
    return scaled / np.sqrt(before[best])[:, None], float(np.sqrt(variances[best, -1]))
