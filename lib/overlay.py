"""Runs rarely used code without keeping it in a board's small heap."""

import gc
import sys

from lib.portable import ON_MICROPYTHON, TYPE_CHECKING

if TYPE_CHECKING:
    from typing import Any

_loaded_before: "set[int]" = set()  # hashes of names


def load(name: str) -> "Any":
    """The module `name`, which MicroPython frees once nothing refers to it any more.

    Modules that it imports stay loaded.
    """
    resident = name in sys.modules
    if ON_MICROPYTHON and hash(name) not in _loaded_before:
        # A first load interns names for good. After a collection they go to the lowest gaps;
        # otherwise they lie all over the free memory, and no large block is left.
        _loaded_before.add(hash(name))
        gc.collect()
    __import__(name)
    module = sys.modules[name]
    if ON_MICROPYTHON and not resident:
        del sys.modules[name]
        package, _, child = name.rpartition(".")
        delattr(sys.modules[package], child)
    return module


def call(name: str, function: str, *arguments: "Any") -> "Any":
    """Calls one function of the module `name`, as `load` gives it."""
    return getattr(load(name), function)(*arguments)
