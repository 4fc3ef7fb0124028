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


@pytest.fixture(scope="module")
def newer(tmp_path_factory):
    """A file with the parts that the first one lacks."""
    curves, wind = (fb.simulate(131, grid=4, seed=seed) for seed in (0, 1))
    model = fb.Model(fb.Auto(), transform="asinh", engine="numpy")
    path = tmp_path_factory.mktemp("saved") / "auto.fb"
    model.fit(curves[:130], {"wind": fb.Covariate(wind, lag=0)}).save(path)
    return path


def with_field(place, value):
    def edit(content):
        document = json.loads(content)
        *path, name = [int(key) if key.isdigit() else key for key in place.split(".")]
        rule = document["fit"]["estimate"]["rule"]
        reduce(lambda node, key: node[key], path, rule)[name] = value
        return json.dumps(document)

    return edit


def with_part(part):
    def edit(content):
        buffer = io.BytesIO()
        np.save(buffer, np.load(io.BytesIO(content))[part])
        return buffer.getvalue()

    return edit


def assert_refused(folder, member, edit, saved=SAVED):
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(folder / "new.fb", "w") as new:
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
    assert_refused(tmp_path, "model.json", with_field(place, value))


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
    assert_refused(tmp_path, f"fit.estimate.rule.{place}.npy", with_part(np.s_[:-1]))


@pytest.mark.parametrize(
    "place, value",
    [
        ("direct", None),
        ("later_weights", None),
        ("direct.reliability", 3),
        ("design.softening", 0),
        ("design.slopes", None),
        ("generations.0.learners.1.others", []),
    ],
)
def test_an_edited_field_of_a_newer_file_is_refused(tmp_path, newer, place, value):
    assert_refused(tmp_path, "model.json", with_field(place, value), newer)


@pytest.mark.parametrize(
    "place", ["later_weights", "direct.coefficients", "direct.mean", "design.profiles"]
)
def test_an_array_with_a_column_less_is_refused(tmp_path, newer, place):
    member = f"fit.estimate.rule.{place}.npy"
    assert_refused(tmp_path, member, with_part(np.s_[..., :-1]), newer)
