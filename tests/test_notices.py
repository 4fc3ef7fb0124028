"""Notices have listed codes, and name options as their reader types them."""

import ast
import pickle
import re
import warnings
from pathlib import Path

import pytest

import functs_bridge as fb
from functs_bridge.errors import naming_flags, option, warn
from functs_bridge.model.advice import _CHECKS
from functs_bridge.utils.parallel import run_tasks

PACKAGE = Path(fb.__file__).parent
REFERENCE = Path(__file__).parents[1] / "docs" / "notices.md"


def is_code(target):
    return isinstance(target, ast.Name) and target.id == "code"


def codes_in_the_source():
    codes = {*_CHECKS["fit"], *_CHECKS["forecast"]}
    for path in PACKAGE.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            is_keyword = isinstance(node, ast.keyword) and node.arg == "code"
            is_default = isinstance(node, ast.Assign) and is_code(node.targets[0])
            if (is_keyword or is_default) and isinstance(node.value, ast.Constant):
                codes.add(node.value.value)
    return codes


def test_the_reference_lists_every_code_and_no_other():
    listed = re.findall(r"^\| `(\w+)` \|", REFERENCE.read_text(), re.M)
    assert sorted(listed) == sorted(codes_in_the_source())


@pytest.mark.parametrize("kind", [fb.DataError, fb.DataWarning])
def test_a_code_survives_pickling(kind):
    copy = pickle.loads(pickle.dumps(kind("some text", code="gap")))
    assert (type(copy), str(copy), copy.code) == (kind, "some text", "gap")


def test_an_error_with_no_code_of_its_own_has_the_general_one():
    with pytest.raises(fb.DataError) as caught:
        fb.Model(transform="cube")
    assert caught.value.code == "bad_input"


@pytest.mark.parametrize(
    "arguments, keyword, flag",
    [
        (["date_format"], "date_format=", "--date-format"),
        (["h", 7], "h=7", "--horizon 7"),
        (["revise", True], "revise=True", "--revise"),
        (["season", None], "season=None", "--season none"),
        (["season", ("a", "b")], "season=('a', 'b')", "--season a,b"),
        (["value", "kW; rm"], "value='kW; rm'", "--value 'kW; rm'"),
    ],
)
def test_an_option_is_spelled_for_its_front_end(arguments, keyword, flag):
    assert option(*arguments) == keyword
    with naming_flags():
        assert option(*arguments) == flag


def warn_of_step(step):
    warn(f"give {option('step', step)}.", code="gap")


def test_a_workers_warning_keeps_its_code_and_spelling():
    with naming_flags(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        run_tasks(warn_of_step, ["1h", "2h"], 2, "")
    given = [
        (w.message.code, str(w.message)) for w in caught if w.category is fb.DataWarning
    ]
    assert given == [("gap", "give --step 1h."), ("gap", "give --step 2h.")]
