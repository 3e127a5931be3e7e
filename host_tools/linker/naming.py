"""Gives attributes, globals, parameters and files their short names, all from one small stock.

MicroPython keeps each name that it has seen for good. The names are also chosen for their hashes,
so that a dictionary finds each at the first try, however full it is.
"""

import ast
import itertools
import keyword
import string
from collections.abc import Iterable

from host_tools.linker.methods import PRIVATE, spelled
from host_tools.linker.program import Program, walk
from host_tools.linker.spelling import built_in

_HASHES = 255  # one byte on an RP2040, and never 0
_PARAMETERS = 40
# The sizes through which a dictionary grows, each time that it is full: see MicroPython's py/map.c.
_TABLE_SIZES = (2, 4, 6, 8, 10, 12, 17, 23, 29, 37, 47, 59, 73, 97, 127, 167, 223, 293, 389, 521)


def name_hash(name: str) -> int:
    value = 5381
    for byte in name.encode():
        value = value * 33 ^ byte
    return value & 255 or 1


class Stock:
    """Names that the program does not use. Those that follow each other have hashes that do."""

    def __init__(self, program: Program) -> None:
        taken = set(keyword.kwlist) | program.fixed_names
        for node in program.nodes():
            taken.update(value for _, value in ast.iter_fields(node) if isinstance(value, str))
        tails = string.ascii_letters + string.digits
        spellings = itertools.chain(
            itertools.product(string.ascii_letters, tails), itertools.product("Qq", tails, tails)
        )
        free = [name for name in map("".join, spellings) if name not in taken]
        self.parameters = free[-_PARAMETERS:]  # they must hide no global
        by_hash: list[list[str]] = [[] for _ in range(_HASHES)]
        for name in free[:-_PARAMETERS]:
            by_hash[name_hash(name) - 1].append(name)
        self.names = [name for lap in itertools.zip_longest(*by_hash) for name in lap if name]

    def files(self, count: int) -> list[str]:
        """They differ in more than case, for FAT, and hide no module of MicroPython's."""
        folded = {name.lower(): name for name in reversed(self.names[: 2 * count])}
        return [name for low, name in reversed(folded.items()) if low not in built_in()][:count]

    def for_globals(self, symbols: list[str], fixed: Iterable[str]) -> dict[str, str]:
        """Names for one module's `symbols`, each with a slot to itself beside those of `fixed`."""
        fixed = list(fixed)
        slots = next(size for size in _TABLE_SIZES if size >= len(symbols) + len(fixed))
        full: set[int] = set()
        for name in fixed:
            probes = (slot % slots for slot in itertools.count(name_hash(name)))
            full.add(next(slot for slot in probes if slot not in full))
        own_slot = {name_hash(name) % slots: name for name in reversed(self.names[:_HASHES])}
        first = [name for slot, name in sorted(own_slot.items()) if slot not in full]
        return dict(zip(symbols, first + self.names[_HASHES:]))


def name_attributes(program: Program, stock: Stock) -> dict[str, str]:
    """Those that our classes define, class by class. Only private ones share a name."""
    owned: list[list[str]] = []
    for definition, owner in program.classes():
        own = (each for each in program.definitions if _is_part_of(each.symbols[0], owner.name))
        nodes = [node for each in (definition, *own) for node in walk(each.node)]
        stored = [spelled(node) for node in nodes if _is_stored_on_self(node)]
        members = [spelled(node) for node in nodes if not isinstance(node, ast.Attribute)]
        unique = dict.fromkeys(stored + members)
        owned.append([name for name in unique if name and name not in program.fixed_names])
    public = dict.fromkeys(name for names in owned for name in names if PRIVATE not in name)
    short = dict(zip(public, stock.names))
    for names in owned:
        short |= zip((name for name in names if PRIVATE in name), stock.names[len(public) :])
    return short


def _is_part_of(symbol: str, owner: str) -> bool:
    return symbol.startswith(owner + ".")


def _is_stored_on_self(node: ast.AST) -> bool:
    match node:
        case ast.Attribute(ast.Name("self"), ctx=ast.Store()):
            return True
    return False
