"""The little of NumPy that the planner uses, for a MicroPython image without ulab."""

import math

from lib.portable import TYPE_CHECKING, micropython

if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator
    from typing import Any

from array import array as packed

# Packed storage in the interpreter's own precision: a list would keep 20 bytes a number.
_FLOAT = "d" if 1.0 + 1e-10 != 1.0 else "f"


class Row:
    """One dimension of floats. A number may stand on either side of an operator."""

    def __init__(self, values: "Iterable[float]") -> None:
        self.values = packed(_FLOAT, values)

    def __len__(self) -> int:
        return len(self.values)

    def __iter__(self) -> "Iterator[float]":
        return iter(self.values)

    def __getitem__(self, index: "Any") -> "Any":
        found = self.values[index]
        return found if isinstance(index, int) else Row(found)

    def __setitem__(self, index: int, value: float) -> None:
        self.values[index] = value

    def __abs__(self) -> "Row":
        return Row(list(map(abs, self.values)))

    def __neg__(self) -> "Row":
        return self * -1.0

    @micropython.native
    def __add__(self, other: "Any") -> "Row":
        result = Row(self.values)
        mine = result.values
        theirs = _spread(other, self)
        for i in range(len(mine)):
            mine[i] += theirs[i]
        return result

    @micropython.native
    def __sub__(self, other: "Any") -> "Row":
        result = Row(self.values)
        mine = result.values
        theirs = _spread(other, self)
        for i in range(len(mine)):
            mine[i] -= theirs[i]
        return result

    @micropython.native
    def __mul__(self, other: "Any") -> "Row":
        result = Row(self.values)
        mine = result.values
        theirs = _spread(other, self)
        for i in range(len(mine)):
            mine[i] *= theirs[i]
        return result

    @micropython.native
    def __truediv__(self, other: "Any") -> "Row":
        result = Row(self.values)
        mine = result.values
        theirs = _spread(other, self)
        for i in range(len(mine)):
            mine[i] /= theirs[i]
        return result

    __radd__ = __add__
    __rmul__ = __mul__

    def __rsub__(self, other: float) -> "Row":
        return Row(_spread(other, self)) - self

    def __rtruediv__(self, other: float) -> "Row":
        return Row(_spread(other, self)) / self


def _spread(value: "Any", like: Row) -> "Any":
    return value.values if isinstance(value, Row) else [value] * len(like.values)


array = Row


def zeros(size: int) -> Row:
    return Row([0.0] * size)


def concatenate(rows: "tuple[Row, Row]") -> Row:
    return Row(rows[0].values + rows[1].values)


def sqrt(row: Row) -> Row:
    return Row(list(map(math.sqrt, row.values)))


def sin(row: Row) -> Row:
    return Row(list(map(math.sin, row.values)))


def cos(row: Row) -> Row:
    return Row(list(map(math.cos, row.values)))


def floor(row: Row) -> Row:
    return Row(list(map(math.floor, row.values)))


def arctan2(y: Row, x: Row) -> Row:
    return Row(list(map(math.atan2, y.values, x.values)))


def maximum(row: Row, other: "Any") -> Row:
    return Row(list(map(max, row.values, _spread(other, row))))


def minimum(row: Row, other: "Any") -> Row:
    return Row(list(map(min, row.values, _spread(other, row))))
