"""Rows of numbers from ulab, NumPy or the project's fallback, and their way to and from Viper.

Portable code keeps to what `lib/array_fallback.py` offers: one dimension, and no integer types.
"""

import sys

from lib.portable import ON_MICROPYTHON, TYPE_CHECKING, micropython, ptr32

if TYPE_CHECKING:
    from array import array
    from typing import Any

    from lib.hints import Vector

np: "Any"
try:
    np = __import__("ulab").numpy if ON_MICROPYTHON else __import__("numpy")
    ARRAY_LIBRARY = "ulab" if ON_MICROPYTHON else "numpy"
except ImportError:
    from lib import array_fallback

    np = array_fallback
    ARRAY_LIBRARY = "fallback"

_FLOAT_WORDS = 1 if float("1.000000001") == 1.0 else 2
# ulab has no 32-bit integers to convert to, so Viper takes IEEE 754 apart, where it is compiled.
_BY_VIPER = ARRAY_LIBRARY == "ulab" and sys.platform != "webassembly"


def from_fixed(words: "array[int]", first: int, count: int, bits: int) -> "Vector":
    """The row of `count` words from `first` on, over 2**bits. `first` is at least 2."""
    if _BY_VIPER:
        row = np.zeros(count)
        _pack_floats(words, first, count, bits, row, _FLOAT_WORDS)
        return row
    if ARRAY_LIBRARY == "fallback":
        return np.from_fixed(words, first, count, bits)
    return np.array(words[first : first + count]) / float(1 << bits)


def put_scaled(values: "Vector", bits: int, words: "array[int]", first: int) -> None:
    """Writes values * 2**bits from `words[first]` on. What passes 32 bits comes out huge."""
    if _BY_VIPER:
        _unpack_floats(words, first, len(values), bits, values, _FLOAT_WORDS)
    elif ARRAY_LIBRARY == "fallback":
        np.to_fixed(values.words, bits, words, first)
    else:
        scaled = np.minimum(np.maximum(values * float(1 << bits), -2.147e9), 2.147e9)
        if ON_MICROPYTHON:
            for index, value in enumerate(scaled):
                words[first + index] = round(value)
        else:
            np.frombuffer(words, np.int32, len(values), 4 * first)[:] = np.rint(scaled)


@micropython.viper
def _pack_floats(
    words: ptr32, first: int, count: int, bits: int, floats: ptr32, width: int
) -> object:
    """`floats` are zeros, of `width` words each."""
    for index in range(count):
        size = words[first + index]
        if size:
            sign = size >> 31 << 31
            size = 0 - size if sign else size
            exponent = 30 - bits
            while not size >> 24:
                size <<= 6
                exponent -= 6
            while not size >> 30:
                size <<= 1
                exponent -= 1
            # The leading 1 carries into the exponent.
            if width == 1:
                floats[index] = sign | (exponent + 126 << 23) + ((size >> 6) + 1 >> 1)
            else:
                floats[index + index] = size << 22
                floats[index + index + 1] = sign | (exponent + 1022 << 20) + (size >> 10)


@micropython.viper
def _unpack_floats(
    words: ptr32, first: int, count: int, bits: int, floats: ptr32, width: int
) -> object:
    for index in range(count):
        top = floats[index * width + width - 1]
        if width == 1:
            shift = 157 - bits - (top >> 23 & 255)
            size = (top & 0x7FFFFF | 0x800000) << 7
        else:
            shift = 1053 - bits - (top >> 20 & 2047)
            size = (top & 0xFFFFF | 0x100000) << 10 | floats[index + index] >> 22 & 1023
        if shift > 0:
            size = (size >> shift) + (size >> shift - 1 & 1) if shift < 32 else 0
        words[first + index] = 0 - size if top < 0 else size
