"""What the morning's readings do for the afternoon's forecast."""

import numpy as np

import functs_bridge as fb

from .accuracy import Series, all_series
from .support import header, row


def main() -> None:
    header("Series", "Afternoon MSE", "after a noon update", "Cut", "90% coverage")
    for series in all_series()[:2]:
        before, after, covered = np.mean(list(afternoons(series)), axis=0)
        cut = f"{1 - after / before:.0%}"
        row(series.title, f"{before:.5g}", f"{after:.5g}", cut, f"{100 * covered:.1f}")


def afternoons(series: Series):
    curves = series.curves
    late = curves.grid >= 12
    for i, origin in enumerate(range(len(curves) - series.n_test, len(curves))):
        if i % series.refit == 0:
            fit = fb.Model().fit(curves[:origin])
        else:
            fit = fit.update(curves[origin - 1 : origin])
        actual = curves.values[origin]
        updated = fit.forecast(level=90, partial=np.where(late, np.nan, actual))
        lower, upper = updated.lower(90).to_numpy(), updated.upper(90).to_numpy()
        errors = [
            (x.mean.to_numpy()[0] - actual)[late] for x in (fit.forecast(), updated)
        ]
        yield (
            *np.mean(np.square(errors), axis=1),
            ((lower <= actual) & (actual <= upper)).all(),
        )
