"""The trees and networks that the series of a panel share.

Each series is measured in its own unit, so that all look alike to the learners. These
are trained twice, as for one series: up to a first date, to be tested on the curves
after it, and up to the panel's end. A series gets only learners that have seen nothing
after its own last curve, of any series.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...curves.labels import day_numbers
from ...utils.arrays import Floats, Ints
from ..history import History, Known
from .design import FEWEST_CURVES, MOST_EXAMPLES, Design, example_rows, unscaled_design
from .experts import (
    FlexibleExperts,
    Learners,
    TrainedLearners,
    fit_local,
    regression_on,
    train,
)
from .features import WEEK, Inputs, inputs_at, join_features
from .weights import Loss, first_held_out

# What series must have in common to get the same features: the kind of their labels,
# their number of points, their covariates' names, and how many channels those make.
_Kind = tuple[str, int, tuple[str, ...], int]
_DesignMaker = Callable[[History], Design | None]

_ORDER = 2 * WEEK  # The features' window. Four weeks did no better, and take longer.

# These limits are judgements.
_MOST_EXAMPLES = 2 * MOST_EXAMPLES  # A sample of this many curves bounds the time.
_FEWEST_EXAMPLES = 46  # As many as the shortest series that has learners of its own.
_LARGEST_CHANGE = 10.0  # In a series' unit, so that its spikes cannot spoil the others.
_LATE = 28  # A series that ends at most this many curves before most is still current.


def train_pools(
    histories: Sequence[History], loss: Loss, seed: int
) -> tuple["Pool", ...]:
    """Train learners for the commonest kind of series, with covariates and without.

    Those without learn from all series, and serve a short one whose covariates differ.
    """
    count = max(map(_length, histories), default=0)
    having = [history for history in histories if history.covariate_names]
    pools = []
    for series, with_covariates in ((having, True), (histories, False)):
        design_of = partial(_design_of, count=count, with_covariates=with_covariates)
        kinds: dict[_Kind, list[History]] = {}
        for history, design in _members(series, design_of):
            kinds.setdefault(_kind(history, design), []).append(history)
        if kinds:
            kind = max(kinds, key=lambda kind: sum(map(len, kinds[kind])))
            pools.append(_train_pool(kind, kinds[kind], design_of, loss, seed))
    return tuple(pool for pool in pools if pool is not None)


@dataclass(frozen=True, eq=False)
class Pool:
    """Learners that were trained on many series of one kind.

    Attributes
    ----------
    kind : what a series must have in common with those
    design : one series', whose window and features' scales are those of all
    ends : the time of the last curve that each generation may have seen, in order
    generations : the learners as trained up to each of those times
    n_examples : how many curves the last generation learnt from
    """

    kind: _Kind
    design: Design
    ends: tuple[float, float]
    generations: tuple[Learners, Learners]
    n_examples: int

    def __post_init__(self) -> None:
        """Try the learners, so that a damaged file is refused as it is loaded."""
        self.design.check()
        labels, points, *_ = self.kind
        columns = np.ones((1, self.design.channels.shape[1]))
        known = Known(columns)
        if labels == "days":
            known = Known(columns, np.zeros(1, dtype=np.intp), np.zeros(1))
        states = np.hstack([np.ones((1, 2 * points)), columns, np.zeros((1, 1))])
        features = self.design.features(Inputs([states] * WEEK, known))
        local = np.zeros(features.baseline.shape)
        early, late = (
            np.array([learner.forecast(features, local) for learner in learners])
            for learners in self.generations
        )
        if early.shape != late.shape or not np.isfinite(early + late).all():
            raise ValueError("the shared learners give no forecast")
        if self.ends[0] > self.ends[1] or self.n_examples < 1:
            raise ValueError("the shared learners' curves are out of order")

    def experts_for(self, history: History, loss: Loss) -> FlexibleExperts | None:
        """The flexible experts of one series, or None if these learners do not suit it.

        The first generation's size is the series' first held-out curve.
        """
        design = self._design_for(history)
        if design is None:
            return None
        times, wanted = _times(history), _first_held_out(history)
        early, late = (_size(history, end) for end in self.ends)
        start = max(wanted, early)
        held_out = len(history) - start
        if times[-1] < self.ends[0] or 2 * held_out < len(history) - wanted:
            return None  # It ended too early to test the learners on unseen dates.
        generations = [TrainedLearners(start, self.generations[0])]
        if times[-1] >= self.ends[1]:
            latest = TrainedLearners(max(start, late), self.generations[1])
            generations = [latest] if late <= start else [*generations, latest]
        regression = regression_on(design, history.head(start), loss)
        return FlexibleExperts(design, regression, tuple(generations))

    def _design_for(self, history: History) -> Design | None:
        """The shared design in this series' own units, if it is of the pool's kind."""
        shared, length = self.design, _length(history)
        with_covariates = len(shared.channels) > 0
        if history.covariate_names and not with_covariates and length >= FEWEST_CURVES:
            return None  # Learners of its own can use its covariates.
        own = _design_of(history, length, with_covariates) if length >= WEEK else None
        if own is None or _kind(history, own) != self.kind:
            return None
        return _with_shared(own, shared)


class _Member(NamedTuple):
    """A series that the learners are trained on."""

    history: History
    design: Design


def _members(histories: Iterable[History], design_of: _DesignMaker) -> list[_Member]:
    """Those series that have examples and are not constant."""
    designs = ((each, design_of(each)) for each in histories if _length(each) > WEEK)
    return [_Member(each, design) for each, design in designs if design is not None]


def _train_pool(
    kind: _Kind,
    histories: list[History],
    design_of: _DesignMaker,
    loss: Loss,
    seed: int,
) -> Pool | None:
    """Train both generations, unless the series have too few curves between them."""
    ends = _ends(histories)
    early, late = (
        _members((each.head(_size(each, end)) for each in histories), design_of)
        for end in ends
    )
    sample = _sample(early, seed)
    if sum(map(len, sample)) < _FEWEST_EXAMPLES:
        return None
    longest = max(early, key=lambda member: len(member.history)).design
    raw = [
        _with_shared(design, longest).unscaled(inputs_at(history, design.order, rows))
        for (history, design), rows in zip(early, sample)
        if len(rows)
    ]
    shared = longest.scaled_to(join_features(raw))
    generations = _train(early, shared, loss, seed), _train(late, shared, loss, seed)
    return Pool(kind, shared, ends, generations, sum(map(len, _sample(late, seed))))


def _train(members: list[_Member], shared: Design, loss: Loss, seed: int) -> Learners:
    """Train on a sample of the series' examples, each with its own local regression."""
    features, local, changes = [], [], []
    for (history, design), sample in zip(members, _sample(members, seed)):
        if not len(sample):
            continue
        rows = example_rows(history, design.order)
        regressors, targets = _with_shared(design, shared).examples(history, rows)
        targets = _bounded(targets)
        forecasts = _bounded(fit_local(regressors, targets, loss)[1])
        chosen = sample - rows[0]
        features.append(regressors[chosen])
        local.append(forecasts[chosen])
        changes.append(targets[chosen])
    examples = join_features(features), np.vstack(local), np.vstack(changes)
    return train(*examples, loss, seed, pooled=True)


def _sample(members: list[_Member], seed: int) -> list[Ints]:
    """Each series' rows in a random sample of all their examples."""
    rows = [example_rows(history, design.order) for history, design in members]
    counts = np.array(list(map(len, rows)), dtype=np.intp)
    chosen = np.random.default_rng(seed).permutation(counts.sum()) < _MOST_EXAMPLES
    return [own[kept] for own, kept in zip(rows, np.split(chosen, counts.cumsum()))]


def _ends(histories: list[History]) -> tuple[float, float]:
    """The times up to which the two generations are trained.

    The first is where the series would start their tests alone, as a median over all
    curves. The second is the earliest end of a current series, so that all may use it.
    """
    times = [_times(history) for history in histories]
    lengths = list(map(len, histories))
    splits = [own[_first_held_out(each) - 1] for own, each in zip(times, histories)]
    split = _weighted_median(splits, lengths)
    recent = _weighted_median([own[-_LATE - 1 :][0] for own in times], lengths)
    return split, float(min(own[-1] for own in times if own[-1] >= max(split, recent)))


def _weighted_median(values: list[float], counts: list[int]) -> float:
    return float(np.quantile(np.repeat(values, counts), 0.5, method="lower"))


def _bounded(changes: Floats) -> Floats:
    return np.clip(changes, -_LARGEST_CHANGE, _LARGEST_CHANGE)


def _design_of(history: History, count: int, with_covariates: bool) -> Design | None:
    """A series' design, in which its features and its changes are in the same unit."""
    design = unscaled_design(history, _ORDER, count, with_covariates)
    return None if design is None else replace(design, spread=design.unit)


def _with_shared(own: Design, shared: Design) -> Design:
    return replace(
        own,
        order=shared.order,
        annual=shared.annual,
        n_main=shared.n_main,
        slopes=shared.slopes,
        means=shared.means,
        factors=shared.factors,
    )


def _kind(history: History, design: Design) -> _Kind:
    channels = len(design.channels)
    names = tuple(dict.fromkeys(history.covariate_names)) if channels else ()
    return _labels(history), history.readings.shape[1], names, channels


def _labels(history: History) -> str:
    """Whether the labels are days, other dates, numbers such as years, or no times."""
    index = history.index
    if day_numbers(index) is not None:
        return "dates" if history.weekdays is None else "days"
    is_time = index.dtype.kind in "iuf" and index.is_monotonic_increasing
    return "numbers" if is_time and index[0] != 0 else "none"


def _times(history: History) -> Floats:
    """Each curve's time. Series whose labels are no times are taken to end together."""
    labels = _labels(history)
    if labels == "none":
        return np.arange(-len(history), 0, dtype=float)
    times = history.index if labels == "numbers" else day_numbers(history.index)
    return np.asarray(times, dtype=float)


def _size(history: History, end: float) -> int:
    """How many of the curves come no later than the time `end`."""
    return int(np.searchsorted(_times(history), end, side="right"))


def _length(history: History) -> int:
    return len(history) - history.first


def _first_held_out(history: History) -> int:
    """The curve from which this series would be tested alone."""
    return first_held_out(history, flexible=_length(history) >= FEWEST_CURVES)
