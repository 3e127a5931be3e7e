"""Writes a syntax tree out as MicroPython's compiler likes it."""

import ast


def source_of(tree: ast.Module) -> str:
    """As `ast.unparse`, but `a, b = c, d` gets no brackets: MicroPython would make a tuple."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Assign) and isinstance(node.targets[0], ast.Tuple):
            if isinstance(node.value, ast.Tuple):
                node.value = ast.Name(ast.unparse(node.value)[1:-1])
    return ast.unparse(tree) + "\n"
