"""Rows of floats from ulab, NumPy or the project's fallback, and their way into Viper.

Portable code keeps to what `lib/array_fallback.py` offers: one dimension, floats only.
"""

from array import array

from lib.portable import ON_MICROPYTHON, TYPE_CHECKING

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


def words(values: "Vector") -> "Any":
    """32-bit integers, for a `ptr32`. ulab has no such type, so each is converted alone."""
    if ARRAY_LIBRARY == "numpy":
        return values.astype(int).tolist()
    return array("i", [int(value) for value in values])


def halfwords(values: "Vector") -> "Any":
    """Signed 16-bit integers, for a `ptr16`. The libraries round differently, by one at most."""
    if ARRAY_LIBRARY == "ulab":
        return np.array(values, dtype=np.int16)
    if ARRAY_LIBRARY == "numpy":
        return values.astype(int).tolist()
    return array("h", [int(value) for value in values])
