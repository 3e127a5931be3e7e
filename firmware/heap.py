"""Keeps a board's free memory in one piece."""

import gc

from lib.portable import ON_MICROPYTHON, const

_GARBAGE_BYTES = const(8192)
_MACHINE_BYTES = const(65536)  # more than any machine keeps
_SETUP_BYTES = const(45056)  # for the settings, and the code that checks them
_BLOCK_BYTES = const(240)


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


def reserve() -> "list[bytes]":
    """Fills the lowest free memory until the list is emptied, so that what comes next lies above.

    The settings go there. The machine then takes the low memory in one piece, and they leave the
    high memory in one piece.
    """
    if not ON_MICROPYTHON:
        return []
    gc.collect()
    spare = min(gc.mem_free() - _SETUP_BYTES, _MACHINE_BYTES)  # type: ignore[attr-defined]
    return [bytes(_BLOCK_BYTES - 1) for _ in range(spare // (_BLOCK_BYTES + 20))]
