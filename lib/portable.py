"""MicroPython's compiler directives, with stand-ins so that the same code runs on CPython."""

import sys

ON_MICROPYTHON = sys.implementation.name == "micropython"
TYPE_CHECKING = False

if ON_MICROPYTHON:
    import micropython

    const = micropython.const
    ptr8 = ptr16 = ptr32 = uint = None  # Viper recognises these by name
else:

    def const(value: object) -> object:
        return value

    # Interpreted, a pointer is the array itself.
    ptr8 = ptr16 = ptr32 = uint = const

    class micropython:  # noqa: N801
        native = viper = staticmethod(const)
