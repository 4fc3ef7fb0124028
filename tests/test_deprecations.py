"""Nothing is used that NumPy 2.5, pandas 3.1 or pytest 9 deprecates.

The libraries that these tests run on are too old to warn, so the source is read.
"""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FOLDERS = ("functs_bridge", "tests", "benchmarks", "examples", "tools")
OLD_FIELDS = {"weekday", "dayofweek", "dayofyear", "daysinmonth"}
# The package's own Clock has a field called weekday.
OWN_OBJECTS = re.compile(r"(?i)self|.*clock(_of\(.*\))?")
ITERATORS = {
    *"chain combinations enumerate filter glob iter iterdir map".split(),
    *"pairwise permutations product reversed rglob zip".split(),
}
DURATION = re.compile(r"timedelta64|\bONE_(DAY|MONTH|YEAR)\b")


def called(node):
    """The last name of what `node` calls, or "" if it is no call."""
    is_call = isinstance(node, ast.Call)
    return ast.unparse(node.func).rpartition(".")[2] if is_call else ""


def is_date(node, names):
    """Whether `node` is plainly a NumPy date, given the `names` that hold one."""
    if isinstance(node, ast.Name):
        return node.id in names
    if isinstance(node, ast.Subscript):
        return is_date(node.value, names)
    if isinstance(node, ast.BinOp):
        return is_date(node.left, names) != is_date(node.right, names)
    if called(node) in ("astype", "view", "array", "asarray", "arange"):
        types = [*node.args[-1:], *(word.value for word in node.keywords)]
        return any("datetime64" in ast.unparse(x)[:14] for x in types)
    return called(node) in ("datetime64", "busday_offset")


def assigned(scope):
    """Each name that `scope` assigns to, with its value."""
    for node in ast.walk(scope):
        for target in node.targets if isinstance(node, ast.Assign) else ():
            targets = getattr(target, "elts", [target])
            values = [node.value] * len(targets)
            if isinstance(target, ast.Tuple) and isinstance(node.value, ast.Tuple):
                values = node.value.elts
            yield from zip(map(ast.unparse, targets), values)


def dates_with_bare_numbers(scope):
    dates = set()
    for name, value in assigned(scope):
        dates |= {name} if is_date(value, dates) else set()
    for node in ast.walk(scope):
        if isinstance(getattr(node, "op", None), (ast.Add, ast.Sub)):
            is_sum = isinstance(node, ast.BinOp)
            sides = (node.left, node.right) if is_sum else (node.target, node.value)
            others = [side for side in sides if not is_date(side, dates)]
            if len(others) == 1 and not DURATION.search(ast.unparse(others[0])):
                yield node


def is_deprecated(node, callees):
    if isinstance(node, ast.Attribute) and node.attr in OLD_FIELDS:
        return not (node in callees or OWN_OBJECTS.fullmatch(ast.unparse(node.value)))
    if called(node) == "parametrize" and len(node.args) > 1:
        values = node.args[1]
        return isinstance(values, ast.GeneratorExp) or called(values) in ITERATORS
    return called(node) == "timedelta64" and len(node.args) < 2


def deprecated(source):
    """The line and the text of each deprecated use."""
    tree = ast.parse(source)
    nodes = list(ast.walk(tree))
    callees = {node.func for node in nodes if isinstance(node, ast.Call)}
    found = {node for node in nodes if is_deprecated(node, callees)}
    for scope in tree.body:
        for part in scope.body if isinstance(scope, ast.ClassDef) else [scope]:
            found.update(dates_with_bare_numbers(part))
    return sorted((node.lineno, ast.unparse(node)) for node in found)


@pytest.mark.parametrize("folder", FOLDERS)
def test_nothing_deprecated_is_used(folder):
    paths = sorted((ROOT / folder).rglob("*.py"))
    found = [
        f"{path.relative_to(ROOT)}:{line}: {text}"
        for path in paths
        for line, text in deprecated(path.read_text(encoding="utf-8"))
    ]
    assert paths and not found, "\n".join(found)


@pytest.mark.parametrize(
    "old, new",
    [
        ("np.timedelta64(1)", "np.timedelta64(1, 'D')"),
        ("np.datetime64(x) + n", "np.datetime64(x) + n * np.timedelta64(1, 'D')"),
        ("1 + x.astype('datetime64[M]')", "1 + x.astype('datetime64[M]').astype(int)"),
        (
            "def f(x):\n a, b = x.astype('datetime64[D]'), 1\n return a[-1] - b",
            "def f(x):\n a, b = x.astype('datetime64[D]'), 1\n return a[-1] - a[0]",
        ),
        (
            "def f(x):\n a = np.datetime64(x)\n a += 1",
            "def f(x):\n a = np.datetime64(x)\n a += ONE_DAY",
        ),
        ("index.weekday", "day.weekday()"),
        ("times.dt.dayofyear", "times.dt.day_of_year"),
        ("parametrize('x', filter(f, y))", "parametrize('x', list(filter(f, y)))"),
        ("parametrize('x', (x for x in y))", "parametrize('x', [x for x in y])"),
    ],
)
def test_a_deprecated_form_would_be_found_and_its_successor_not(old, new):
    assert len(deprecated(old)) == 1
    assert deprecated(new) == []
