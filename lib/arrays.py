"""Rows of floats from ulab, NumPy or the project's fallback, and their way into Viper.

Portable code keeps to what `lib/array_fallback.py` offers: one dimension, floats only.
"""

from array import array

from lib.portable import ON_MICROPYTHON, TYPE_CHECKING, const, micropython, ptr32

if TYPE_CHECKING:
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

_MOST = const(0x3FFFFFFF)
_SINGLE = float("1.000000001") == 1.0  # float32, as on the boards
SLOW_ROWS = _SINGLE and ARRAY_LIBRARY == "fallback"


def floats(size: int) -> "array[float]":
    """Zeros, in storage that is quick to write one at a time."""
    return array("f" if _SINGLE else "d", [0.0] * size)


def view(values: "array[float]", first: int, count: int) -> "Vector":
    if ARRAY_LIBRARY == "fallback":
        return np.array(values[first : first + count])
    return np.frombuffer(values, count=count, offset=first * (4 if _SINGLE else 8))


def put_scaled(values: "Vector", bits: int, words: "array[int]", first: int) -> None:
    """Writes values * 2**bits from `words[first]` on: rounded to zero, and clipped to 31 bits."""
    if _SINGLE:
        packed = values.values if ARRAY_LIBRARY == "fallback" else values
        _put_singles(packed, len(values), bits, words, first)
    elif ARRAY_LIBRARY == "numpy":
        scaled = np.minimum(np.maximum(values * (1 << bits), -_MOST), _MOST)
        np.frombuffer(words, np.int32, len(values), 4 * first)[:] = scaled
    else:
        for value in values:
            words[first] = int(min(max(value * (1 << bits), -_MOST), _MOST))
            first += 1


@micropython.viper
def _put_singles(values: ptr32, count: int, bits: int, words: ptr32, first: int) -> int:
    """Takes IEEE 754 apart, because ulab has no 32-bit integers to convert to."""
    for index in range(count):
        single = values[index]
        shift = 156 - bits - (single >> 23 & 255)
        size = (single & 0x7FFFFF | 0x800000) << 6
        size = _MOST if shift < 0 else size >> shift if shift < 30 else 0
        words[first + index] = 0 - size if single >> 31 else size
    return count
