"""The package is built as docs/developing/contributing.md says."""

import ast
import re
from importlib.util import resolve_name
from pathlib import Path

import pytest

import functs_bridge as fb

PACKAGE = Path(fb.__file__).parent
SOURCES = sorted(PACKAGE.glob("*/**/*.py")) + sorted(PACKAGE.glob("[a-z]*.py"))
GUIDE = (Path(__file__).parents[1] / "docs/developing/contributing.md").read_text()
LAYERS = re.findall(r"^\| `(\w+)(?:/|\.py)` \|", GUIDE, re.M)
# The public methods that may call a higher layer, for the user's convenience, and the
# one function that hands a table to the readers.
CONVENIENCES = re.compile(
    r"plot|save|smooth|from_\w+|to_r|__init__|_repr_\w+|_from_data"
)


def layer_of(path):
    return path.relative_to(PACKAGE).parts[0].removesuffix(".py")


def imports(node, function=None):
    """Each import that runs, with the function that it stands in."""
    if isinstance(node, ast.ImportFrom):
        yield node, function
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        inside = node.name if isinstance(node, ast.FunctionDef) else function
        for child in ast.iter_child_nodes(node):
            yield from imports(child, inside)


def upward_imports(source, path):
    package = ".".join(path.relative_to(PACKAGE.parent).parts[:-1])
    for node, function in imports(ast.parse(source)):
        module = resolve_name("." * node.level + (node.module or ""), package)
        for alias in node.names if module.startswith("functs_bridge") else ():
            layer = f"{module}.{alias.name}".split(".")[1]
            higher = LAYERS.index(layer) > LAYERS.index(layer_of(path))
            if higher and not CONVENIENCES.fullmatch(function or ""):
                yield f"{path.name} imports {module}"


def private_imports(source):
    """The private names that a module takes from another."""
    nodes = ast.walk(ast.parse(source))
    imported = (node.names for node in nodes if isinstance(node, ast.ImportFrom))
    names = {alias.name for aliases in imported for alias in aliases}
    return sorted(filter(re.compile(r"_[a-zA-Z]").match, names))


def test_the_guide_names_every_part_of_the_package():
    assert sorted(LAYERS) == sorted({layer_of(path) for path in SOURCES})
    assert len(list(PACKAGE.glob("*.py"))) <= 5


def test_imports_point_to_lower_layers():
    found = [x for path in SOURCES for x in upward_imports(path.read_text(), path)]
    assert found == []


def test_no_module_imports_the_private_names_of_another():
    found = {path.name: private_imports(path.read_text()) for path in SOURCES}
    assert {name: members for name, members in found.items() if members} == {}


def test_the_command_line_is_a_thin_layer():
    modules = set()
    for path in PACKAGE.glob("cli/*.py"):
        for node, _ in imports(ast.parse(path.read_text())):
            if node.level == 2:
                names = [alias.name for alias in node.names]
                is_module = (PACKAGE / f"{node.module}.py").exists()
                is_module |= "." in (node.module or "")
                modules |= {node.module} if is_module else set(names)
    assert "api" in modules and len(modules) <= 20, sorted(modules)


def test_only_the_r_package_imports_rpy2():
    pattern = re.compile(r"^\s*(import|from) rpy2", re.M)
    layers = {layer_of(path) for path in SOURCES if pattern.search(path.read_text())}
    assert layers <= {"r"}


@pytest.mark.parametrize(
    "source", ["from ..model import Model", "def f():\n    from .. import cli"]
)
def test_an_upward_import_would_be_found(source):
    assert list(upward_imports(source, PACKAGE / "curves" / "new.py"))


def test_a_private_import_would_be_found():
    assert private_imports("from .advice import _CHECKS") == ["_CHECKS"]


def test_no_name_is_used_that_pandas_3_1_deprecates():
    """The newest stack that the tests run on has pandas 3.0, which does not warn."""
    old_name = re.compile(
        r"\.(dayofweek|dayofyear|daysinmonth|inferred_freq)\b|infer_freq\("
    )
    old_weekday = re.compile(r"(?<!self)(?<![Cc]lock)[.]weekday\b(?!\()")
    for path in PACKAGE.parent.glob("[a-z]*/**/*.py"):
        source = path.read_text(encoding="utf-8")
        assert not (old_name.search(source) or old_weekday.search(source)), path
