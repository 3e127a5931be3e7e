"""Where the emulated chip's time goes, by Python function. Measuring costs it no cycle."""

import json
from collections import Counter
from typing import NamedTuple

from host_tools.emulator import repl
from host_tools.emulator.chip import Chip
from host_tools.flash.linked import true_names
from lib.true_names import TABLE

# Bytecode, native and Viper functions have a type each.
_FIND_TYPES = """
def _a(): pass
@micropython.native
def _b(): pass
@micropython.viper
def _c(): pass
print([id(type(f)) for f in (_a, _b, _c)])
"""
_LIST_FUNCTIONS = """
import sys
def _list(module, prefix, members):
    for name, member in members.items():
        if type(member).__name__ == "function":
            if getattr(member, "__globals__", {}).get("__name__", module) == module:
                print(id(member), module, prefix + name)
        elif not prefix and type(member) is type and getattr(member, "__module__", "") == module:
            _list(module, name + ".", member.__dict__)
_list("__main__", "", globals())
for _name, _module in sys.modules.items():
    _list(_name, "", _module.__dict__)
"""
# Forges each interned string from its number, as the item of a list.
_PRINT_NAMES = """
@micropython.viper
def _name(holder, number: int):
    ptr32(ptr32(uint(id(holder)))[3])[0] = number << 3 | 2
_holder = [None]
for _number in {}:
    _name(_holder, _number)
    print(_holder[0])
"""
_PRINT_TABLE = f"""
try:
    with open({TABLE!r}) as _table:
        for _line in _table:
            print(_line, end="")
except OSError:
    pass  # only single modules are on this chip
"""
_OUTSIDE = {0: ("(outside Python)", "REPL"), 1: ("(outside Python)", "interrupt entry, USB")}
_UNNAMED = ("(unnamed)", "Viper functions of dropped modules")


class Row(NamedTuple):
    """Built-ins, ulab, generators and garbage collection count as their caller's own time."""

    module: str
    function: str
    own_ms: float
    total_ms: float
    calls: int


def function_types(chip: Chip) -> list[int]:
    """What `Chip.profile` needs to know about an image. The chip must be in its raw REPL."""
    return list(json.loads(repl.execute(chip, "import micropython" + _FIND_TYPES)))


def name_rows(chip: Chip, totals: dict[str, list[float]]) -> list[Row]:
    """The result of `Chip.profile` with names, costliest first. Needs the raw REPL."""
    linked = true_names(repl.execute(chip, _PRINT_TABLE))
    listed = dict(_OUTSIDE)
    for line in repl.execute(chip, _LIST_FUNCTIONS).splitlines():
        number, module, function = line.split()
        if int(number) not in listed or (module, function) in linked:  # else it is imported
            listed[int(number)] = module, function
    keys = [tuple(map(int, key.split())) for key in totals]
    numbers = sorted({number for key in keys for number in key[1:]})
    texts = dict(zip(numbers, repl.execute(chip, _PRINT_NAMES.format(numbers)).splitlines()))
    sums: dict[tuple[str, str], list[float]] = {}
    for (address, file, own_name), row in zip(keys, totals.values()):
        name = listed.get(address, _UNNAMED)
        if file and name[1].rpartition(".")[2] != texts[own_name]:
            name = texts[file], texts[own_name]
        name = linked.get(name, name)
        sums[name] = [a + b for a, b in zip(sums.get(name, [0, 0, 0]), row)]
    rows = (Row(*name, own / 1e6, total / 1e6, int(n)) for name, (own, total, n) in sums.items())
    return sorted(rows, key=lambda row: -row.own_ms)


def table(rows: list[Row], longest: int = 40) -> str:
    """Markdown: the modules, then the costliest functions."""
    modules: Counter[str] = Counter()
    for row in rows:
        modules[row.module] += round(row.own_ms * 1000)
    lines = ["| Module | own ms |", "|---|---|"]
    lines += [f"| {module} | {micros / 1000:.1f} |" for module, micros in modules.most_common()]
    lines += ["", "| Function | own ms | with callees | calls | own µs a call |", "|---" * 5 + "|"]
    lines += [
        f"| {row.module} {row.function} | {row.own_ms:.1f} | {row.total_ms:.1f} | {row.calls} "
        f"| {1000 * row.own_ms / max(row.calls, 1):.0f} |"
        for row in rows[:longest]
    ]
    return "\n".join(lines)
