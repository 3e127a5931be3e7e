"""The `[calibration]` terms: how a real arm differs from its drawing. Loaded only if any is set.

true = read (1 + ratio) + offset + eccentricity_sin sin(read) + eccentricity_cos cos(read),
and the elbow gains coupling * the read shoulder.
"""

from math import cos, radians, sin

from lib.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from typing import Any

    from lib.hints import Pose, Settings, Vector

_RADIANS = radians(1.0)


class Correction:
    def __init__(self, settings: "Settings") -> None:
        terms = settings["calibration"]
        self._x, self._y, self._turn = terms["base"]
        self._cos = cos(radians(self._turn))
        self._sin = sin(radians(self._turn))
        self._tilt = terms["tilt"]
        self._coupling = terms["coupling"]
        names = ("offset", "ratio", "eccentricity_sin", "eccentricity_cos")
        self._joints = [[terms[name][joint] for name in names] for joint in (0, 1)]

    def true_angles(self, shoulder: float, elbow: float) -> "tuple[float, float]":
        return self._true(0, shoulder), self._true(1, elbow) + self._coupling * shoulder

    def rough_shoulder(self, read: float) -> float:
        """The true angle, nearly enough to count its turns."""
        offset, ratio, _, _ = self._joints[0]
        return float(read * (1.0 + ratio) + offset)

    def to_machine(self, x: float, y: float, z: float, c: float) -> "Pose":
        x, y = self._x + self._cos * x - self._sin * y, self._y + self._sin * x + self._cos * y
        return (x, y, z + self._tilt[0] * x + self._tilt[1] * y, c + self._turn)

    def to_arm(self, pose: "Any", rate: "Any") -> "tuple[Any, Any]":
        """Undoes `to_machine`, for a pose and its rate of change (or None)."""
        x, y, z, c = pose
        pose = self._unturn(x - self._x, y - self._y) + (self._level(x, y, z), c - self._turn)
        if rate:
            x, y, z, c = rate
            rate = self._unturn(x, y) + (self._level(x, y, z), c)
        return pose, rate

    def to_read(self, joints: "Any", rate: "Any", maths: "Any") -> "tuple[Any, Any]":
        """The angles to command for true `joints`, and their rates likewise."""
        shoulder, shoulder_slope = self._read(0, joints[0], maths)
        elbow, elbow_slope = self._read(1, joints[1] - shoulder * self._coupling, maths)
        if rate:
            shoulder_rate = rate[0] / shoulder_slope
            elbow_rate = (rate[1] - shoulder_rate * self._coupling) / elbow_slope
            rate = (shoulder_rate, elbow_rate, rate[2], rate[3])
        return (shoulder, elbow, joints[2], joints[3]), rate

    def _unturn(self, x: "Vector", y: "Vector") -> "tuple[Vector, Vector]":
        return x * self._cos + y * self._sin, y * self._cos - x * self._sin

    def _level(self, x: "Vector", y: "Vector", z: "Vector") -> "Vector":
        return z - x * self._tilt[0] - y * self._tilt[1]

    def _true(self, joint: int, read: float) -> float:
        offset, ratio, by_sine, by_cosine = self._joints[joint]
        wobble = by_sine * sin(radians(read)) + by_cosine * cos(radians(read))
        return float(read * (1.0 + ratio) + offset + wobble)

    def _read(self, joint: int, true: "Vector", maths: "Any") -> "tuple[Vector, Vector]":
        """The read angle, and true degrees a read degree there."""
        offset, ratio, by_sine, by_cosine = self._joints[joint]
        slope = 1.0 + ratio
        linear = read = (true - offset) / slope
        # One Newton step is within 0.00002 degrees for an eccentricity of 0.4; two for any.
        size = abs(by_sine) + abs(by_cosine)
        for _ in range(2 if size > 0.4 else 1 if size else 0):
            angle = read * _RADIANS
            sine, cosine = maths.sin(angle), maths.cos(angle)
            excess = (read - linear) * (1.0 + ratio) + sine * by_sine + cosine * by_cosine
            slope = cosine * (by_sine * _RADIANS) - sine * (by_cosine * _RADIANS) + (1.0 + ratio)
            read = read - excess / slope
        return read, slope
