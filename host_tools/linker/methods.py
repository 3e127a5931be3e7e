"""Turns methods into plain functions, where their name alone says which is meant.

A function is found sooner than a method or a property, and can stay on flash if only rare code
calls it.
"""

import ast
from collections import Counter
from collections.abc import Iterator

from host_tools.linker.program import (
    EMITTERS,
    MEMBER,
    Definition,
    Program,
    calls_super,
    decorators,
    is_machine_code,
    load,
    walk,
)

PRIVATE = "@"  # in an attribute, between its name and the one class that has it


def mark_private(program: Program) -> None:
    """Sets apart the attributes that classes without kin use only on their own `self`."""
    classes = [node for _, node in program.classes()]
    bases = {getattr(base, "id", "") for node in classes for base in node.bases}
    alone = [node for node in classes if not node.bases and node.name not in bases]
    own = {node: list(_own_attributes(node)) for node in alone}
    inside = {each for found in own.values() for each in found}
    shared = set(program.fixed_names)
    shared |= {name for node in program.nodes() if node not in inside and (name := spelled(node))}
    for node, found in own.items():
        for each in found:
            if (name := spelled(each)) not in shared:
                respell(each, f"{name}{PRIVATE}{node.name.replace(':', '.')}")


def _own_attributes(owner: ast.ClassDef) -> Iterator[ast.AST]:
    if any(isinstance(node, ast.ClassDef) and node is not owner for node in walk(owner)):
        return
    for node in walk(owner):
        match node:
            case ast.Attribute(ast.Name(name)) if name in ("self", owner.name):
                yield node
            case ast.FunctionDef(name) | ast.Name(name) if name[0] == MEMBER:
                yield node


def spelled(node: ast.AST) -> str:
    """The attribute that `node` reads, sets or defines, if any."""
    match node:
        case ast.Attribute(attr=name):
            return name
        case ast.FunctionDef(name) | ast.ClassDef(name) | ast.Name(name) if name[0] == MEMBER:
            return name[1:]
    return ""


def respell(node: ast.AST, name: str, prefix: str = MEMBER) -> None:
    if isinstance(node, ast.Attribute):
        node.attr = name
    else:
        setattr(node, "id" if isinstance(node, ast.Name) else "name", prefix + name)


def lift(program: Program) -> None:
    classes = {node.name for _, node in program.classes()}
    uses = _Uses(program, classes)
    functions: dict[str, tuple[str, bool]] = {}
    for definition, owner in list(program.classes()):
        for method in [each for each in owner.body if isinstance(each, ast.FunctionDef)]:
            name, is_property = method.name[1:], decorators(method) == ["property"]
            # A caller elsewhere would draw the method of an optional class into the heap.
            near = definition.module in program.resident or uses.modules[name] <= {
                definition.module
            }
            if near and uses.allow(name, is_property) and _stands_alone(method, is_property):
                owner.body = [each for each in owner.body if each is not method] or [ast.Pass()]
                method.name = f"{owner.name}.{name.partition(PRIVATE)[0]}"
                method.decorator_list = [] if is_property else method.decorator_list
                functions[name] = method.name, is_property
                lifted = Definition(
                    definition.module, method, [method.name], needs=definition.needs
                )
                program.definitions.insert(program.definitions.index(definition), lifted)
    rewriter = _DirectCalls(functions, classes)
    for definition in program.definitions:
        rewriter.visit(definition.node)


def _stands_alone(method: ast.FunctionDef, is_property: bool) -> bool:
    plain = is_property or all(each in EMITTERS for each in decorators(method))
    return plain and not calls_super(method)


class _Uses:
    def __init__(self, program: Program, classes: set[str]) -> None:
        self.modules: dict[str, set[str]] = {}
        self._definitions: Counter[str] = Counter()
        self._barred = set(program.fixed_names)
        self._uncalled: set[str] = set()
        self._through_class: set[str] = set()
        for definition in program.definitions:
            nodes = list(walk(definition.node))
            called = {node.func for node in nodes if isinstance(node, ast.Call)}
            for node in nodes:
                if is_machine_code(node):  # there a global costs an exception frame
                    self._barred.update(spelled(each) for each in walk(node) if each is not node)
                if name := spelled(node):
                    self.modules.setdefault(name, set()).add(definition.module)
                    self._note(node, name, node in called, classes)

    def _note(self, node: ast.AST, name: str, called: bool, classes: set[str]) -> None:
        match node:
            case ast.FunctionDef():
                self._definitions[name] += 1
            case ast.Attribute(ast.Call(ast.Name("super" | "type"))):
                self._barred.add(name)
            case ast.Attribute(ast.Attribute(attr="__class__")):
                self._barred.add(name)
            case ast.Attribute(ast.Name(owner), ctx=ast.Load()) if owner in classes:
                self._through_class.add(name)
            case ast.Attribute(ctx=ast.Load()):
                self._uncalled.update([] if called else [name])
            case _:
                self._barred.add(name)

    def allow(self, name: str, is_property: bool) -> bool:
        awkward = self._through_class if is_property else self._uncalled
        return self._definitions[name] == 1 and name not in self._barred and name not in awkward


class _DirectCalls(ast.NodeTransformer):
    def __init__(self, functions: dict[str, tuple[str, bool]], classes: set[str]) -> None:
        self._functions, self._classes = functions, classes

    def visit_Call(self, node: ast.Call) -> ast.AST:
        match self.generic_visit(node):
            case ast.Call(ast.Attribute(owner, name)) if name in self._functions:
                node.func, node.args = load(self._functions[name][0]), [owner, *node.args]
        return node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        self.generic_visit(node)
        symbol, is_property = self._functions.get(node.attr, ("", False))
        if is_property:
            return ast.Call(load(symbol), [node.value], [])
        through_class = isinstance(node.value, ast.Name) and node.value.id in self._classes
        return load(symbol) if symbol and through_class else node
