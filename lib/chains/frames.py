"""Frames as 4x4 homogeneous transforms. Lengths are in mm and angles in degrees."""

from math import cos, radians, sin, sqrt

from lib.portable import ON_MICROPYTHON, TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any, TypeAlias

    Matrix: TypeAlias = Any
    np: Any
elif ON_MICROPYTHON:
    from ulab import numpy as np
else:
    import numpy as np

SINGLE_PRECISION = float("1.000000001") == 1.0


def frame(
    x: float = 0.0,
    y: float = 0.0,
    z: float = 0.0,
    roll: float = 0.0,
    pitch: float = 0.0,
    yaw: float = 0.0,
) -> "Matrix":
    """The frame at x, y, z, turned about the fixed X, then Y, then Z axis."""
    cr, sr = cos(radians(roll)), sin(radians(roll))
    cp, sp = cos(radians(pitch)), sin(radians(pitch))
    cy, sy = cos(radians(yaw)), sin(radians(yaw))
    return np.array(
        [
            [cy * cp, cy * sp * sr - sy * cr, cy * sp * cr + sy * sr, x],
            [sy * cp, sy * sp * sr + cy * cr, sy * sp * cr - cy * sr, y],
            [-sp, cp * sr, cp * cr, z],
            [0.0, 0.0, 0.0, 1.0],
        ]
    )


def compose(first: "Matrix", *others: "Matrix") -> "Matrix":
    """The product of transforms, each given in the frame of the one before."""
    for other in others:
        first = np.dot(first, other)
    return first


def invert(transform: "Matrix") -> "Matrix":
    """The inverse of a rigid transform."""
    (a, b, c, x), (d, e, f, y), (g, h, i, z), _ = transform.tolist()
    return np.array(
        [
            [a, d, g, -a * x - d * y - g * z],
            [b, e, h, -b * x - e * y - h * z],
            [c, f, i, -c * x - f * y - i * z],
            [0.0, 0.0, 0.0, 1.0],
        ]
    )


def origin(transform: "Matrix") -> "tuple[float, float, float]":
    """Where a frame is."""
    return float(transform[0, 3]), float(transform[1, 3]), float(transform[2, 3])


def length(vector: "Sequence[float]") -> float:
    """Euclidean length; MicroPython has no `hypot`."""
    return sqrt(sum(value * value for value in vector))
