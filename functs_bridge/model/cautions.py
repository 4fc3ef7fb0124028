"""Warnings, at a fit, of a predictor that does not suit the options or the labels."""

from ..curves import labels
from ..errors import warn
from ..forecasting.estimate import Estimate
from ..predictors import Naive, Predictor
from ..preprocessing.seasons import SeasonOption

_TOLERATED_SKIPS = 0.05  # of the curves, which is more than a market's holidays


def warn_of_unused_season(predictor: Predictor, season: SeasonOption) -> None:
    """Warn if a `predictor` that has no seasonal means was asked for a `season`."""
    # Naive stands beside other predictors as their benchmark, with their options.
    if season not in ("auto", None) and not isinstance(predictor, Naive):
        warn(
            f"{type(predictor).__name__} forecasts the readings as they are, so "
            f"season={season!r} has no effect. Leave it out, or use "
            "Scorewise('arima') or Auto for a trend with a season."
        )


def warn_of_skipped_steps(estimate: Estimate) -> None:
    """Warn if a trend was measured by rows that are not evenly spaced in time."""
    if estimate.rule.error_growth(1) is None:  # not a rule for trends
        return
    index = estimate.curves.index
    count, unit = labels.skipped(index)
    if count > _TOLERATED_SKIPS * len(index):
        warn(
            f"the labels skip {count} {unit}, but rows count as consecutive, so any "
            "trend comes out too steep. Add a blank row for each missing label, or use "
            "a stretch with none missing."
        )
