"""Joins the firmware's modules into a small core, and pieces that are loaded on use.

The sources stay plain. What saves memory is done here, in this order:

    resolve   every name learns what it refers to
    inline    small Viper helpers are written out
    prune     code that a board never runs goes
    methods   methods become functions where they can
    stubs     rare functions leave their bodies on flash
    layout    definitions are dealt out to files
    naming    names become short, and are shared
"""

import ast
import pickle
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from host_tools.linker import methods, prune, stubs, texts
from host_tools.linker.inline import inline_helpers
from host_tools.linker.layout import Layout, Piece, lay_out
from host_tools.linker.modules import Modules, bound_names
from host_tools.linker.naming import Stock, name_attributes
from host_tools.linker.program import (
    LAZY,
    MEMBER,
    PARAMETER,
    Program,
    assign,
    functions_of,
    load,
    walk,
)
from host_tools.linker.resolve import resolve
from host_tools.runtimes.unparse import source_of

# A file that imports these finds them at once. Otherwise each use first searches all of its
# globals, which takes an RP2040 longer than the call.
_BUSY_BUILT_INS = set(
    "abs all any bool bytearray bytes divmod enumerate float int isinstance len list map max "
    "memoryview min range round str sum tuple zip".split()
)
_MODULE_GLOBALS = ("__name__", "__file__")
_ONE_BYTE_NAMES = 127  # bytecode refers to a file's first names by one byte, and to others by two


@dataclass
class Linked:
    texts: dict[str, str]  # each file's source, by its module's name
    core: list[str]  # the modules to import, in this order
    entries: list[tuple[str, str]]  # the module and name that each entry point now has
    true_names: dict[tuple[str, str], str]  # "module function", by file and name
    attributes: dict[str, str]  # the public attributes' true names


def link(sources: Mapping[str, str], entries: list[str], interface: set[str]) -> Linked:
    """Links `sources`, which are texts by path, for `entries` such as `firmware.main:run`.

    The attributes named in `interface` keep their names. Raises LinkError and SyntaxError.
    """
    program = resolve(Modules(sources), entries, interface)
    prune.inline_literals(program)
    inline_helpers(program)
    prune.drop_unused(program)
    methods.mark_private(program)
    methods.lift(program)
    stubs.part(program)
    prune.drop_unused(program)
    return _Writer(program, lay_out(program)).linked(entries)


class _Writer:
    def __init__(self, program: Program, layout: Layout) -> None:
        self._layout = layout
        self._stock = stock = Stock(program)
        self._attributes = name_attributes(program, stock)
        self._files = dict(zip(layout.pieces, stock.files(len(layout.pieces))))
        self._exceptions = _exception_names(program)
        self._built_ins = {piece: _built_ins(piece) for piece in layout.pieces}
        self._true_names: dict[tuple[str, str], str] = {}
        self._globals = {piece: self._name_globals(piece) for piece in layout.pieces}

    def _name_globals(self, piece: Piece) -> dict[str, str]:
        kept = {
            each: self._exceptions[each] for each in piece.symbols() if each in self._exceptions
        }
        symbols = [each for each in (*piece.symbols(), *piece.imports) if each not in kept]
        fixed = [*_MODULE_GLOBALS, *self._built_ins[piece], *kept.values()]
        return kept | self._stock.for_globals(symbols, fixed)

    def linked(self, entries: list[str]) -> Linked:
        pieces, files = self._layout.pieces, self._files
        trees = {piece: self._module(piece) for piece in pieces}
        known = {text for piece in pieces if piece.in_core for text in texts.interned(trees[piece])}
        for piece in (piece for piece in pieces if not piece.in_core):
            texts.gather(trees[piece], known)
        return Linked(
            {files[piece]: source_of(trees[piece]) for piece in pieces},
            [files[piece] for piece in pieces if piece.in_core],
            [self._address(symbol) for symbol in entries],
            self._true_names,
            {
                short: name
                for name, short in self._attributes.items()
                if methods.PRIVATE not in name
            },
        )

    def _address(self, symbol: str) -> tuple[str, str]:
        home = self._layout.homes[symbol]
        return self._files[home], self._globals[home][symbol]

    def _import(self, symbol: str, local: str) -> ast.ImportFrom:
        file, name = self._address(symbol)
        return ast.ImportFrom(file, [ast.alias(name, local)], 0)

    def _module(self, piece: Piece) -> ast.Module:
        pieces, names = self._layout.pieces, self._globals[piece]
        earlier = pieces[: pieces.index(piece)] if piece.in_core else pieces
        imports: dict[str, ast.ImportFrom] = {}
        if busy := self._built_ins[piece]:
            imports["builtins"] = ast.ImportFrom("builtins", [ast.alias(each) for each in busy], 0)
        for symbol, home in piece.imports.items():
            if home in earlier and not symbol.endswith(":!"):
                node = self._import(symbol, names[symbol])
                if imports.setdefault(self._files[home], node) is not node:
                    imports[self._files[home]].names += node.names
        body: list[ast.stmt] = []
        renamer = _Renamer(self, piece)
        spare = (name for name in self._stock.names if name not in names.values())
        for definition in piece.definitions:
            body.append(renamer.visit(_copy_of(definition.node)))
            self._record_names(self._files[piece], definition.node, body[-1], spare)
            # A method that has become a function may have callers in a file that came before.
            for caller in earlier if piece.in_core else ():
                for symbol in (each for each in definition.symbols if each in caller.imports):
                    module = ast.Call(load("__import__"), [ast.Constant(self._files[caller])], [])
                    target = ast.Attribute(module, self._globals[caller][symbol], ast.Store())
                    body.append(ast.Assign([target], load(names[symbol]), lineno=0))
        if piece.passing:
            body += ast.parse("del __import__('sys').modules[__name__]").body
        return ast.Module([*_commonest_first(body), *imports.values(), *body], [])

    def _record_names(
        self, file: str, written: ast.stmt, node: ast.stmt, spare: Iterator[str]
    ) -> None:
        """A traceback gives only a file and a name, so each method is made under one of its own."""
        if not isinstance(written, ast.FunctionDef | ast.ClassDef):
            return
        assert isinstance(node, ast.FunctionDef | ast.ClassDef)
        true = written.name.rstrip(stubs.BODY).replace(":", " ")
        self._true_names[file, node.name] = true
        if isinstance(node, ast.ClassDef):
            members = {name for each in node.body for name in bound_names(each)}
            for original, method in zip(functions_of(written), functions_of(node)):
                member, method.name = method.name, next(n for n in spare if n not in members)
                after = node.body.index(method) + 1
                node.body[after:after] = ast.parse(
                    f"{member} = {method.name}; del {method.name}"
                ).body
                for name in (method.name, f"{node.name}.{member}"):
                    self._true_names[file, name] = (
                        true + original.name.partition(methods.PRIVATE)[0]
                    )

    def spell(self, name: str, piece: Piece) -> str:
        if ":" in name:
            return self._globals[piece][name]
        if name[0] == PARAMETER:
            return self._stock.parameters[int(name[1:])]
        return self.attribute(name[1:]) if name[0] == MEMBER else name

    def attribute(self, name: str) -> str:
        return self._attributes.get(name, name.partition(methods.PRIVATE)[0])

    def load_on_use(self, symbol: str, local: str, piece: Piece) -> ast.stmt:
        if symbol in self._globals[piece]:
            return assign(local, load(self._globals[piece][symbol]))
        return self._import(symbol, local)


class _Renamer(ast.NodeTransformer):
    def __init__(self, writer: _Writer, piece: Piece) -> None:
        self._writer, self._piece = writer, piece

    def visit_Assign(self, node: ast.Assign) -> ast.AST:
        match node:
            case ast.Assign([ast.Name(local)], ast.Name(symbol)) if symbol[0] == LAZY:
                local = self._writer.spell(local, self._piece)
                return self._writer.load_on_use(symbol[1:], local, self._piece)
        return super().generic_visit(node)

    def visit_Constant(self, node: ast.Constant) -> ast.AST:
        return node

    def generic_visit(self, node: Any) -> Any:
        for field in ("id", "name", "asname", "arg"):
            if isinstance(name := getattr(node, field, None), str):
                setattr(node, field, self._writer.spell(name, self._piece))
        if isinstance(node, ast.Attribute):
            node.attr = self._writer.attribute(node.attr)
        elif isinstance(node, ast.Nonlocal):
            node.names = [self._writer.spell(name, self._piece) for name in node.names]
        super().generic_visit(node)
        for field in ("body", "orelse", "finalbody"):
            if isinstance(block := getattr(node, field, None), list):
                setattr(node, field, _with_imports_joined(block))
        return node


def _with_imports_joined(block: list[ast.stmt]) -> list[ast.stmt]:
    """Each import of a passing piece loads it anew."""
    joined: list[ast.stmt] = []
    for statement in block:
        match joined[-1:], statement:
            case [ast.ImportFrom(file) as last], ast.ImportFrom(same, names) if file == same:
                last.names += names
            case _:
                joined.append(statement)
    return joined


def _copy_of(node: ast.stmt) -> Any:
    return pickle.loads(pickle.dumps(node))  # far quicker than `copy.deepcopy`


def _exception_names(program: Program) -> dict[str, str]:
    """They keep their names, which messages show."""
    names: dict[str, str] = {}
    for _, node in program.classes():
        bases, name = [getattr(base, "id", "") for base in node.bases], node.name.partition(":")[2]
        if any(base in names or base.endswith(("Exception", "Error")) for base in bases):
            if name not in names.values():
                names[node.name] = name
    return names


def _built_ins(piece: Piece) -> list[str]:
    nodes = (node for each in piece.definitions for node in walk(each.node))
    called = {getattr(node.func, "id", "") for node in nodes if isinstance(node, ast.Call)}
    return sorted(called & _BUSY_BUILT_INS)


def _commonest_first(body: list[ast.stmt]) -> list[ast.stmt]:
    """A statement that never runs, by which the compiler numbers the commonest names first."""
    functions = [node for each in body for node in walk(each) if type(node) is ast.FunctionDef]
    counts: Counter[str] = Counter()
    for function in functions:
        nodes = list(walk(function))
        local = {node.arg for node in nodes if isinstance(node, ast.arg)}
        local |= {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
        for node in nodes:
            if isinstance(node, ast.Attribute):
                counts[node.attr] += 1
            elif isinstance(node, ast.Name) and node.id not in local:
                counts[node.id] += 1
    common = [name for name, count in counts.most_common(_ONE_BYTE_NAMES) if count > 1]
    if len(counts) < _ONE_BYTE_NAMES // 2 or not common:
        return []
    return ast.parse(f"if not __name__: __name__.{'.'.join(common)}").body
