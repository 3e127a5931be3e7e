"""Keeps rarely used code out of a board's small heap.

Such code is imported inside the function that needs it, or is marked `@rarely`. Either way it is
loaded on use, and `release` forgets it again. Objects that it has made keep working.
"""

import gc
import sys

from lib.portable import ON_MICROPYTHON, TYPE_CHECKING

if TYPE_CHECKING:
    from typing import Any, TypeVar

    Function = TypeVar("Function")

_resident: "list[str]" = []
_loaded_before: "set[int]" = set()  # hashes of names


def rarely(function: "Function") -> "Function":
    """`scara flash` leaves this function's body, and all that only it uses, on flash until called.

    Loading takes milliseconds and memory: it does not suit the tick, or work for every line.
    """
    return function


def load_setup() -> None:
    """Loads the code that builds a machine now, and not in the midst of the building.

    `scara flash` fills this in: it leaves the methods that take the settings on flash too.
    """


def mark_resident() -> None:
    """The modules that are loaded now stay for good."""
    if ON_MICROPYTHON:
        _resident[:] = list(sys.modules)


def release() -> None:
    """Forgets the modules imported since `mark_resident`. Allocates nothing if there are none."""
    if _resident and len(sys.modules) > len(_resident):
        for name in sorted(sys.modules, reverse=True):  # each before its package
            if name not in _resident:
                del sys.modules[name]
                package, _, child = name.rpartition(".")
                if package in sys.modules:
                    delattr(sys.modules[package], child)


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
