"""Reaches into MicroPython on the emulated chip, so that the firmware needs no hooks for tests.

Each action happens when the main program next calls a Python function, and takes no emulated time.
"""

import functools
import json
from pathlib import Path

from host_tools.emulator import repl
from host_tools.emulator.chip import Chip, Effect

_BUILT_INS = (
    "type(lambda: 0)",
    "bytearray",
    "chr",
    "gc.collect",
    "gc.mem_alloc",
    "micropython.heap_lock",
    "micropython.heap_unlock",
)
_MORE_THAN_THE_RAM = 1 << 20


@functools.cache
def _addresses(image: Path) -> dict[str, int]:
    """Where the built-in objects are in this image's flash, as another chip's REPL tells."""
    with Chip(image=image) as chip:
        repl.enter(chip)
        source = f"import gc, micropython\nprint([id(item) for item in ({', '.join(_BUILT_INS)})])"
        return dict(zip(_BUILT_INS, json.loads(repl.execute(chip, source))))


class Debugger:
    def __init__(self, chip: Chip, image: Path) -> None:
        self._chip, self._image = chip, image

    def raise_error(self) -> None:
        self._request("raises", ("chr", -1))

    def raise_memory_error(self) -> None:
        self._request("raises", ("bytearray", _MORE_THAN_THE_RAM))

    def lock_heap(self, locked: bool) -> None:
        self._request("kept", ("micropython.heap_lock" if locked else "micropython.heap_unlock",))

    def sample_heap(self) -> None:
        """Measures the bytes that a garbage collection would leave, and changes nothing."""
        self._request("undone", ("gc.collect",), ("gc.mem_alloc",))

    def heap_samples(self) -> list[int]:
        """Takes the measurements made so far."""
        return self._chip.results()

    def _request(self, effect: Effect, *calls: tuple[str] | tuple[str, int]) -> None:
        addresses = _addresses(self._image)
        by_address = [(addresses[call[0]], *call[1:]) for call in calls]
        self._chip.request(addresses[_BUILT_INS[0]], by_address, effect)
