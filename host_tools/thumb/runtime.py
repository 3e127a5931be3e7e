"""The functions of MicroPython that Viper calls, by their number in its table (py/nativeglue.h)."""

from collections.abc import Callable
from typing import NamedTuple

FROM_OBJECT, TO_OBJECT, SWAP_GLOBALS, BINARY_OP, CALL_FUNCTION, CALL_METHOD = 3, 4, 5, 18, 27, 28
NLR_PUSH, RAISE, CHECK_ARGUMENTS, FLOOR_DIVIDE, MODULO = 32, 34, 44, 46, 47
INT, UINT, FIRST_POINTER, LAST_POINTER = 2, 3, 4, 7  # Viper's types

_NLR_WORDS = 12
_ITERATOR_WORDS = 4


class Signature(NamedTuple):
    """One argument may be the address of words in the caller's frame."""

    arguments: int
    pointer: int | None = None  # which
    words: Callable[[Callable[[int], int]], int] = lambda _: 0  # given each constant argument
    access: str = "keeps"  # or "reads", or "writes"


SIGNATURES = {
    FROM_OBJECT: Signature(2),
    TO_OBJECT: Signature(2),
    SWAP_GLOBALS: Signature(1),
    7: Signature(1),  # load a global
    9: Signature(2),  # load an attribute
    10: Signature(3, 2, lambda _: 2, "writes"),  # load a method
    14: Signature(3),  # store an attribute
    15: Signature(3),  # subscript
    16: Signature(1),  # truth
    17: Signature(2),  # unary operator
    BINARY_OP: Signature(3),
    19: Signature(2, 1, lambda given: given(0), "reads"),  # build a tuple
    20: Signature(2, 1, lambda given: given(0), "reads"),  # build a list
    CALL_FUNCTION: Signature(3, 2, lambda given: (given(1) & 255) + 2 * (given(1) >> 8), "reads"),
    CALL_METHOD: Signature(3, 2, lambda given: 2 + given(0) + 2 * given(1), "reads"),
    30: Signature(2, 1, lambda _: _ITERATOR_WORDS),  # make an iterator
    31: Signature(1, 0, lambda _: _ITERATOR_WORDS),  # its next item
    NLR_PUSH: Signature(1, 0, lambda _: _NLR_WORDS, "writes"),  # returns again, with an exception
    33: Signature(0),  # nlr_pop
    RAISE: Signature(1),
    39: Signature(3, 2, lambda given: given(1), "writes"),  # unpack a sequence
    CHECK_ARGUMENTS: Signature(3),  # called only to raise
    FLOOR_DIVIDE: Signature(2),
    MODULO: Signature(2),
}
