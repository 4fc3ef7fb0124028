"""A saved Auto is checked at load, even where only bands and updates would read it."""

import io
import json
import zipfile
from functools import reduce
from pathlib import Path

import numpy as np
import pytest

import functs_bridge as fb

SAVED = Path(__file__).parents[1] / "persistence" / "version_1" / "auto.fb"


def assert_refused(folder, member, edit):
    with zipfile.ZipFile(SAVED) as old, zipfile.ZipFile(folder / "new.fb", "w") as new:
        assert member in old.namelist()
        for name in old.namelist():
            content = old.read(name)
            new.writestr(name, edit(content) if name == member else content)
    with pytest.raises(fb.DataError, match="damaged"):
        fb.load(folder / "new.fb")


@pytest.mark.parametrize(
    "place, value",
    [
        ("checkpoint.classical.1.on_readings", True),
        ("checkpoint.classical.3.on_readings", False),
        ("checkpoint.classical.0.rule.order", 3),
        ("checkpoint.classical.0.name", "x"),
        ("checkpoint.classical", []),
        ("checkpoint.regression", None),
        ("checkpoint.size", 70),
        ("checkpoint.size", 1000),
        ("generations.0.learners", []),
        ("generations.0.size", 100),
        ("design", None),
        ("design.unit", 0),
        ("start", 3),
        ("forgotten", -1),
        ("forgotten", 5),
    ],
)
def test_an_edited_field_is_refused(tmp_path, place, value):
    def edit(content):
        document = json.loads(content)
        *path, name = [int(key) if key.isdigit() else key for key in place.split(".")]
        rule = document["fit"]["estimate"]["rule"]
        reduce(lambda node, key: node[key], path, rule)[name] = value
        return json.dumps(document)

    assert_refused(tmp_path, "model.json", edit)


@pytest.mark.parametrize(
    "place",
    [
        "checkpoint.classical.1.rule.coefficients",
        "checkpoint.regression.gram",
        "classical.0.rule.weights",
        "generations.0.learners.1.network.parameters.0",
    ],
)
def test_an_array_with_a_row_less_is_refused(tmp_path, place):
    def edit(content):
        buffer = io.BytesIO()
        np.save(buffer, np.load(io.BytesIO(content))[:-1])
        return buffer.getvalue()

    assert_refused(tmp_path, f"fit.estimate.rule.{place}.npy", edit)
