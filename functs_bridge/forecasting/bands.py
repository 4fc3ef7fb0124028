"""Algorithm 4: prediction bands from past forecast errors."""

import math

import numpy as np

from ..errors import option, warn
from ..utils.arrays import Floats
from ..utils.choices import Band
from ..utils.quadrature import bridge_gaps
from ..utils.text import counted
from .estimate import Estimate
from .quantiles import pool_quantiles
from .volatility import FEWEST_ERRORS, FLOOR, SPIKE, Scaled, standardise

# A band runs away once it is this many times the widest range of any point from the
# history. That is a judgement: a trend may well go on for a range or two.
_FAR_OUT = 3
# Under the log, it does so at this multiple of the highest reading or forecast.
_TOO_HIGH = 3
# Judgements: the independent errors that can check a band's width, and how often the
# past curves should be expected to have passed a quantile.
_FEWEST_INDEPENDENT, _RAREST = 2.0, 0.5
# A judgement too: a curve's errors go together, and count as only so many.
_INDEPENDENT_IN_A_CURVE = 4


def errors_needed(level: float) -> int:
    """The fewest errors of which one is the ceil((M + 1) level)-th smallest."""
    return max(math.ceil(level / (100 - level) - 1e-9), FEWEST_ERRORS)


def half_widths(
    errors: Floats, grid: Floats, levels: tuple[float, ...], band: Band, step: int
) -> Floats:
    """How far each band extends below and above the forecast, (levels, 2, points).

    `errors` are (curves, points), oldest first, from `step` steps ahead, with NaN for
    missing readings.
    """
    if band == "paper":
        return _as_in_paper(errors, grid, levels)
    scaled = standardise(errors, grid, step)
    if band == "pointwise":
        xi = _pointwise(scaled, levels)[:, None]
    else:
        lowest = np.fmin.reduce(scaled.errors, axis=1)
        highest = np.fmax.reduce(scaled.errors, axis=1)
        sides = np.maximum([-lowest, highest], 0)
        constants = _asymmetric if band == "asymmetric" else _uniform
        xi = constants(sides, levels)[:, :, None]
    return np.broadcast_to(xi * scaled.gamma, (len(levels), 2, len(grid)))


def _ranks(count: int, levels: tuple[float, ...]) -> list[int]:
    """Conformal ranks: a new error is as likely to fall in any of M + 1 gaps."""
    ranks = (math.ceil((count + 1) * level / 100 - 1e-9) for level in levels)
    return [min(rank, count) - 1 for rank in ranks]


def _as_in_paper(errors: Floats, grid: Floats, levels: tuple[float, ...]) -> Floats:
    """Algorithm 4 to the letter: plain standard deviations, and a plain quantile."""
    enough = np.count_nonzero(~np.isnan(errors), axis=0) > 1
    spread = np.full(len(grid), np.nan)
    spread[enough] = np.nanstd(errors[:, enough], axis=0, ddof=1)
    gamma = np.nan_to_num(bridge_gaps(spread[None], grid)[0])
    gamma = np.maximum(gamma, FLOOR * gamma.max()) if gamma.any() else gamma + 1
    suprema = np.fmax.reduce(np.abs(errors) / gamma, axis=1)
    xi = np.quantile(suprema, np.divide(levels, 100), method="inverted_cdf")
    return np.broadcast_to(xi[:, None, None] * gamma, (len(levels), 2, len(grid)))


def _uniform(sides: Floats, levels: tuple[float, ...]) -> Floats:
    """One constant, from each error's largest size below and above, (2, curves)."""
    suprema = np.sort(sides.max(axis=0))
    constants: Floats = suprema[_ranks(len(suprema), levels), None]
    return constants


def _asymmetric(sides: Floats, levels: tuple[float, ...]) -> Floats:
    """Two constants in the ratio of the errors' typical size below and above."""
    usual = np.quantile(sides.max(axis=0), 0.9) or np.inf
    shape = np.sqrt(np.mean(np.minimum(sides, SPIKE * usual) ** 2, axis=1))
    shape = np.maximum(shape, FLOOR * shape.max()) if shape.any() else shape + 1
    suprema = np.sort((sides / shape[:, None]).max(axis=0))
    return np.outer(suprema[_ranks(len(suprema), levels)], shape)


def _pointwise(scaled: Scaled, levels: tuple[float, ...]) -> Floats:
    """Quantiles of the errors' sizes, which each point shares with its neighbours."""
    # As in `_ranks`, a new error counts as one more among the past ones.
    count = _INDEPENDENT_IN_A_CURVE * len(scaled.errors)
    shares = tuple(min(level / 100 * (count + 1) / count, 1) for level in levels)
    return pool_quantiles(scaled._replace(errors=np.abs(scaled.errors)), shares)


def warn_if_few_errors(counts: Floats, quantiles: tuple[float, ...]) -> None:
    """Warn of a band or quantiles that the history hardly supports.

    `counts` say how many of each step's past errors are independent.
    """
    first = counts[np.argmax(counts > 0)]
    tail = min((min(share, 1 - share) for share in quantiles), default=1.0)
    if 0 < first and (first + 1) * tail < _RAREST:
        warn(
            f"a quantile that is passed {tail:.2%} of the time lies beyond what "
            f"{first:.0f} past errors show, and may be too near the middle. Give a "
            "longer history, or ask for less extreme quantiles.",
            code="few_errors",
        )
    are_few = (counts > 0) & (counts < _FEWEST_INDEPENDENT)
    if are_few.any():
        warn(
            f"from step {np.argmax(are_few) + 1} on, the history holds under two "
            "independent errors. The uncertainty there is built up from nearer steps, "
            "and is too small if the model is wrong about the long run. Give a longer "
            "history, or lower the horizon.",
            code="few_errors",
        )


def warn_if_far_out(estimate: Estimate, bounds: Floats, band: Band) -> None:
    """Warn of bands that run away from the history, as only later steps can.

    `bounds` are (levels, 2, h, points), on the data's scale.
    """
    if not len(bounds) or bounds.shape[2] == 1:
        return
    low, high = estimate.readings.min(axis=0), estimate.readings.max(axis=0)
    room = _FAR_OUT * (high - low).max()
    limits = np.array([low.min() - room, high.max() + room])
    floor, ceiling = estimate.preparation.back(limits)
    lower, upper = bounds[-1]
    far = (lower.min(axis=1) < floor) | (upper.max(axis=1) > ceiling)
    if np.allclose(low, high, rtol=1e-9, atol=0) or not far.any():
        return
    cure = "Lower the horizon, or choose a smaller model."
    if band == "paper":
        cure = (
            f"{option('band', 'paper')} follows early estimates of the model even "
            "where they explode. Use the default band, or lower the horizon."
        )
    warn(
        f"from {counted(int(np.argmax(far)) + 1, 'step')} ahead the band runs far "
        f"outside anything in the history, and says little. {cure}",
        code="wide_band",
    )


def warn_if_too_high(
    estimate: Estimate, mean: Floats, bounds: Floats, at: Floats
) -> None:
    """Warn of points, `at` which the log has blown a band up, as at the oldest ages."""
    if not len(bounds) or estimate.preparation.transform != "log":
        return
    highest, upper = np.nanmax(estimate.curves.values), bounds[-1, 1].max(axis=0)
    points = at[upper > _TOO_HIGH * max(highest, mean.max())]
    if len(points):
        warn(
            f"the band reaches {upper.max():.3g}, where no reading passed "
            f"{highest:.3g}, and says little at {counted(len(points), 'point')} from "
            f"{points[0]:g} to {points[-1]:g}. Their errors are large, and the log "
            "multiplies them. Leave those points out, or set a ceiling with "
            f"{option('bounds')}.",
            code="wide_band",
        )
