"""Keeps a board's free memory in one piece."""

import gc

from lib.portable import ON_MICROPYTHON, const

_GARBAGE_BYTES = const(16384)


class Packing:
    """Objects made in this `with` block lie close together, at the cost of frequent collections.

    MicroPython never moves an object. Those made between heaps of garbage end up all over the
    memory, and leave no gap for a settings record or a new ring.
    """

    def __enter__(self) -> None:
        if ON_MICROPYTHON:
            gc.collect()
            gc.threshold(_GARBAGE_BYTES)  # type: ignore[attr-defined]

    def __exit__(self, *_: object) -> None:
        if ON_MICROPYTHON:
            gc.threshold(-1)  # type: ignore[attr-defined]
