"""`Auto`'s two neural networks, and the small perceptron that both are made of.

scikit-learn's perceptron has neither the absolute loss nor a linear term. This one also
keeps a saved model to plain arrays.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...utils.arrays import Floats
from ...utils.quadrature import hats
from .features import Features, local_means
from .weights import Loss

_Singles = NDArray[np.float32]  # Single precision is twice as fast to train on.


class _Settings(NamedTuple):
    hidden: tuple[int, ...]  # the units in each hidden layer
    batch: int  # the rows in each step of training
    decays: tuple[float, ...]  # AdamW's weight decay, for each network of a committee
    steps: int = 0

    def adapted(self, count: int, pooled: bool) -> "_Settings":
        """These settings for `count` curves, with a step of training for each."""
        if not pooled:
            return self._replace(steps=count)
        decays = tuple(_POOLED_DECAY * decay for decay in self.decays)
        return self._replace(steps=int(_POOLED_STEPS * count), decays=decays)


# All of these settings are tuned.
_POINT_NETWORK = _Settings(hidden=(64, 32), batch=256, decays=(2.5, 0.8))
_CURVE_NETWORK = _Settings(hidden=(128,), batch=64, decays=(3.0, 1.2))
# Related series repeat one date's weather, so their curves say less than they seem to.
# Their networks take this share of the steps, and this multiple of the decay.
_POOLED_STEPS, _POOLED_DECAY = 0.5, 2.5
_PLACES = 12  # This many bumps tell the point network where on the curve a point lies.
_LOCAL_MEANS = 12  # The curve network sees a curve as this many local means.
_RATE = 3e-3  # The learning rate rises to this, and then falls to zero.
_WARM_UP = 0.1  # It rises over this share of the steps.
_MOMENTUM, _SQUARES_MOMENTUM = 0.9, 0.99  # Adam's beta 1 and beta 2
# The loss grows linearly past this error, in the targets' standard deviations.
_HUBER_LIMITS = {"squared": 3.0, "absolute": 0.1}


def fit_point_network(
    features: Features, changes: Floats, loss: Loss, seed: int, pooled: bool
) -> "PointNetwork":
    """Train the point networks. If `pooled`, the curves come from many series."""
    rows, targets = _point_rows(features), changes.reshape(-1, 1)
    settings = _POINT_NETWORK.adapted(len(changes), pooled)
    first, *others = _train_committee(rows, targets, settings, loss, seed)
    return PointNetwork(first, tuple(others))


def fit_curve_network(
    features: Features, changes: Floats, loss: Loss, seed: int, pooled: bool
) -> "CurveNetwork":
    """Train the curve networks. If `pooled`, the curves come from many series."""
    rows = _curve_rows(features)
    settings = _CURVE_NETWORK.adapted(len(changes), pooled)
    first, *others = _train_committee(rows, changes, settings, loss, seed)
    return CurveNetwork(first, tuple(others))


@dataclass(frozen=True, eq=False)
class _Committee:
    """Perceptrons whose outputs are averaged."""

    network: "Perceptron"
    others: tuple["Perceptron", ...] = ()

    def _mean_output(self, rows: Floats) -> Floats:
        outputs = [network(rows) for network in (self.network, *self.others)]
        mean: Floats = np.mean(outputs, axis=0)
        return mean


class PointNetwork(_Committee):
    """Forecasts one reading at a time, with the same weights for all points."""

    name = "point network"

    def forecast(self, features: Features, local: Floats) -> Floats:
        """The changes from the baseline, in the shape of the `local` regression's."""
        return self._mean_output(_point_rows(features)).reshape(local.shape)


class CurveNetwork(_Committee):
    """Forecasts the whole curve at once, with one output for each point."""

    name = "curve network"

    def forecast(self, features: Features, local: Floats) -> Floats:
        """The changes from the baseline, in the shape of the `local` regression's."""
        return self._mean_output(_curve_rows(features))


def _point_rows(features: Features) -> Floats:
    """A row for each curve and point: its features, and its place on the curve."""
    places = hats(features.baseline.shape[1], _PLACES)
    standardised = (places - places.mean(axis=0)) / places.std(axis=0)
    return features.by_point(standardised).reshape(features.baseline.size, -1)


def _curve_rows(features: Features) -> Floats:
    """A row for each curve. The last curve is seen in twice the detail of the rest."""
    last, *others = np.moveaxis(features.pointwise[..., : features.n_main], -1, 0)
    means = [local_means(curves, _LOCAL_MEANS) for curves in others]
    return np.hstack([features.whole, local_means(last, 2 * _LOCAL_MEANS), *means])


@dataclass(frozen=True, eq=False)
class Perceptron:
    """Rectified hidden layers, beside a linear term from the inputs to the outputs."""

    # Each layer's weights and biases in turn, and last the linear term's weights.
    parameters: tuple[Floats, ...]

    def __call__(self, rows: Floats) -> Floats:
        outputs: Floats = _forward(list(self.parameters), rows)[-1]
        return outputs


def _train_committee(
    rows: Floats, targets: Floats, settings: _Settings, loss: Loss, seed: int
) -> list[Perceptron]:
    """Train a network for each weight decay, each from random numbers of its own."""
    generator, inputs = np.random.default_rng(seed), rows.astype(np.float32)
    return [
        _train(inputs, targets, settings, decay, loss, generator)
        for decay in settings.decays
    ]


def _train(
    rows: _Singles,
    targets: Floats,
    settings: _Settings,
    decay: float,
    loss: Loss,
    generator: np.random.Generator,
) -> Perceptron:
    """Fit a network by AdamW (Loshchilov and Hutter 2019)."""
    spread = float(targets.std()) or 1.0
    outputs = (targets / spread).astype(np.float32)
    sizes = [rows.shape[1], *settings.hidden, targets.shape[1]]
    flat, parameters = _initial(sizes, generator)
    mean, squares = np.zeros_like(flat), np.zeros_like(flat)
    batches = generator.integers(len(rows), size=(settings.steps, settings.batch))
    for step, batch in enumerate(batches, start=1):
        parts = _gradients(parameters, rows[batch], outputs[batch], _HUBER_LIMITS[loss])
        gradient = np.concatenate([part.ravel() for part in parts])
        mean += (1 - _MOMENTUM) * (gradient - mean)
        squares += (1 - _SQUARES_MOMENTUM) * (gradient**2 - squares)
        scale = np.sqrt(squares / (1 - _SQUARES_MOMENTUM**step)) + 1e-7
        done = step / (settings.steps + 1)
        rate = _RATE * min(done / _WARM_UP, (1 - done) / (1 - _WARM_UP))
        flat -= rate * (mean / scale + decay * flat)
    for last in parameters[-3:]:  # These three give the outputs their scale again.
        last *= spread
    return Perceptron(tuple(part.astype(float) for part in parameters))


def _gradients(
    parameters: list[_Singles], rows: _Singles, targets: _Singles, limit: float
) -> list[_Singles]:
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
) -> tuple[_Singles, list[_Singles]]:
    """The starting parameters as one vector, and as views of it. They output zero."""
    shapes = [shape for a, b in zip(sizes, sizes[1:]) for shape in ((a, b), (b,))]
    shapes.append((sizes[0], sizes[-1]))
    ends = np.cumsum([np.prod(shape) for shape in shapes])
    flat = np.zeros(ends[-1], dtype=np.float32)
    views = [part.reshape(shape) for part, shape in zip(np.split(flat, ends), shapes)]
    for weights in views[:-3:2]:
        weights[:] = generator.normal(size=weights.shape) / np.sqrt(len(weights))
    return flat, views
