"""A saved model that was edited is refused at load, or works in full."""

import io
import json
import tempfile
import zipfile
from dataclasses import replace
from functools import cache, reduce
from operator import getitem
from pathlib import Path

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import functs_bridge as fb

FILES = sorted(Path(__file__).with_name("version_1").glob("*.fb"))
VALUES = [
    None,
    True,
    0,
    -1,
    3,
    10**12,
    1.5,
    "",
    "x",
    [],
    [1],
    ["x"],
    {},
    {"type": "x"},
]
ARRAY_EDITS = {
    "a row less": lambda array: array[:-1],
    "a column less": lambda array: array[..., :-1],
    "flat": np.ravel,
    "deeper": lambda array: array[None],
    "a number": lambda array: np.array(1.0),
    "missing": lambda array: array * np.nan,
    "infinite": lambda array: array + np.inf,
    "text": lambda array: array.astype(str),
    "complex": lambda array: array + 1j,
}


@cache
def members(path, saved_again=False):
    with tempfile.TemporaryDirectory() as folder:
        if saved_again:
            fb.load(path).save(path := Path(folder, "again.fb"))
        with zipfile.ZipFile(path) as archive:
            return {name: archive.read(name) for name in archive.namelist()}


def load(content):
    with tempfile.TemporaryDirectory() as folder:
        with zipfile.ZipFile(Path(folder, "edited.fb"), "w") as archive:
            for name, data in content.items():
                archive.writestr(name, data)
        return fb.load(Path(folder, "edited.fb"), engine="numpy")


def fields(node, place=("fit",)):
    """The place of every field of every record."""
    keys = node if isinstance(node, dict) else range(len(node))
    for key in keys:
        if isinstance(key, str):
            yield (*place, key)
        if isinstance(node[key], (dict, list)) and (key != "values" or "grid" in node):
            yield from fields(node[key], (*place, key))


def draw_field(data):
    content = members(data.draw(st.sampled_from(FILES)), data.draw(st.booleans()))
    document = json.loads(content["model.json"])
    *path, name = data.draw(st.sampled_from(list(fields(document["fit"]))))
    return content, document, reduce(getitem, path, document), name


def refused_or_whole(content):
    try:
        fit = load(content)
    except fb.DataError:
        return
    forecast = fit.forecast(2, 80)
    assert np.isfinite(forecast.to_frame()["mean"]).all() and fit.summary()
    assert fit.scores.shape == (len(fit.curves), len(fit.components))
    assert len(fit.update(forecast.mean[:1]).curves) == len(fit.curves) + 1


@settings(max_examples=200)
@given(st.data())
def test_a_missing_field_is_refused(data):
    content, document, record, name = draw_field(data)
    assume(name != "frequency")  # Labels need none.
    del record[name]
    with pytest.raises(fb.DataError, match="damaged"):
        load(content | {"model.json": json.dumps(document)})


@settings(max_examples=300)
@given(st.data(), st.sampled_from(VALUES))
def test_a_changed_field_is_refused_or_harmless(data, value):
    content, document, record, name = draw_field(data)
    old, record[name] = record[name], value
    content = content | {"model.json": json.dumps(document)}
    shapes = [isinstance(x, (list, dict)) for x in (old, value)]
    if None not in (old, value) and shapes[0] != shapes[1]:
        with pytest.raises(fb.DataError):
            load(content)
    refused_or_whole(content)


@settings(max_examples=200)
@given(st.data(), st.sampled_from(FILES), st.sampled_from(list(ARRAY_EDITS)))
def test_a_changed_array_is_refused_or_harmless(data, path, edit):
    content, buffer = members(path, saved_again=True), io.BytesIO()
    # Readings and covariates may be missing, so that edit leaves a valid file.
    optional = ("values.npy", "columns.npy") if edit == "missing" else ()
    names = [x for x in content if x.endswith(".npy") and not x.endswith(optional)]
    name = data.draw(st.sampled_from(names))
    np.save(buffer, ARRAY_EDITS[edit](np.load(io.BytesIO(content[name]))))
    refused_or_whole(content | {name: buffer.getvalue()})


def test_a_field_from_a_later_release_is_not_ignored():
    document = json.loads(members(FILES[0])["model.json"])
    document["fit"]["model"]["later"] = 1
    with pytest.raises(fb.DataError, match="newer release"):
        load(members(FILES[0]) | {"model.json": json.dumps(document)})


def test_a_fit_that_would_not_load_is_not_saved(tmp_path):
    fit = fb.load(FILES[0])
    broken = replace(fit._estimate, scores=fit._estimate.scores * np.nan)
    with pytest.raises(fb.DataError, match="would not load"):
        fb.Fit(fit.model, broken).save(tmp_path / "model.fb")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("edit", ["missing", "infinite"])
def test_an_array_that_only_bands_would_read_is_checked_too(edit):
    content, buffer = members(FILES[0].with_name("auto.fb")), io.BytesIO()
    name = "fit.estimate.rule.generations.0.learners.0.leaves.npy"
    np.save(buffer, ARRAY_EDITS[edit](np.load(io.BytesIO(content[name]))))
    with pytest.raises(fb.DataError, match="leaves.*not finite"):
        load(content | {name: buffer.getvalue()})
