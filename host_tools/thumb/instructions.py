"""Writes the instructions for one value."""

from host_tools.thumb import assembler as asm, runtime
from host_tools.thumb.assembler import ALWAYS, Branch, Item, Label
from host_tools.thumb.graph import EQ, GE, LT, MADE_ON_USE, MI, NE, PL, Value
from host_tools.thumb.liveness import Distances
from host_tools.thumb.registers import KEPT_BY_CALLS, Place, Registers

_CARRY, _OVERFLOW = 2, 6  # conditions
_COMMUTATIVE = ("mul", "and", "or", "xor")
_BY_FLAGS = {EQ: EQ, NE: NE, LT: MI, GE: PL}  # comparisons with 0 that need no instruction


def write(
    value: Value, registers: Registers, before: Distances, after: Distances, wishes: list[int]
) -> None:
    """`before` and `after` say what is needed then; `wishes` are good registers for the result."""
    op = value.op
    if op == "call":
        _call(value, registers, after)
        return
    if op == "test":
        condition = compare(value.number, value.args, registers, before)
        target, met, done = registers.take(after, wishes), Label(), Label()
        registers.emit(Branch(condition, met), 0x2000 | target << 8, Branch(ALWAYS, done))
        registers.emit(met, 0x2001 | target << 8, done)
        registers.define(value, target)
        return
    sources = registers.fetch(value.args, before)
    if op == "store":
        registers.code.append(_access(value, sources[-1], sources[:-1]))
    elif op == "poke":
        registers.code.append(asm.stack(False, sources[0], value.number))
    elif op in ("load", "peek"):
        target = registers.take(after, wishes)
        peek = op == "peek" and asm.stack(True, target, value.number)
        registers.code.append(peek or _access(value, target, sources))
        registers.define(value, target)
    else:
        target = _compute(value, sources, registers, after, wishes)
        registers.flags = None if op in ("uxtb", "uxth") else value
        registers.define(value, target)


def _access(value: Value, register: int, address: list[int]) -> int:
    if len(address) == 2:
        return asm.indexed(value.op == "load", value.width, register, *address)
    return asm.access(value.op == "load", value.width, register, address[0], value.number)


def _compute(
    value: Value, sources: list[int], registers: Registers, after: Distances, wishes: list[int]
) -> int:
    op = value.op
    if op in asm.ALU and len(sources) == 2:  # these write over their first operand
        left, right = sources
        rank = [(each in after, each.op not in MADE_ON_USE) for each in value.args]
        if op in _COMMUTATIVE and (rank[1], right not in wishes) < (rank[0], left not in wishes):
            left, right = right, left
        target = registers.take(after, [left, *wishes], [] if left == right else [right])
        registers.emit(*([] if target == left else [asm.move(target, left)]))
        registers.emit(asm.alu(op, target, right))
        return target
    in_place = sources[:1] if op == "offset" and abs(value.number) > 7 else []
    target = registers.take(after, [*in_place, *wishes])
    if op in ("add", "sub"):
        registers.emit(asm.add(target, sources[0], sources[1], op == "sub"))
    elif op == "offset":
        registers.emit(*asm.offset(target, sources[0], value.number))
    elif op.endswith("#"):
        registers.emit(asm.shift(op[:-1], target, sources[0], value.number))
    elif op in ("uxtb", "uxth"):
        registers.emit((0xB2C0 if op == "uxtb" else 0xB280) | sources[0] << 3 | target)
    else:
        registers.emit(asm.alu(op, target, sources[0]))
    return target


def compare(condition: int, operands: list[Value], registers: Registers, live: Distances) -> int:
    """Sets the flags. Returns the condition to branch on."""
    left, right = operands
    if right.op == "const" and 0 <= right.number < 256:
        if not right.number and registers.flags is left and condition in _BY_FLAGS:
            return _BY_FLAGS[condition]
        registers.emit(0x2800 | registers.fetch([left], live)[0] << 8 | right.number)
    else:
        registers.emit(asm.alu("cmp", *registers.fetch(operands, live)))
    return condition


def _call(value: Value, registers: Registers, after: Distances) -> None:
    *arguments, table = value.args
    lasting = [each for each in registers.holdings if each in after and each.op not in MADE_ON_USE]
    lasting = sorted(lasting, key=after.__getitem__)[: len(KEPT_BY_CALLS)]
    kept = {each: at for each in lasting if (at := registers.holdings[each]) in KEPT_BY_CALLS}
    free = [at for at in KEPT_BY_CALLS if at not in kept.values()]
    kept |= zip([each for each in lasting if each not in kept], free)

    converts = value.number in (runtime.FROM_OBJECT, runtime.TO_OBJECT)
    kind = arguments[1].number if converts and arguments[1].op == "const" else 0
    quick = runtime.INT <= kind <= runtime.LAST_POINTER
    wanted: list[tuple[Place, Value]] = [(at, each) for each, at in kept.items()]
    wanted += enumerate(arguments[:1] if quick else arguments)
    registers.shuffle(wanted if table in kept else [*wanted, (3, table)])
    done, base, offset = Label(), kept.get(table, 3), 4 * value.number
    if quick:
        registers.emit(*_quick_conversion(value.number, kind, done), *asm.constant(1, kind))
    if offset > 124:
        registers.emit(*asm.offset(3, base, offset - 124))
        base, offset = 3, 124
    registers.emit(asm.access(True, 4, 3, base, offset), 0x4798, done)  # blx r3
    registers.holdings = kept
    registers.define(value, 0)


def _quick_conversion(function: int, kind: int, done: Label) -> list[Item]:
    """A small integer n is the object 2n + 1, which needs no call to take apart or to make."""
    if function == runtime.FROM_OBJECT:
        return [asm.shift("asr", 0, 0, 1), Branch(_CARRY, done), asm.shift("lsl", 0, 0, 1)]
    large = Label()
    if kind == runtime.INT:
        check: list[Item] = [asm.add(1, 0, 0), Branch(_OVERFLOW, large)]
    else:
        check = [asm.shift("lsr", 1, 0, 30), Branch(NE, large), asm.add(1, 0, 0)]
    return [*check, *asm.offset(0, 1, 1), Branch(ALWAYS, done), large]
