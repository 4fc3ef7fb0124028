"""A small neural network: rectified hidden layers beside a linear term.

scikit-learn's has neither the absolute loss nor the linear term, and this keeps a
saved model to plain arrays.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...utils.arrays import Floats
from .loss import Loss

Singles = NDArray[np.float32]  # twice as fast to train on

_RATE = 3e-3
_WARM_UP = 0.1  # the share of the steps over which the rate rises
_MOMENTUM, _SQUARES_MOMENTUM = 0.9, 0.99
# Errors, in the targets' standard deviations, past which the loss grows linearly.
_HUBER = {"squared": 3.0, "absolute": 0.1}


class Schedule(NamedTuple):
    """The size of a network, and how it is trained."""

    hidden: tuple[int, ...]
    steps: int
    batch: int
    decay: float


@dataclass(frozen=True, eq=False)
class Perceptron:
    """Each layer's weights and biases in turn, and last the linear term's weights."""

    parameters: tuple[Floats, ...]

    def __call__(self, rows: Floats) -> Floats:
        outputs: Floats = _forward(list(self.parameters), rows)[-1]
        return outputs


def train(
    rows: Floats, targets: Floats, schedule: Schedule, loss: Loss, seed: int
) -> Perceptron:
    """Fit a network by AdamW (Loshchilov and Hutter 2019)."""
    generator, spread = np.random.default_rng(seed), float(targets.std()) or 1.0
    inputs, outputs = rows.astype(np.float32), (targets / spread).astype(np.float32)
    sizes = [rows.shape[1], *schedule.hidden, targets.shape[1]]
    flat, parameters = _initial(sizes, generator)
    mean, squares = np.zeros_like(flat), np.zeros_like(flat)
    batches = generator.integers(len(rows), size=(schedule.steps, schedule.batch))
    for step, batch in enumerate(batches, start=1):
        parts = gradients(parameters, inputs[batch], outputs[batch], _HUBER[loss])
        gradient = np.concatenate([part.ravel() for part in parts])
        mean += (1 - _MOMENTUM) * (gradient - mean)
        squares += (1 - _SQUARES_MOMENTUM) * (gradient**2 - squares)
        scale = np.sqrt(squares / (1 - _SQUARES_MOMENTUM**step)) + 1e-7
        done = step / (schedule.steps + 1)
        rate = _RATE * min(done / _WARM_UP, (1 - done) / (1 - _WARM_UP))
        flat -= rate * (mean / scale + schedule.decay * flat)
    for last in parameters[-3:]:
        last *= spread
    return Perceptron(tuple(part.astype(float) for part in parameters))


def gradients(
    parameters: list[Singles], rows: Singles, targets: Singles, limit: float
) -> list[Singles]:
    """The gradient of the rows' mean Huber loss, for each of the parameters."""
    *layers, outputs = _forward(parameters, rows)
    errors = np.clip(outputs - targets, -limit, limit) / len(rows)
    found = [rows.T @ errors]
    for depth in reversed(range(len(layers))):
        found += [errors.sum(axis=0), layers[depth].T @ errors]
        if depth:
            errors = (errors @ parameters[2 * depth].T) * (layers[depth] > 0)
    return found[::-1]


def _forward(parameters: list[NDArray[Any]], rows: NDArray[Any]) -> list[NDArray[Any]]:
    """The inputs, each hidden layer's values, and the outputs."""
    *hidden, weights, biases, linear = parameters
    layers = [rows]
    for slopes, offsets in zip(hidden[::2], hidden[1::2]):
        layers.append(np.maximum(layers[-1] @ slopes + offsets, 0))
    return [*layers, layers[-1] @ weights + biases + rows @ linear]


def _initial(
    sizes: list[int], generator: np.random.Generator
) -> tuple[Singles, list[Singles]]:
    """All parameters in one vector, and views of it. The first outputs are all zero."""
    shapes = [shape for a, b in zip(sizes, sizes[1:]) for shape in ((a, b), (b,))]
    shapes.append((sizes[0], sizes[-1]))
    ends = np.cumsum([np.prod(shape) for shape in shapes])
    flat = np.zeros(ends[-1], dtype=np.float32)
    views = [part.reshape(shape) for part, shape in zip(np.split(flat, ends), shapes)]
    for weights in views[:-3:2]:
        weights[:] = generator.normal(size=weights.shape) / np.sqrt(len(weights))
    return flat, views
