"""Everything public is documented. An override may inherit its docstring."""

import inspect
import re
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
TOOL = runpy.run_path(str(ROOT / "tools" / "record_release.py"))
MEMBERS = dict(TOOL["public_members"]())
PROPERTIES = [name for name, thing in MEMBERS.items() if isinstance(thing, property)]
OURS = {
    name: thing
    for name, thing in MEMBERS.items()
    if callable(thing) and thing.__module__.startswith("functs_bridge")
}


@pytest.mark.parametrize("name", PROPERTIES)
def test_a_property_says_what_it_holds(name):
    assert inspect.getdoc(MEMBERS[name])


@pytest.mark.parametrize("name", OURS)
def test_the_docstring_types_each_argument_and_the_result(name):
    thing = OURS[name]
    text, taken = inspect.getdoc(thing), TOOL["arguments"](thing)
    assert text
    described = {
        word
        for names in re.findall(r"^([\w, ]+) : \S", text, re.M)
        for word in names.split(", ")
    }
    assert {*taken["positional"], *taken["named"]} - {"self"} <= described
    if not inspect.isclass(thing):
        result = inspect.signature(thing).return_annotation
        assert result in (None, "None") or re.search(r"(Returns|Yields)\n---", text)
