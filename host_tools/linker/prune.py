"""Drops what no entry point reaches, and writes literals in the place of their names."""

import ast
import copy

from host_tools.linker.methods import spelled
from host_tools.linker.program import (
    LAZY,
    MEMBER,
    Definition,
    Program,
    is_machine_code,
    load,
    walk,
)


def drop_unused(program: Program) -> None:
    """A member of a class is unused if no code that is needed mentions its name."""
    table, mentioned = program.by_symbol(), set(program.fixed_names)
    needed: set[Definition] = set()
    unused: dict[str, list[ast.stmt]] = {}  # the members of needed classes, by name
    waiting: list[ast.AST] = [load(symbol) for symbol in program.roots]

    def need(definition: Definition) -> None:
        needed.add(definition)
        waiting.extend(load(symbol) for symbol in (*definition.symbols, *definition.needs))
        if not isinstance(node := definition.node, ast.ClassDef):
            waiting.append(node)
            return
        waiting.extend([*node.bases, *node.decorator_list])
        for member in node.body:
            name = _name_of(member)
            (unused.setdefault(name, []) if name and name not in mentioned else waiting).append(
                member
            )

    while waiting:
        for inner in walk(waiting.pop()):
            name = inner.id if isinstance(inner, ast.Name) else ""
            if isinstance(inner, ast.Attribute) or name[:1] == MEMBER:
                mentioned.add(name := spelled(inner))
                waiting += unused.pop(name, [])
            for definition in table[name.lstrip(LAZY)] if ":" in name else ():
                if definition not in needed:
                    need(definition)
    program.definitions = [each for each in program.definitions if each in needed]
    dropped = {member for members in unused.values() for member in members}
    for _, node in program.classes():
        node.body = [each for each in node.body if each not in dropped] or [ast.Pass()]
    for definition in program.definitions:
        if definition.error:
            raise definition.error


def _name_of(member: ast.stmt) -> str:
    match member:
        case ast.FunctionDef(name) | ast.Assign([ast.Name(name)]):
            return name[1:]
    return ""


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
