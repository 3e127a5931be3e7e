"""Adds values to a block, in their simplest form, and reuses those that it has already."""

import functools
import operator
from collections.abc import Callable

from host_tools.thumb.graph import WORD, Value, signed

_COMMUTATIVE = ("add", "mul", "and", "or", "xor")
_FOLDED: dict[str, Callable[[int, int], int]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "and": operator.and_,
    "or": operator.or_,
    "xor": operator.xor,
    "lsl": lambda value, by: value << (by & 255),
    "lsr": lambda value, by: (value & WORD) >> (by & 255),
    "asr": lambda value, by: value >> (by & 255),
}
UNDEFINED = Value("undefined")

Known = dict[tuple[object, ...], Value]


def const(number: int) -> Value:
    return _const(signed(number))


@functools.cache
def _const(number: int) -> Value:
    return Value("const", number=number)


def low_bits(mask: int) -> int:
    """n, if `mask` is 2**n - 1; else 0."""
    return mask.bit_length() if mask > 0 and not mask & mask + 1 else 0


class Builder:
    def __init__(self, values: list[Value], known: Known) -> None:
        """`known` holds the values that are certain to have been computed before `values`."""
        self._values, self._known = values, known

    def append(self, value: Value) -> Value:
        self._values.append(value)
        return value

    def pure(self, op: str, args: list[Value], number: int = 0) -> Value:
        key = (op, number, *(sorted(args, key=id) if op in _COMMUTATIVE else args))
        if key not in self._known:
            self._known[key] = self.append(Value(op, args, number))
        return self._known[key]

    def unary(self, op: str, value: Value) -> Value:
        if value.op == "const":
            return const(-value.number if op == "neg" else ~value.number)
        return self.pure(op, [value])

    def offset(self, value: Value, number: int) -> Value:
        if value.op == "const":
            return const(value.number + number)
        if value.op == "offset":
            value, number = value.args[0], value.number + number
        return self.pure("offset", [value], signed(number)) if signed(number) else value

    def binary(self, op: str, left: Value, right: Value) -> Value:
        if left.op == "const" and right.op == "const":
            return const(_FOLDED[op](left.number, right.number))
        if left.op == "const" and op in _COMMUTATIVE:
            left, right = right, left
        if op == "sub" and left is const(0):
            return self.unary("neg", right)
        simpler = self._with_constant(op, left, right.number) if right.op == "const" else None
        return simpler or self.pure(op, [left, right])

    def _with_constant(self, op: str, value: Value, number: int) -> Value | None:
        if op in ("add", "sub"):
            return self.offset(value, number if op == "add" else -number)
        if op in ("lsl", "lsr", "asr") and 0 <= number < 32:
            return self.pure(op + "#", [value], number) if number else value
        if op == "mul" and (number == 1 or low_bits(number - 1)):
            return self.binary("lsl", value, const(low_bits(number - 1)))
        if op == "and" and not number:
            return const(0)
        if op == "and" and (bits := low_bits(number)):
            return self._field(value, bits)
        if op == "xor" and number == -1:
            return self.unary("not", value)
        return None

    def _field(self, value: Value, bits: int) -> Value | None:
        """Two shifts cost no more than a mask, and may take in a third."""
        first = 0
        if value.op in ("asr#", "lsr#") and value.number + bits <= 32:
            value, first = value.args[0], value.number
        elif bits in (8, 16):
            return self.pure("uxtb" if bits == 8 else "uxth", [value])
        top = self.binary("lsl", value, const(32 - first - bits))
        return self.binary("lsr", top, const(32 - bits))
