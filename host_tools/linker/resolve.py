"""Turns modules into a `Program`, in which every name says what it refers to."""

import ast
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from host_tools.linker import spelling
from host_tools.linker.modules import (
    Module,
    Modules,
    binds,
    bound_name,
    bound_names,
    drop_annotations,
    in_scope,
    is_ours,
    takes_settings,
)
from host_tools.linker.program import (
    EMITTERS,
    FOREIGN,
    LAZY,
    MEMBER,
    PARAMETER,
    Definition,
    LinkError,
    Program,
    assign,
    is_assembler,
    load,
    parameters,
    symbols_in,
    walk,
)

_RARELY = "lib.overlay:rarely"
_WHOLE = "*"  # the member that stands for a module itself, where that is used as a value
_EFFECTS = "!"  # and for its statements that bind and change nothing of its own
_BY_NAME = ("getattr", "setattr", "hasattr", "delattr")
_UNFOLLOWED = ("__name__", "__file__", "globals", "locals", "eval", "exec")


def resolve(modules: Modules, entries: Sequence[str], interface: set[str]) -> Program:
    """`entries` are symbols. `interface` holds the attributes that other code may use."""
    resident = modules.in_order([entry.partition(":")[0] for entry in entries])
    nodes = [node for tree in modules.trees.values() for node in walk(tree)]
    named = spelling.keywords(nodes)
    program = Program([], set(resident), list(entries), interface | named | spelling.fixed(nodes))
    for module in modules.in_order([*resident, *modules.trees]):
        resolver = _Resolver(modules, module, program, named)
        for node in modules.trees[module].body:
            if not isinstance(node, ast.Import | ast.ImportFrom | ast.Pass):
                program.definitions.append(resolver.definition(node))
    _add_namespaces(program, modules)
    _add_foreign(program)
    effects = {f"{module}:{_EFFECTS}" for module in modules.trees} & set(program.by_symbol())
    for definition in program.definitions:
        if (own := f"{definition.module}:{_EFFECTS}") in effects:
            definition.needs.append(own)
    program.roots += sorted(each for each in effects if each.partition(":")[0] in resident)
    return program


def _add_namespaces(program: Program, modules: Modules) -> None:
    """A module that is used as a value becomes a class, with its globals for members."""
    used = {name.lstrip(LAZY) for each in program.definitions for name in symbols_in(each.node)}
    for symbol in sorted(name for name in used if name.endswith(":" + _WHOLE)):
        module = symbol.partition(":")[0]
        names = sorted(modules.defined(module))
        body: list[ast.stmt] = [assign(MEMBER + name, load(f"{module}:{name}")) for name in names]
        node = ast.ClassDef(symbol, [], [], body, [])
        own = [index for index, each in enumerate(program.definitions) if each.module == module]
        program.definitions.insert(max(own, default=0) + 1, Definition(module, node, [symbol]))


def _add_foreign(program: Program) -> None:
    used = {name.lstrip(LAZY) for each in program.definitions for name in symbols_in(each.node)}
    for symbol in sorted((name for name in used if name[0] == FOREIGN), reverse=True):
        module, _, name = symbol[1:].partition(":")
        alias = ast.alias(name or module, symbol)
        node = ast.ImportFrom(module, [alias], 0) if name else ast.Import([alias])
        program.definitions.insert(0, Definition(FOREIGN + module, node, [symbol]))


@dataclass
class _Scope:
    names: dict[str, str]  # as written, and as they become
    is_class: bool = False
    modules: dict[str, Module] = field(default_factory=dict)  # imported here
    imports: dict[str, dict[str, str]] = field(default_factory=dict)  # their locals' symbols


class _Resolver(ast.NodeTransformer):
    def __init__(self, modules: Modules, module: str, program: Program, named: set[str]) -> None:
        self._modules, self._module, self._program, self._named = modules, module, program, named
        self._scopes: list[_Scope] = []
        self._parameters = 0
        self._error: LinkError | None = None

    def definition(self, node: ast.stmt) -> Definition:
        self._error = None
        own = self._module + ":"
        symbols = [own + name for name in dict.fromkeys(bound_names(node))]
        resolved = self.visit(node)
        if isinstance(resolved, ast.FunctionDef | ast.ClassDef):
            wrappers = (name for each in resolved.decorator_list for name in symbols_in(each))
            if any(name[0] != FOREIGN for name in wrappers):  # it may enter itself in a table
                symbols.append(own + _EFFECTS)
        elif not isinstance(resolved, ast.Assign) or not symbols:
            changed = [name for name in _changed(resolved) if name.startswith(own)]
            symbols = list(dict.fromkeys(symbols + changed)) or [own + _EFFECTS]
        return Definition(self._module, resolved, symbols, error=self._error)

    def _refuse(self, node: ast.AST, problem: str) -> None:
        self._error = self._error or LinkError(self._module, node, problem)

    # Names.

    def _scope_of(self, name: str) -> _Scope | None:
        for scope in reversed(self._scopes):
            if name in scope.names and (not scope.is_class or scope is self._scopes[-1]):
                return scope
        return None

    def _binding(self, name: str) -> str:
        scope = self._scope_of(name)
        return scope.names[name] if scope else f"{self._module}:{name}"

    def _lookup(self, node: ast.expr) -> Module | str | None:
        """What a name, or a chain of attributes from a module, refers to."""
        if isinstance(node, ast.Name):
            if scope := self._scope_of(node.id):
                return scope.modules.get(node.id) or scope.names[node.id]
            return self._modules.global_name(self._module, node.id)
        if isinstance(node, ast.Attribute) and isinstance(
            owner := self._lookup(node.value), Module
        ):
            found = self._modules.member(owner.name, node.attr)
            if found is None or not isinstance(node.ctx, ast.Load):
                self._refuse(node, f"{ast.unparse(node)} is missing, or is set from outside")
            return found or node.attr
        return None

    def _reference(self, node: ast.Name | ast.Attribute, found: Module | str) -> ast.Name:
        name = f"{found.name}:{_WHOLE}" if isinstance(found, Module) else found
        first: ast.expr = node
        while isinstance(first, ast.Attribute):
            first = first.value
        assert isinstance(first, ast.Name)
        scope = self._scope_of(first.id)
        if scope and first.id in scope.modules and ":" in name:
            local = "_" + ast.unparse(node).replace(".", "__")
            scope.imports[first.id][local] = name
            name = local
        return ast.Name(name, node.ctx)

    def visit_Name(self, node: ast.Name) -> ast.AST:
        found = self._lookup(node) or node.id
        if found in _UNFOLLOWED and not self._scope_of(node.id):
            self._refuse(node, f"{node.id} has no meaning once modules are joined and renamed")
        return self._reference(node, found)

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        if found := self._lookup(node):
            return self._reference(node, found)
        self.generic_visit(node)
        if isinstance(node.value, ast.Name) and node.value.id[0] == FOREIGN:
            self._program.fixed_names.add(node.attr)
        return node

    def visit_Call(self, node: ast.Call) -> ast.AST:
        match self.generic_visit(node):
            case ast.Call(ast.Name(function), [owner, name, *_]) if function in _BY_NAME:
                foreign = isinstance(owner, ast.Name) and owner.id[0] == FOREIGN
                if isinstance(name, ast.BinOp | ast.JoinedStr | ast.Call) and not foreign:
                    self._refuse(node, "attributes are renamed, so their names cannot be computed")
            case ast.Call(ast.Name("__import__"), [name, *_]) if not isinstance(name, ast.Constant):
                self._refuse(node, "use an import statement")
        return node

    def visit_Global(self, node: ast.Global) -> ast.AST:
        self._refuse(node, "keep what changes in an object, not in a `global`")
        return ast.Pass()

    def visit_Nonlocal(self, node: ast.Nonlocal) -> ast.AST:
        return ast.Nonlocal([self._binding(name) for name in node.names])

    def visit_ExceptHandler(self, node: ast.ExceptHandler) -> ast.AST:
        node.name = node.name and self._binding(node.name)
        return self.generic_visit(node)

    # Imports that are not at the top of their module.

    def visit_Import(self, node: ast.Import | ast.ImportFrom) -> Any:
        if not is_ours(node):
            for alias in node.names:
                if (name := self._binding(bound_name(alias))) != bound_name(alias):
                    alias.asname = name
            return node
        statements: list[ast.stmt] = []
        for alias in node.names:
            local, target = bound_name(alias), self._modules.target(self._module, node, alias)
            if isinstance(target, Module) and self._scopes:
                statements.append(ast.Import([ast.alias(LAZY + local)]))  # see `_function_body`
            else:
                symbol = f"{target.name}:{_WHOLE}" if isinstance(target, Module) else target
                statements.append(assign(self._binding(local), load(LAZY + symbol)))
        return statements

    def visit_ImportFrom(self, node: ast.ImportFrom) -> Any:
        return self.visit_Import(node)

    # Scopes.

    def visit_ClassDef(self, node: ast.ClassDef) -> ast.AST:
        node.name = self._binding(node.name)
        node.bases = [self.visit(base) for base in node.bases]
        node.decorator_list = [self.visit(each) for each in node.decorator_list]
        names = {name: MEMBER + name for each in node.body for name in bound_names(each)}
        node.body = self._within(_Scope(names, is_class=True), node.body)
        return node

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        node.name = self._binding(node.name)
        if takes_settings(node):
            self._program.phases[node] = "setup"
        for each in list(node.decorator_list):
            if self._lookup(each) == _RARELY:
                node.decorator_list.remove(each)
                self._program.phases[node] = "rare"
        opaque = is_assembler(node)
        node.decorator_list = [
            each
            if ast.unparse(each).startswith((*EMITTERS, "micropython.asm"))
            else self.visit(each)
            for each in node.decorator_list
        ]
        drop_annotations(node)
        if not opaque:
            node.body = self._function_body(node.args, node.body)
        return node

    def visit_Lambda(self, node: ast.Lambda) -> ast.AST:
        [node.body] = self._function_body(node.args, [node.body])
        return node

    def _function_body(self, arguments: ast.arguments, body: list[Any]) -> list[Any]:
        arguments.defaults = [self.visit(each) for each in arguments.defaults]
        arguments.kw_defaults = [each and self.visit(each) for each in arguments.kw_defaults]
        own = [node for each in body for node in in_scope(each)]
        outer = {name for node in own if isinstance(node, ast.Nonlocal) for name in node.names}
        names = {name for node in own if (name := binds(node))} - outer
        scope = _Scope({name: name for name in names})
        for node in own:
            if isinstance(node, ast.Import | ast.ImportFrom) and is_ours(node):
                for alias in node.names:
                    target = self._modules.target(self._module, node, alias)
                    if isinstance(target, Module):
                        scope.modules[bound_name(alias)] = target
                        scope.imports[bound_name(alias)] = {}
        before = self._parameters
        for each in parameters(arguments):
            written = each.arg
            if written != "self" and written not in self._named:
                each.arg = f"{PARAMETER}{self._parameters}"
                self._parameters += 1
            scope.names[written] = each.arg
        holder = ast.Module(self._within(scope, body), [])
        self._parameters = before
        if scope.imports:
            _MembersForModules(scope.imports).visit(holder)
        return list(holder.body)

    def _comprehension(self, node: Any) -> ast.AST:
        first = node.generators[0]
        source, first.iter = self.visit(first.iter), ast.Constant(None)
        names = {name: name for each in node.generators for name in bound_names(each.target)}
        self._scopes.append(_Scope(names))
        self.generic_visit(node)
        self._scopes.pop()
        first.iter = source
        return node  # type: ignore[no-any-return]

    visit_ListComp = visit_SetComp = visit_DictComp = visit_GeneratorExp = _comprehension  # noqa: N815

    def _within(self, scope: _Scope, body: list[Any]) -> list[Any]:
        self._scopes.append(scope)
        holder = ast.Module(body, [])
        self.generic_visit(holder)
        self._scopes.pop()
        return holder.body


class _MembersForModules(ast.NodeTransformer):
    """Where a function imports a module, it gets instead the members of it that it uses."""

    def __init__(self, imports: dict[str, dict[str, str]]) -> None:
        self._imports = imports

    def visit_Import(self, node: ast.Import) -> Any:
        name = node.names[0].name
        if name[0] != LAZY:
            return node
        members = self._imports[name[1:]].items()
        return [assign(local, load(LAZY + symbol)) for local, symbol in members] or ast.Pass()


def _changed(statement: ast.stmt) -> Iterator[str]:
    """The symbols whose items or attributes it sets, or whose methods it calls."""
    for node in in_scope(statement):
        match node:
            case (
                ast.Subscript(ast.Name(name), ctx=ast.Store())
                | ast.Attribute(ast.Name(name), ctx=ast.Store())
                | ast.Expr(ast.Call(ast.Attribute(ast.Name(name))))
            ):
                yield name
