"""The `[calibration]` terms: how a real arm differs from its drawing. Loaded only if any is set.

true = read (1 + ratio) + offset + eccentricity_sin sin(read) + eccentricity_cos cos(read),
and the elbow gains coupling * the read shoulder. Terms that are zero are skipped: every
operation on a batch costs an RP2040 0.1 ms or more.
"""

from math import atan2, cos, radians, sin, sqrt

from lib.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from typing import Any

    from lib.hints import Pose, Settings, Vector

_RADIANS = radians(1.0)


class Correction:
    def __init__(self, settings: "Settings", tool_bend: float = 0.0) -> None:
        """`tool_bend` adds to the elbow's offset: see `Arm`."""
        terms = settings["calibration"]
        self._x, self._y, self._turn = terms["base"]
        self._cos = cos(radians(self._turn))
        self._sin = sin(radians(self._turn))
        self._tilt = terms["tilt"]
        self._moved, self._tilted = any(terms["base"]), any(self._tilt)
        self._coupling = terms["coupling"]
        names = ("offset", "ratio", "eccentricity_sin", "eccentricity_cos")
        self._joints = [[terms[name][joint] for name in names] for joint in (0, 1)]
        self._joints[1][0] += tool_bend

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
        x, y, z, c = self._level(pose)
        rate = rate and self._level(rate)
        if self._moved:
            x, y, z, c = self._unturn(x - self._x, y - self._y, z, c - self._turn)
            rate = rate and self._unturn(*rate)
        return (x, y, z, c), rate

    def to_read(self, joints: "Any", rate: "Any", maths: "Any") -> "tuple[Any, Any]":
        """The angles to command for true `joints`, and their rates likewise."""
        shoulder, elbow, z, wrist = joints
        shoulder_rate, elbow_rate = rate[:2] if rate else (0.0, 0.0)
        shoulder, shoulder_rate = self._read(0, shoulder, shoulder_rate, maths)
        if self._coupling:
            elbow = elbow - shoulder * self._coupling
            elbow_rate = elbow_rate - shoulder_rate * self._coupling
        elbow, elbow_rate = self._read(1, elbow, elbow_rate, maths)
        return (shoulder, elbow, z, wrist), rate and (shoulder_rate, elbow_rate, rate[2], rate[3])

    def _unturn(self, x: "Vector", y: "Vector", z: "Vector", c: "Vector") -> "Any":
        return x * self._cos + y * self._sin, y * self._cos - x * self._sin, z, c

    def _level(self, pose: "Any") -> "Any":
        if not self._tilted:
            return pose
        x, y, z, c = pose
        return x, y, z - x * self._tilt[0] - y * self._tilt[1], c

    def _true(self, joint: int, read: float) -> float:
        offset, ratio, by_sine, by_cosine = self._joints[joint]
        wobble = by_sine * sin(radians(read)) + by_cosine * cos(radians(read))
        return float(read * (1.0 + ratio) + offset + wobble)

    def _read(
        self, joint: int, true: "Vector", rate: "Vector", maths: "Any"
    ) -> "tuple[Vector, Vector]":
        """The read angle and its rate."""
        offset, ratio, by_sine, by_cosine = self._joints[joint]
        read = true - offset if offset else true
        if ratio:
            read, rate = read / (1.0 + ratio), rate / (1.0 + ratio)
        if not (by_sine or by_cosine):
            return read, rate
        # What is left to solve is linear = read + size * sin(read + phase).
        size = sqrt(by_sine * by_sine + by_cosine * by_cosine) / (1.0 + ratio)
        phase = atan2(by_cosine, by_sine)
        linear = read
        # One Newton step is within 0.00002 degrees for a size of 0.4; two for any.
        for step in range(2 if size > 0.4 else 1):
            angle = read * _RADIANS + phase
            excess = maths.sin(angle) * size
            slope = maths.cos(angle) * (size * _RADIANS) + 1.0
            read = read - (excess + read - linear if step else excess) / slope
        return read, rate / slope
