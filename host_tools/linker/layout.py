"""Decides which file each definition goes to.

What the entry points reach without a load on use is the *core*, which stays in the heap. The rest
is cut into pieces, so that a load brings in what it needs and little else.
"""

import ast
from collections.abc import Iterator
from dataclasses import dataclass, field

from host_tools.linker.program import (
    FOREIGN,
    Definition,
    Program,
    References,
    functions_of,
    is_machine_code,
    makes_closure,
    size,
    walk,
)

# MicroPython on an RP2040 hashes a name to one byte, so a larger dictionary would be slow.
_CORE_GLOBALS = 200
_COPIED_BYTES = 700  # below this, shared functions are copied rather than given a file
# Importing one of these searches the file system first.
_SLOW_IMPORTS = "array binascii collections errno hashlib io json machine os select struct time"


@dataclass(eq=False)
class Piece:
    """One file on the board."""

    definitions: list[Definition]
    in_core: bool = False
    passing: bool = False  # it is forgotten as soon as it has been loaded
    imports: dict[str, "Piece"] = field(default_factory=dict)  # where its other symbols come from

    def symbols(self) -> list[str]:
        return list(dict.fromkeys(symbol for each in self.definitions for symbol in each.symbols))


@dataclass
class Layout:
    pieces: list[Piece]  # those of the core first, in the order in which they are loaded
    homes: dict[str, Piece]  # where each symbol can be imported from


def lay_out(program: Program) -> Layout:
    references = References(program)
    lasting = _lasting(_run_from(references, _takers_of_settings(program)))
    kept = [each for each in program.definitions if each.module in program.resident]
    setup = _run_from(references, [each.symbols[0] for each in kept if each.phase == "setup"])
    pinned = [*_stateful(program, kept), *(each for each in kept if each in lasting)]
    pinned += [each for each in program.definitions if each.module[1:] in _SLOW_IMPORTS.split()]
    core = references.reach([*program.roots, *(each.symbols[0] for each in pinned)])
    pieces = list(_cut_core([each for each in program.definitions if each in core], references))
    homes = {symbol: piece for piece in pieces for symbol in piece.symbols()}
    for piece, symbols in _cut_rest(program, references, core, lasting):
        pieces.append(piece)
        piece.passing = _is_passing(piece, setup, lasting)
        homes |= dict.fromkeys(symbols, piece)
    for piece in pieces:
        own = set(piece.symbols())
        for each in piece.definitions:
            wanted = [name for name in references.direct[each] if name not in own]
            piece.imports |= {name: homes[name] for name in wanted}
    return Layout(pieces, homes)


def _takers_of_settings(program: Program) -> list[str]:
    return [
        each.symbols[0]
        for each in program.definitions
        if each.phase == "setup"
        or any(program.phases.get(node) == "setup" for node in functions_of(each.node))
    ]


def _run_from(references: References, symbols: list[str]) -> set[Definition]:
    """What these may run, through lazy imports too, but for what is marked as rare."""
    reached = references.reach(symbols)
    while True:
        lazy = {name for each in reached for name in references.lazy[each]}
        wanted = [name for name in lazy if references.table[name][0].phase != "rare"]
        if reached >= (more := references.reach(wanted)):
            break
        reached |= more
    return reached


def _is_passing(piece: Piece, setup: set[Definition], lasting: set[Definition]) -> bool:
    """The heap has no room for all of the start's code at once, beside the settings."""
    return setup.issuperset(piece.definitions) and lasting.isdisjoint(piece.definitions)


def _lasting(reached: set[Definition]) -> set[Definition]:
    """What the start may leave behind in a machine: classes, callbacks and makers of closures.

    An object of theirs keeps its whole file in the heap, so the start's own code must lie apart.
    """
    values: set[str] = set()
    for each in reached:
        nodes = list(walk(each.node))
        called = {node.func for node in nodes if isinstance(node, ast.Call)}
        values |= {node.id for node in nodes if isinstance(node, ast.Name) and node not in called}
    return {
        each
        for each in reached
        if isinstance(each.node, ast.ClassDef)
        or isinstance(each.node, ast.FunctionDef)
        and not each.phase
        and (each.node.name in values or makes_closure(each.node) or _lazy_kernel(each, values))
    }


def _lazy_kernel(definition: Definition, values: set[str]) -> bool:
    return is_machine_code(definition.node) and f"?{definition.symbols[0]}" in values


def _stateful(program: Program, definitions: list[Definition]) -> Iterator[Definition]:
    """What must be the same object after `overlay.release` as before it."""
    tested: set[str] = set()
    for node in program.nodes():
        match node:
            case ast.Call(ast.Name("isinstance"), [_, test]) | ast.ExceptHandler(
                ast.expr() as test
            ):
                tested.update(getattr(each, "id", "") for each in walk(test))
            case ast.Compare(left, [ast.Is() | ast.IsNot()], [right]):
                tested.update(getattr(each, "id", "") for each in (left, right))
    for each in definitions:
        is_code = isinstance(each.node, ast.FunctionDef | ast.ClassDef)
        if tested.intersection(each.symbols) or not (is_code or _is_table(each)):
            yield each


def _is_table(definition: Definition) -> bool:
    """Whether it is a constant by its name, and does not look like a buffer or a store."""
    match definition.node:
        case ast.Assign(value=ast.List([]) | ast.Dict([])):
            return False
        case ast.Assign(value=ast.Call(ast.Name(maker), given)):
            if not given or maker == "bytearray" or ":" in maker:
                return False
    return all(symbol.partition(":")[2].isupper() for symbol in definition.symbols)


def _cut_core(definitions: list[Definition], references: References) -> Iterator[Piece]:
    """In the order of the source. Each piece imports for itself what MicroPython supplies."""
    piece, names, unfinished = Piece([], in_core=True), set[str](), set[Definition]()
    for each in definitions:
        wanted = names.union(references.direct[each])
        if len(wanted) > _CORE_GLOBALS and not unfinished:
            yield piece
            piece, wanted = Piece([], in_core=True), set(references.direct[each])
        piece.definitions.append(each)
        names = wanted
        unfinished.update(other for name in each.symbols for other in references.table[name])
        unfinished.difference_update(piece.definitions)
    yield piece


def _cut_rest(
    program: Program, references: References, core: set[Definition], lasting: set[Definition]
) -> Iterator[tuple[Piece, list[str]]]:
    """Definitions share a piece if the same loads need them. Gives each piece's exports too."""
    loads: dict[tuple[str, str], list[str]] = {}
    wanted = [name for each in program.definitions for name in references.lazy[each]]
    wanted += [each.symbols[0] for each in program.definitions if each in lasting]
    for symbol in dict.fromkeys(wanted):
        first = references.table[symbol][0]
        if first not in core:
            kind = "lasting" if first in lasting else first.phase or ""
            loads.setdefault((first.module, kind), []).append(symbol)
    reached = [references.reach(symbols) - core for symbols in loads.values()]
    groups: dict[frozenset[int], list[Definition]] = {}
    for each in program.definitions:
        if users := frozenset(index for index, found in enumerate(reached) if each in found):
            groups.setdefault(users, []).append(each)
    entries = {references.table[symbol][0] for symbols in loads.values() for symbol in symbols}
    copied = {
        each
        for users, group in groups.items()
        if len(users) > 1 and sum(size(each.node) for each in group) < _COPIED_BYTES
        if all(map(_may_be_copied, group))
        for each in group
    }
    for group in groups.values():
        if group[0] not in copied or entries.intersection(group):
            members, waiting = set(group), list(group)
            while waiting:
                needs = (references.table[name] for name in references.direct[waiting.pop()])
                more = {each for found in needs for each in found} & copied - members
                members |= more
                waiting += more
            piece = Piece([each for each in program.definitions if each in members])
            yield piece, [symbol for each in group for symbol in each.symbols]


def _may_be_copied(definition: Definition) -> bool:
    node = definition.node
    if isinstance(node, ast.FunctionDef):
        return not node.decorator_list
    constant = isinstance(node, ast.Assign) and isinstance(node.value, ast.Tuple | ast.BinOp)
    return definition.module[0] == FOREIGN or (constant and _is_table(definition))
