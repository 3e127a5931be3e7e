"""Simplifies a function's graph, and fits its values to Thumb's instructions.

Every load and store of the program stays, in its order: an interrupt or a device may share the
memory.
"""

from collections import Counter

from host_tools.thumb import runtime
from host_tools.thumb.builder import Builder, Known, const, low_bits
from host_tools.thumb.graph import (
    EQ,
    NE,
    Block,
    Function,
    UnsupportedError,
    Value,
    dominators,
    loops,
)

_BINARY = ("add", "sub", "mul", "and", "or", "xor", "lsl", "lsr", "asr")
_SWAPPED = {0: 0, 1: 1, 2: 9, 3: 8, 8: 3, 9: 2, 10: 13, 11: 12, 12: 11, 13: 10}  # conditions
_MAKE_OBJECTS = (runtime.BINARY_OP, runtime.CALL_FUNCTION, runtime.CALL_METHOD)


def simplify(function: Function) -> None:
    loops(function.blocks)  # refuses those that `dominators` would misread
    _drop_trivial_phis(function)
    nearest = dominators(function.blocks)
    known: dict[Block, Known] = {}
    for block in function.blocks:
        known[block] = dict(known[nearest[block]]) if block in nearest else {}
        _rebuild(block, known[block])
    _drop_trivial_phis(function)
    _drop_unused(function)
    _check_lifetimes(function)
    _fit_instructions(function)
    _drop_unused(function)


def _drop_trivial_phis(function: Function) -> None:
    changed = True
    while changed:
        changed = False
        for block in function.blocks:
            for phi in block.phis:
                sources = {each.current() for each in phi.args} - {phi}
                if len(sources) == 1:
                    phi.replaced_by, changed = sources.pop(), True
            block.phis = [phi for phi in block.phis if not phi.replaced_by]
    for value in function.values():
        value.args = [each.current() for each in value.args]
    for block in function.blocks:
        block.operands = [each.current() for each in block.operands]


def _rebuild(block: Block, known: Known) -> None:
    old, block.values = block.values, []
    build = Builder(block.values, known)
    for value in old:
        value.args = [each.current() for each in value.args]
        if (new := _rebuilt(value, build)) is not value:
            value.replaced_by = new
    block.operands = [each.current() for each in block.operands]
    if len(block.successors) == 2:
        left, right = block.operands
        if left.op == "test" and right is const(0) and block.condition in (EQ, NE):
            block.condition = left.number ^ (block.condition == EQ)
            left, right = left.args
        if left.op == "const":
            block.condition, left, right = _SWAPPED[block.condition], right, left
        block.operands = [left, right]


def _rebuilt(value: Value, build: Builder) -> Value:
    op, args = value.op, value.args
    if op in _BINARY:
        return build.binary(op, *args)
    if op.endswith("#"):
        return build.binary(op[:-1], args[0], const(value.number))
    if op == "offset":
        return build.offset(args[0], value.number)
    if op in ("neg", "not"):
        return build.unary(op, args[0])
    if op in ("load", "store"):
        args[0], value.number = _address(args[0], value.width, build)
    elif op == "call" and value.number in (runtime.FLOOR_DIVIDE, runtime.MODULO):
        if args[1].op == "const" and (bits := low_bits(args[1].number - 1)):
            if value.number == runtime.MODULO:
                return build.binary("and", args[0], const((1 << bits) - 1))
            return build.binary("asr", args[0], const(bits))
    return build.append(value)


def _address(address: Value, width: int, build: Builder) -> tuple[Value, int]:
    """A base that neighbouring words share, and the offset that an instruction can hold."""
    base, offset = _split(address, build)
    within = offset % (32 * width) // width * width
    if -8 < offset < 0:
        within = 0
    return build.offset(base, offset - within), within


def _split(value: Value, build: Builder) -> tuple[Value, int]:
    """`value` as another plus a constant."""
    if value.op == "offset":
        base, offset = _split(value.args[0], build)
        return base, offset + value.number
    if value.op == "const":
        return const(0), value.number
    if value.op == "lsl#":
        base, offset = _split(value.args[0], build)
        return build.binary("lsl", base, const(value.number)), offset << value.number
    if value.op == "add":
        (left, first), (right, second) = (_split(each, build) for each in value.args)
        return build.binary("add", left, right), first + second
    return value, 0


def _drop_unused(function: Function) -> None:
    needed: set[Value] = set()
    waiting = [each for block in function.blocks for each in block.operands]
    waiting += [value for value in function.values() if _has_effect(value)]
    while waiting:
        if (value := waiting.pop()) not in needed:
            needed.add(value)
            waiting += value.args
    for block in function.blocks:
        block.phis = [phi for phi in block.phis if phi in needed]
        block.values = [value for value in block.values if value in needed]


def _has_effect(value: Value) -> bool:
    if value.op != "load":
        return value.op in ("store", "poke", "call")
    while value.op in ("load", "offset"):
        value = value.args[0]
    return value.op != "argument"  # else it reads the function's own constants, or its arguments


def _check_lifetimes(function: Function) -> None:
    """A buffer that only a local variable holds would be collected once that is no longer used."""
    for value in function.values():
        if value.op == "call" and value.number == runtime.FROM_OBJECT:
            sources, seen = [value.args[0]], set()
            while sources and value.args[1].number >= runtime.FIRST_POINTER:
                source = sources.pop()
                if source.op == "call" and source.number in _MAKE_OBJECTS:
                    raise UnsupportedError("a pointer into a new object")
                if source.op == "phi" and source not in seen:
                    seen.add(source)
                    sources += source.args


def _fit_instructions(function: Function) -> None:
    uses = Counter(each for value in function.values() for each in value.args)
    uses.update(each for block in function.blocks for each in block.operands)
    for value in function.values():
        if value.op == "offset" and abs(value.number) > 255:
            value.op, value.args = "add", [value.args[0], const(value.number)]
            value.number = 0
    for block in function.blocks:
        for value in block.values:
            if value.op in ("load", "store") and uses[base := value.args[0]] == 1:
                if base.op == "add" and base in block.values and not value.number:
                    value.args[:1] = base.args  # the instruction adds two registers itself
