"""The summary's rows on the experts."""

import numpy as np

from ...utils.arrays import Floats
from .loss import Loss

_STALE = 0.25  # the growth of the history at which a new fit is advised


def summary_rows(
    names: tuple[str, ...],
    weights: Floats,
    errors: Floats,
    loss: Loss,
    trained: int | None,
    count: int,
) -> list[tuple[str, str]]:
    """Each expert's weight and past error, as titles and their text.

    `errors` are (curves, points, experts). The trees and networks were `trained` on
    that many of the history's `count` curves, or None where there are none.
    """
    seen = ~np.isnan(errors).any(axis=2)
    lines = [f"{name:<17}{weight:>5.0%}" for name, weight in zip(names, weights)]
    heading = "Prior weights, since no past forecast can be judged yet"
    if seen.any():
        measure, power = ("MSE", 2) if loss == "squared" else ("MAE", 1)
        heading = (
            f"Weight, and one-step {measure} on {seen.any(axis=1).sum()} unseen "
            "curve(s), on the model's scale"
        )
        losses = (np.abs(errors[seen]) ** power).mean(axis=0)
        lines = [f"{line}  {value:.4g}" for line, value in zip(lines, losses)]
    rows = [("Experts", heading), *(("", line) for line in lines)]
    if trained is not None and count > (1 + _STALE) * trained:
        advice = (
            f"The trees and networks have not seen the last {count - trained} curves, "
            "since updates leave them as they are. Fit the model again."
        )
        rows.append(("Note", advice))
    return rows
