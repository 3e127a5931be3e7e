"""Room for the servo loop's words."""

from array import array


def zeroed(count: int, spare: "array[int] | None") -> "array[int]":
    """`spare` serves if it is large enough: a board's used heap may have no other such gap."""
    words = spare if spare and len(spare) >= count else array("i", range(count))
    for index in range(len(words)):
        words[index] = 0
    return words
