import os
from pathlib import Path

import numpy as np
import pytest

from functs_bridge import paper

# The temperatures may not be shipped, so their tests need a folder from outside.
OUTSIDE_DATA = os.environ.get("FUNCTS_BRIDGE_OUTSIDE_DATA")
collect_ignore = [] if OUTSIDE_DATA else ["test_table_7_1_temperatures.py"]


@pytest.fixture(scope="session")
def pm10_cells():
    """Section 7's cells by engine, with FPEX if the temperatures are at hand."""
    file = Path(OUTSIDE_DATA, "data", "graz_2010.csv") if OUTSIDE_DATA else None
    return {engine: paper.pm10(file, engine=engine) for engine in ("r", "numpy")}


@pytest.fixture(scope="session")
def fourier():
    """Simulated curves' coefficients on 1, sqrt(2) sin, sqrt(2) cos and so on."""

    def coefficients(values, count):
        waves = np.fft.rfft(values[:, :-1], norm="forward")[:, : count // 2 + 1]
        result = np.empty((len(values), count))
        result[:, 0] = waves[:, 0].real
        result[:, 1::2] = -np.sqrt(2) * waves[:, 1:].imag
        result[:, 2::2] = np.sqrt(2) * waves[:, 1:].real
        return result

    return coefficients


@pytest.fixture(scope="session")
def true_forecasts():
    """The one-step forecasts of the last coefficients, by a FAR's own operators."""

    def forecasts(process, coefficients, count):
        return sum(
            coefficients[-count - lag : -lag] @ operator.T
            for lag, operator in enumerate(process.ar, 1)
        )

    return forecasts
