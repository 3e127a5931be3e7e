"""Imports go one way, each constant has one definition, and no module is named by a string."""

import ast
import graphlib
import re
from collections import defaultdict

import pytest

from host_tools.runtimes.constants import definition
from host_tools.runtimes.stage import PACKAGES, ROOT

TOPS = (*PACKAGES, "host_tools")


@pytest.fixture(scope="module")
def trees():
    """Each module's syntax by its dotted name. A stub counts where there is no source."""
    paths = [
        path for end in ("pyi", "py") for top in TOPS for path in (ROOT / top).rglob(f"*.{end}")
    ]
    names = (".".join(path.relative_to(ROOT).with_suffix("").parts) for path in paths)
    return {
        name.removesuffix(".__init__"): ast.parse(path.read_text("utf-8"))
        for name, path in zip(names, paths)
    }


@pytest.fixture(scope="module")
def imports(trees):
    """Those inside functions and those for types too."""
    found = {name: set() for name in trees}
    for name, tree in trees.items():
        for node in ast.walk(tree):
            for alias in node.names if isinstance(node, ast.Import | ast.ImportFrom) else ():
                stem = getattr(node, "module", None)
                whole = f"{stem}.{alias.name}" if stem else alias.name
                found[name] |= {whole if whole in trees else stem} & set(trees) - {name}
    return found


def circle_in(graph):
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return " <- ".join(error.args[1])
    return None


def test_no_modules_import_each_other_in_a_circle(imports):
    assert len(imports) > 300 and circle_in(imports) is None


def test_no_packages_import_each_other_in_a_circle(trees, imports):
    """A layout of words is the contract between two packages, and a script belongs to neither."""

    def package(module):
        is_layout = module.startswith("lib.") and not any(
            isinstance(node, ast.FunctionDef | ast.ClassDef) for node in trees[module].body
        )
        apart = is_layout or module.endswith("__main__")
        return module if apart else ".".join(module.split(".")[:2])

    graph = defaultdict(set)
    for module, imported in imports.items():
        graph[package(module)] |= set(map(package, imported)) - {package(module)}
    assert "host_tools.emulator" in graph["host_tools.sim"] and circle_in(graph) is None


def test_no_constant_of_the_portable_code_is_defined_twice(trees):
    """Two modules may each have their own `_WORDS`. The same name for the same value is a copy."""
    places = defaultdict(list)
    for module, tree in trees.items():
        for name, value in filter(None, map(definition, tree.body)):
            if module.startswith(PACKAGES):
                places[name.lstrip("_"), ast.unparse(value)].append(module)
    assert len(places) > 500
    assert {key: modules for key, modules in places.items() if len(modules) > 1} == {}


def test_no_module_of_the_portable_code_is_named_by_a_string(trees):
    portable = {name: tree for name, tree in trees.items() if name.startswith(PACKAGES)}
    dotted = re.compile(rf"({'|'.join(TOPS)})(\.\w*)+")
    named = [
        (module, node.value)
        for module, tree in portable.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Constant) and dotted.fullmatch(str(node.value))
    ]
    assert named == []
