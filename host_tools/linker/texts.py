"""Keeps the short texts of rare code from staying in the heap.

MicroPython interns a text of up to ten characters for good as it loads it, unless that stands in a
tuple.
"""

import ast

from host_tools.linker.program import is_assembler, is_machine_code, walk
from host_tools.linker.spelling import built_in

_INTERNED_LENGTH = 10


def interned(tree: ast.AST) -> set[str]:
    """The texts that loading `tree` would intern."""
    texts = (node.value for node in walk(tree) if isinstance(node, ast.Constant))
    return {text for text in texts if isinstance(text, str) and len(text) <= _INTERNED_LENGTH}


def gather(tree: ast.Module, known: set[str]) -> None:
    """Takes such texts from one tuple instead, but for those that are `known` in any case."""
    _Gatherer(interned(tree) - known - built_in()).visit(tree)


class _Gatherer(ast.NodeTransformer):
    def __init__(self, texts: set[str]) -> None:
        self._texts = texts
        self._gathered: list[str] = []
        self._tuple = ast.Tuple([], ast.Load())

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        return node if is_machine_code(node) or is_assembler(node) else self.generic_visit(node)

    def visit_Tuple(self, node: ast.Tuple) -> ast.AST:
        return node if _is_literal(node) else self.generic_visit(node)

    def visit_Constant(self, node: ast.Constant) -> ast.AST:
        if not isinstance(node.value, str) or node.value not in self._texts:
            return node
        if node.value not in self._gathered:
            self._gathered.append(node.value)
            self._tuple.elts.append(node)
        return ast.Subscript(
            self._tuple, ast.Constant(self._gathered.index(node.value)), ast.Load()
        )


def _is_literal(node: ast.expr) -> bool:
    if isinstance(node, ast.Tuple):
        return all(map(_is_literal, node.elts))
    return isinstance(node, ast.Constant)
