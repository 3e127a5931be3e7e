"""Drops what no entry point reaches, and writes literals in the place of their names."""

import ast
import copy

from host_tools.linker.program import (
    LAZY,
    MEMBER,
    Definition,
    Program,
    References,
    is_machine_code,
)


def drop_unused(program: Program) -> None:
    """A member of a class is unused if no code that is needed mentions its name."""
    bodies = {node: node.body for _, node in program.classes()}
    mentioned = set(program.fixed_names)
    while True:
        for node, body in bodies.items():
            node.body = [each for each in body if _is_needed(each, mentioned)] or [ast.Pass()]
        needed = References(program).reach(program.roots, lazy_too=True)
        before = len(mentioned)
        for inner in (inner for each in needed for inner in ast.walk(each.node)):
            match inner:
                case ast.Attribute(attr=name):
                    mentioned.add(name)
                case ast.Name(name, ast.Load()) if name[0] == MEMBER:
                    mentioned.add(name[1:])
        if len(mentioned) == before:
            break
    program.definitions = [each for each in program.definitions if each in needed]
    for definition in program.definitions:
        if definition.error:
            raise definition.error


def _is_needed(member: ast.stmt, mentioned: set[str]) -> bool:
    match member:
        case ast.FunctionDef(name) | ast.Assign([ast.Name(name)]):
            return name[1:] in mentioned
    return not isinstance(member, ast.Pass)


def inline_literals(program: Program) -> None:
    """For globals that are given a number or a text once, and whose identity nothing tests."""
    table = program.by_symbol()
    values = {symbol: _literal(found) for symbol, found in table.items()}
    for node in program.nodes():
        if isinstance(node, ast.Compare) and isinstance(node.ops[0], ast.Is | ast.IsNot):
            for side in (node.left, *node.comparators):
                values.pop(getattr(side, "id", ""), None)
    inliner = _Inliner({symbol: value for symbol, value in values.items() if value})
    for definition in program.definitions:
        inliner.visit(definition.node)


def _literal(definitions: list[Definition]) -> ast.expr | None:
    match definitions:
        case [Definition(node=ast.Assign([ast.Name()], value))]:
            plain = value.operand if isinstance(value, ast.UnaryOp) else value
            return value if isinstance(plain, ast.Constant) else None
    return None


class _Inliner(ast.NodeTransformer):
    def __init__(self, values: dict[str, ast.expr]) -> None:
        self._values = values

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        """To Viper, a literal is of another type than a global."""
        return node if is_machine_code(node) else self.generic_visit(node)

    def visit_Name(self, node: ast.Name) -> ast.AST:
        value = self._values.get(node.id.lstrip(LAZY))
        return copy.deepcopy(value) if value and isinstance(node.ctx, ast.Load) else node
