"""How often a shift in level is named, in clean records and in shifted ones."""

import warnings

import numpy as np

import functs_bridge as fb
from functs_bridge import datasets

from .support import header, row

MODEL = fb.Model(engine="numpy", outliers="keep")
RECORDS = {
    "Adelaide demand": datasets.adelaide_demand,
    "Adelaide temperature": datasets.adelaide_temperature,
    "PM10": datasets.pm10,
    "El Niño": datasets.el_nino,
    "ECB yields": datasets.ecb_yields,
    "Australian mortality": datasets.australian_mortality,
}
LENGTHS, ENDS = (60, 120, 250, 500, 1000), 60


def main() -> None:
    header("Record", "Clean histories", "Named")
    for name, load in RECORDS.items():
        named = [is_named(history) for history in histories(load())]
        row(name, len(named), f"{sum(named)} ({np.mean(named):.1%})")
    header("Adelaide demand, times", "Named after 7 days", "14 days", "28 days")
    demand = datasets.adelaide_demand()
    for factor in (0.5, 0.7, 1.3, 1.5):
        rates = [
            np.mean([is_named(x) for x in shifted(demand, factor, days)])
            for days in (7, 14, 28)
        ]
        row(factor, *(f"{rate:.0%}" for rate in rates))


def histories(curves):
    """Stretches of each length, with their ends spread over the record."""
    for length in (x for x in LENGTHS if x <= len(curves)):
        for end in np.unique(np.linspace(length, len(curves), ENDS).astype(int)):
            yield curves[end - length : end]


def shifted(curves, factor, days):
    for end in np.linspace(365, len(curves), ENDS).astype(int):
        frame = curves[end - 365 : end].to_frame()
        frame.iloc[-days:] *= factor
        yield frame


def is_named(history) -> bool:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        MODEL.fit(history).forecast()
    return any(getattr(x.message, "code", "") == "shifted_level" for x in caught)
