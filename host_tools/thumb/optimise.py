"""Rewrites the machine code that mpy-cross makes of Viper functions for ARMv6-M.

Viper keeps two variables in registers, and computes every constant and address anew. Here each
function is read back (`lift`), simplified (`simplify`) and written again with all eight registers
(`generate`). It makes the same loads, stores and calls in the same order, in about half the bytes.
"""

from host_tools.thumb.generate import generate
from host_tools.thumb.graph import UnsupportedError
from host_tools.thumb.lift import lift
from host_tools.thumb.mpy import replace_viper
from host_tools.thumb.simplify import simplify

ARCHITECTURE = "armv6m"


def optimise_module(module: bytes) -> bytes:
    return replace_viper(module, optimise_function)


def optimise_function(code: bytes) -> bytes:
    """A function that is not wholly understood, such as one with `try`, stays as it is."""
    try:
        function = lift(code)
        simplify(function)
        return generate(function)
    except UnsupportedError:
        return code
