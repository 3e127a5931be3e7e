"""Finds the names whose spelling matters, which the linker must leave alone."""

import ast
import functools
from pathlib import Path

from host_tools.linker.program import parameters, walk


@functools.cache
def built_in() -> frozenset[str]:
    """The names that MicroPython's images hold. They cost no heap, and its objects may have them.

    A test holds the list to every image that it is given.
    """
    return frozenset(Path(__file__).with_name("built_in_names.txt").read_text("ascii").split())


def fixed(nodes: list[ast.AST]) -> set[str]:
    """Attributes that may be reached by a string, or on an object of MicroPython's."""
    names = set(built_in())
    notes = {node.annotation for node in nodes if isinstance(node, ast.arg)}
    notes |= {node.returns for node in nodes if isinstance(node, ast.FunctionDef)}
    for node in (each for each in nodes if each not in notes):
        match node:
            case ast.Constant(str(text)) if text.isidentifier():
                names.add(text)
            case ast.Attribute(ast.Constant(str(text)), "split"):
                names.update(text.replace(",", " ").split())
            case ast.FunctionDef(name) | ast.Attribute(attr=name) if _is_unlisted(name):
                names.add(name)
    return names


def keywords(nodes: list[ast.AST]) -> set[str]:
    """The parameters that some call names, or may name with `**`."""
    names = {node.arg for node in nodes if isinstance(node, ast.keyword) and node.arg}
    starred = {_callee(node) for node in nodes if _passes_dictionary(node)}
    for node in nodes:
        functions = [node]
        if isinstance(node, ast.ClassDef):
            functions = [each for each in node.body if getattr(each, "name", "") == "__init__"]
            if any(_passes_dictionary(each) for each in walk(node)):
                starred.add(node.name)  # as in `type(self)(**values)`
        if isinstance(node, ast.ClassDef | ast.FunctionDef) and node.name in starred:
            for function in functions:
                assert isinstance(function, ast.FunctionDef)
                names.update(each.arg for each in parameters(function.args))
    return names


def _is_unlisted(name: str) -> bool:
    """The list of built-in names leaves out special methods, constants and classes."""
    return name.endswith("__") or not name.islower()


def _passes_dictionary(node: ast.AST) -> bool:
    return isinstance(node, ast.Call) and any(each.arg is None for each in node.keywords)


def _callee(call: ast.AST) -> str:
    assert isinstance(call, ast.Call)
    return ast.unparse(call.func).rpartition(".")[2]
