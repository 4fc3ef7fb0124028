"""Where a public argument takes one of a few strings, its docstring lists them all."""

import inspect
import re
import sys
from typing import Literal, get_args, get_origin, get_type_hints

import pytest

import functs_bridge as fb
from functs_bridge.timing.clock import Clock
from functs_bridge.utils import choices

# The code's own lists, which count beside any `Literal` in an argument's type.
LISTS = {
    "aggregate": choices.AGGREGATES,
    "band": choices.BANDS,
    "engine": choices.ENGINE_NAMES,
    "outliers": choices.OUTLIER_POLICIES,
    "period": get_args(get_type_hints(Clock)["period"]),
    "stamps": choices.STAMPS,
    "statistic": choices.STATISTICS,
    "studies": choices.STUDIES,
    "transform": choices.TRANSFORM_NAMES,
}


def public_callables():
    """Each public function, class and method."""
    things = [getattr(fb, name) for name in fb.__all__]
    for thing in things:
        if inspect.ismodule(thing) or inspect.isclass(thing):
            for name, member in inspect.getmembers(thing, inspect.isroutine):
                home = getattr(member, "__module__", None) or ""
                is_ours = home.startswith(getattr(thing, "__package__", fb.__name__))
                if is_ours and not name.startswith("_"):
                    yield member
        if callable(thing):
            yield thing


def parts_of(hint):
    """A type, and all the types within it."""
    yield hint
    for part in get_args(hint):
        yield from parts_of(part)


def accepted(function, name, hint):
    """The fixed strings that an argument takes. Most arguments have none."""
    if isinstance(hint, str):
        try:
            hint = eval(hint, vars(sys.modules[function.__module__]))
        except NameError:  # a class that only the type checker imports
            return set()
    parts = list(parts_of(hint))
    literals = [part for part in parts if get_origin(part) is Literal]
    words = {word for part in literals for word in get_args(part)}
    return words.union(LISTS.get(name, ())) if words or str in parts else set()


def arguments_with_choices():
    for thing in dict.fromkeys(public_callables()):
        function = thing.__init__ if inspect.isclass(thing) else thing
        for name, hint in getattr(function, "__annotations__", {}).items():
            words, label = accepted(thing, name, hint), f"{thing.__qualname__}-{name}"
            if words and name != "return":
                yield pytest.param(inspect.getdoc(thing), name, words, id=label)


CASES = list(arguments_with_choices())


def test_the_search_finds_the_arguments():
    names = {case.values[1] for case in CASES}
    assert names >= {*LISTS, "by", "kind", "loss", "method", "score", "season", "sex"}


@pytest.mark.parametrize("docstring, name, words", CASES)
def test_the_docstring_lists_every_choice(docstring, name, words):
    entry = re.search(rf"^{name} : (.*)(?:\n    .*)*", docstring, re.M)
    assert entry, f"{name} has no entry of its own"
    # A set in braces must be exact. Without one, the description names the choices.
    if braces := re.search(r"\{.*\}", entry[1]):
        assert set(re.findall(r'"(.*?)"', braces[0])) == words
    else:
        assert set(re.findall(r'"(.*?)"', entry[0])) >= words
