"""A whole fit and one forecast, beside ftsa::farforecast and plain R."""

from dataclasses import replace

import numpy as np

import functs_bridge as fb

from .support import header, root_pm10, row, rscript, seconds


def main() -> None:
    pm10, demand = root_pm10(), fb.datasets.adelaide_demand()
    header(
        *("Work", "ftsa", "Plain R", "R engine", "NumPy engine"),
        *("R engine over plain R", "ftsa over R engine", "ftsa over NumPy engine"),
    )
    measure("PM10, 182 curves", pm10, None, rounds=7, repeats=15)
    measure("the same, with a 90% band", pm10, 90, rounds=3, repeats=35)
    measure("Adelaide demand, 3,556 curves", demand, None, rounds=3, repeats=9)


def measure(
    title: str, curves: fb.Curves, level: int | None, rounds: int, repeats: int
) -> None:
    """All four take turns, so that a change in the machine's speed meets them alike."""
    # Plain R and ftsa have no seasonal means, so none are fitted here either.
    model = fb.Model(fb.VAR(max_order=5), basis=fb.BSpline(24), season=None)
    fit = model.fit(curves)
    choice, ftsa_kind = (fit.order, fit.n_components), "ftsa-band" if level else "ftsa"

    def ours(engine: str) -> float:
        chosen = replace(model, engine=engine)
        return seconds(lambda: chosen.fit(curves).forecast(level=level))

    slow, quick = [], []
    with (
        rscript("speed.R", curves, "plain", *choice) as plain_r,
        rscript("speed.R", curves, ftsa_kind, *choice) as farforecast,
    ):
        for _ in range(rounds):
            slow.append(farforecast())
            turns = [(plain_r(), ours("r"), ours("numpy")) for _ in range(repeats + 2)]
            quick += turns[2:]
    ftsa, (plain, in_r, in_numpy) = np.median(slow), np.median(quick, axis=0)
    row(
        title,
        f"{ftsa:.3g} s",
        *(f"{1000 * time:.3g} ms" for time in (plain, in_r, in_numpy)),
        f"{in_r / plain:.2f}",
        *(f"{ftsa / time:,.0f}" for time in (in_r, in_numpy)),
    )
