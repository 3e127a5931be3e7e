"""Reads the modules as a board would run them, and follows their imports."""

import ast
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from host_tools.linker.program import FOREIGN, LinkError, is_machine_code, parameters
from host_tools.runtimes.constants import ConstantTable, Inliner
from host_tools.runtimes.stage import PACKAGES

_ON_A_BOARD = {"ON_MICROPYTHON": True, "TYPE_CHECKING": False}
_PORTABLE = "lib.portable"
_SCOPES = ast.FunctionDef | ast.ClassDef | ast.Lambda


@dataclass(frozen=True)
class Module:
    """What an import binds, if that is one of our modules or packages."""

    name: str


class Modules:
    def __init__(self, sources: Mapping[str, str]) -> None:
        """`sources` are texts by path, as `lib/joints.py`."""
        parsed = {path: ast.parse(text, path) for path, text in sources.items()}
        table = ConstantTable(parsed)
        known = {path: table.imported(path) | table.defined(path) for path in parsed}
        self.trees: dict[str, ast.Module] = {}
        for path, tree in parsed.items():
            name = path.removesuffix(".py").removesuffix("/__init__").replace("/", ".")
            self.trees[name] = _Simplifier().visit(Inliner(known[path]).visit(tree))
        self._packages = {name.rpartition(".")[0] for name in self.trees} | set(PACKAGES)
        self._defined = {name: set(self._own_names(tree)) for name, tree in self.trees.items()}
        self._imported = {
            name: {
                bound_name(alias): (node, alias)
                for node in tree.body
                if isinstance(node, ast.Import | ast.ImportFrom)
                for alias in node.names
            }
            for name, tree in self.trees.items()
        }

    def defined(self, module: str) -> set[str]:
        return self._defined.get(module, set())

    def member(self, module: str, name: str) -> Module | str | None:
        """A symbol, a module, a name that only the compiler reads, or None if there is none."""
        if module == _PORTABLE:
            return f"{FOREIGN}micropython:" if name == "micropython" else name
        if name in self.defined(module):
            return f"{module}:{name}"
        if name in self._imported.get(module, {}):
            return self.target(module, *self._imported[module][name])
        return self._module(f"{module}.{name}")

    def global_name(self, module: str, name: str) -> Module | str:
        """Built-ins stay as they are."""
        known = name in self.defined(module) or name in self._imported[module]
        return (known and self.member(module, name)) or name

    def target(
        self, module: str, node: ast.Import | ast.ImportFrom, alias: ast.alias
    ) -> Module | str:
        """What one name of an import in `module` refers to."""
        found: Module | str | None
        if isinstance(node, ast.Import):
            name = alias.name if alias.asname else bound_name(alias)
            found = self._module(name) if is_ours(node) else f"{FOREIGN}{name}:"
        elif is_ours(node):
            found = self.member(node.module or "", alias.name)
        else:
            found = f"{FOREIGN}{node.module}:{alias.name}"
        if found is None:
            raise LinkError(module, node, f"a board has no {alias.name} to import")
        return found

    def in_order(self, names: list[str]) -> list[str]:
        """These modules and all that they import at their top, each after its imports."""
        ordered: dict[str, None] = {}

        def visit(name: str, importers: tuple[str, ...]) -> None:
            if name in self.trees and name not in (*ordered, *importers, _PORTABLE):
                for node, alias in self._imported[name].values():
                    stem = getattr(node, "module", None)
                    for imported in (stem, f"{stem}.{alias.name}") if stem else (alias.name,):
                        visit(imported, (*importers, name))
                ordered[name] = None

        for name in names:
            visit(name, ())
        return list(ordered)

    def _module(self, name: str) -> Module | None:
        return Module(name) if name in self.trees or name in self._packages else None

    @staticmethod
    def _own_names(tree: ast.Module) -> Iterator[str]:
        for node in tree.body:
            if not isinstance(node, ast.Import | ast.ImportFrom):
                yield from bound_names(node)


def is_ours(node: ast.Import | ast.ImportFrom) -> bool:
    name = node.module if isinstance(node, ast.ImportFrom) else node.names[0].name
    return (name or "").partition(".")[0] in PACKAGES


def bound_name(alias: ast.alias) -> str:
    return alias.asname or alias.name.partition(".")[0]


def in_scope(node: ast.AST) -> Iterator[ast.AST]:
    """`node` and all within it that binds names in the same scope."""
    yield node
    if isinstance(node, ast.comprehension):
        for part in (node.iter, *node.ifs):
            yield from in_scope(part)
    elif not isinstance(node, _SCOPES):
        for child in ast.iter_child_nodes(node):
            yield from in_scope(child)


def bound_names(statement: ast.AST) -> Iterator[str]:
    return filter(None, map(binds, in_scope(statement)))


def binds(node: ast.AST) -> str | None:
    match node:
        case ast.Name(name, ast.Store() | ast.Del()):
            return name
        case ast.FunctionDef(name) | ast.ClassDef(name) | ast.ExceptHandler(name=str(name)):
            return name
        case ast.alias():
            return bound_name(node)
    return None


def takes_settings(function: ast.FunctionDef) -> bool:
    notes = [each.annotation for each in parameters(function.args) if each.annotation]
    return any(ast.unparse(note).strip("'") == "Settings" for note in notes)


class _Simplifier(ast.NodeTransformer):
    """Drops docstrings, the types of variables, and branches for other interpreters."""

    def visit_Name(self, node: ast.Name) -> ast.AST:
        known = node.id in _ON_A_BOARD and isinstance(node.ctx, ast.Load)
        return ast.Constant(_ON_A_BOARD[node.id]) if known else node

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.AST:
        match self.generic_visit(node):
            case ast.UnaryOp(ast.Not(), ast.Constant(bool(value))):
                return ast.Constant(not value)
        return node

    def visit_If(self, node: ast.If) -> ast.AST | list[ast.stmt]:
        self.generic_visit(node)
        if isinstance(node.test, ast.Constant):
            return (node.body if node.test.value else node.orelse) or ast.Pass()
        return node

    def visit_IfExp(self, node: ast.IfExp) -> ast.AST:
        self.generic_visit(node)
        if isinstance(node.test, ast.Constant):
            return node.body if node.test.value else node.orelse
        return node

    def visit_Call(self, node: ast.Call) -> ast.AST:
        match self.generic_visit(node):
            case ast.Call(ast.Name("const"), [value]):
                return value
        return node

    def visit_Expr(self, node: ast.Expr) -> ast.AST:
        return ast.Pass() if isinstance(node.value, ast.Constant) else self.generic_visit(node)

    def visit_JoinedStr(self, node: ast.JoinedStr) -> ast.AST:
        return self.generic_visit(_as_format_call(node))

    def visit_Assert(self, node: ast.Assert) -> ast.AST:
        return ast.Pass()  # as mpy-cross does when it optimises

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST:
        if node.value is None:
            return ast.Pass()
        return self.visit(ast.copy_location(ast.Assign([node.target], node.value), node))  # type: ignore[no-any-return]


def _as_format_call(text: ast.JoinedStr) -> ast.Call:
    """What MicroPython's compiler makes of an f-string."""
    values: list[ast.expr] = []

    def template(joined: ast.JoinedStr) -> str:
        parts = []
        for part in joined.values:
            if isinstance(part, ast.FormattedValue):
                values.append(part.value)
                conversion = f"!{chr(part.conversion)}" if part.conversion > 0 else ""
                spec = part.format_spec
                layout = ":" + template(spec) if isinstance(spec, ast.JoinedStr) else ""
                parts.append("{" + conversion + layout + "}")
            else:
                parts.append(ast.literal_eval(part).replace("{", "{{").replace("}", "}}"))
        return "".join(parts)

    return ast.Call(ast.Attribute(ast.Constant(template(text)), "format", ast.Load()), values, [])


def drop_annotations(function: ast.FunctionDef) -> None:
    """Viper's are the only ones that a compiler reads."""
    if not is_machine_code(function):
        function.returns = None
        for each in parameters(function.args):
            each.annotation = None
