"""Publishers' own files, which are kept outside the project."""

import json
import os
from pathlib import Path

import numpy as np
import pytest

from functs_bridge import read_curves
from functs_bridge.curves.labels import show

if "FUNCTS_BRIDGE_OUTSIDE_DATA" in os.environ:
    FOLDER = Path(os.environ["FUNCTS_BRIDGE_OUTSIDE_DATA"], "files")
    EXPECTED = json.loads((FOLDER / "expected.json").read_text(encoding="utf-8"))

    @pytest.mark.filterwarnings("error")
    @pytest.mark.parametrize("name", EXPECTED)
    def test_an_export_matches_the_parser_written_for_it_alone(name):
        expected = EXPECTED[name]
        curves = read_curves(FOLDER / name, **expected["options"])
        labels = [show(label) for label in curves.index]
        assert list(curves.values.shape) == expected["shape"]
        assert [labels[0], labels[-1]] == [expected["first"], expected["last"]]
        assert np.isnan(curves.values).sum() == expected["missing"]
        assert np.nansum(curves.values) == pytest.approx(expected["total"], abs=1e-3)
        sample = curves.values[labels.index(expected["sample_curve"])]
        assert sample[:3].tolist() == expected["sample_start"]
