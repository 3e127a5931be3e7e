"""Forward and inverse kinematics. One set of equations serves single poses and whole batches."""

import math

from lib.joints import is_absent
from lib.portable import TYPE_CHECKING
from lib.refusal import Refusal

if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from lib.hints import Joints, Pose, Settings, Vector
    from lib.kinematics.correction import Correction

RADIANS = math.pi / 180.0
DEGREES = 180.0 / math.pi
TRAVEL_EXCEEDED = 15  # Grbl's error number
# mm by which a pose may pass a limit, so that rounding cannot refuse a point right on it.
SLACK = 0.002
# Nearer to the shoulder axis than this, the shoulder's angle hardly follows from a pose.
_AXIS_CLEARANCE = 1.0  # mm
_AXIS_SHARE = 0.002  # of the reach, if that is more: twice the radius that `least_gap` leaves


class Scalars:
    """NumPy's names for `math`, so that array code takes plain numbers too."""

    sin = math.sin
    cos = math.cos
    sqrt = math.sqrt
    floor = math.floor
    arctan2 = math.atan2
    maximum = max


class Arm:
    """Joint angles here are those the controller reads; `[calibration]` gives the true ones.

    Without a wrist the tool is fixed to the forearm, which is then taken to reach to the tool.
    """

    def __init__(self, settings: "Settings") -> None:
        geometry = settings["geometry"]
        self.upper_arm: float = geometry["upper_arm"]
        self.forearm: float = geometry["forearm"]
        self.side = 1 if geometry["elbow"] == "right" else -1
        self.tool_offset: "Pose" = tuple(geometry["tool_offset"])
        self.has_wrist = not is_absent(settings["wrist"])
        self.tool_bend = 0.0  # degrees from the forearm as built to the forearm as taken
        if not self.has_wrist:
            along, across = self.forearm + self.tool_offset[0], self.tool_offset[1]
            self.forearm, self.tool_offset = math.sqrt(along * along + across * across), (0.0, 0.0)
            self.tool_bend = math.atan2(across, along) * DEGREES
        clearance = max(_AXIS_CLEARANCE, _AXIS_SHARE * (self.upper_arm + self.forearm))
        self.inner = max(abs(self.upper_arm - self.forearm), clearance)  # the least radius
        self.has_offset = any(self.tool_offset)
        self._base_x, self._base_y, _ = settings["calibration"]["base"]
        self.outer_squared = (self.upper_arm + self.forearm) ** 2
        self.inner_squared = (self.upper_arm - self.forearm) ** 2
        self._difference = self.upper_arm**2 - self.forearm**2
        # Float32 cannot tell radii this close to full stretch apart, and the elbow would jitter.
        self.least_gap = 1e-6 * self.outer_squared
        self.correction: "Correction | None" = None
        terms = settings["calibration"].values()
        if self.tool_bend or any(any(term) if isinstance(term, list) else term for term in terms):
            from lib.kinematics.correction import Correction

            self.correction = Correction(settings, self.tool_bend)

    def forward(self, joints: "Joints") -> "Pose":
        shoulder, elbow, z, wrist = joints
        if self.correction:
            shoulder, elbow = self.correction.true_angles(shoulder, elbow)
        upper = shoulder * RADIANS
        fore = (shoulder + elbow) * RADIANS
        x = self.upper_arm * math.cos(upper) + self.forearm * math.cos(fore)
        y = self.upper_arm * math.sin(upper) + self.forearm * math.sin(fore)
        c = shoulder + elbow + wrist - self.tool_bend
        if self.has_offset:
            along_x, along_y = self._offset(c, Scalars)
            x += along_x
            y += along_y
        return self.correction.to_machine(x, y, z, c) if self.correction else (x, y, z, c)

    def inverse(self, pose: "Pose", side: int, near_shoulder: float = 0.0) -> "Joints":
        """The joints for `pose`, with the shoulder within half a turn of `near_shoulder`."""
        x, y = self.to_wrist(pose, None, Scalars)[0][:2]
        radius = math.sqrt(x * x + y * y)
        low, high = self.inner, self.upper_arm + self.forearm
        if not low - SLACK <= radius <= high + SLACK:
            raise Refusal(
                TRAVEL_EXCEEDED,
                f"X{pose[0]:.3f} Y{pose[1]:.3f} is out of reach: {radius:.3f} mm from the "
                f"shoulder, and the arm reaches {low:g} to {high:g}",
            )
        joints: "Joints" = self.solve(pose, None, side, near_shoulder, Scalars)[0]
        return joints

    def radius(self, pose: "Pose") -> float:
        """How far the tool is from the shoulder axis, which calibration may put off the origin."""
        x, y = pose[0] - self._base_x, pose[1] - self._base_y
        return math.sqrt(x * x + y * y)

    def to_wrist(self, pose: "Any", rate: "Any", maths: "Any") -> "tuple[Any, Any]":
        """A tool pose and its rate of change (or None) as those of the wrist axis."""
        if self.correction:
            pose, rate = self.correction.to_arm(pose, rate)
        if self.has_offset:
            x, y, z, c = pose
            along_x, along_y = self._offset(c, maths)
            pose = (x - along_x, y - along_y, z, c)
            if rate:
                turn = rate[3] * RADIANS
                rate = (rate[0] + along_y * turn, rate[1] - along_x * turn, rate[2], rate[3])
        return pose, rate

    def solve(
        self,
        pose: "Sequence[Vector]",
        rate: "Sequence[Vector] | None",
        side: int,
        near_shoulder: float,
        maths: "Any",
        sweep: float = 180.0,
    ) -> "tuple[Any, Any]":
        """Joints and their rates, for numbers (`maths` is `Scalars`) or arrays (it is `np`).

        A pose out of reach gives the nearest within it. The shoulder is known to stay within
        `sweep` of `near_shoulder`.
        """
        (x, y, z, c), rate = self.to_wrist(pose, rate, maths)
        squared = maths.maximum(x * x + y * y, self.inner_squared + self.least_gap)
        # 2 L1 L2 sin(elbow) as a product of differences: arccos would lose all near full stretch.
        gap = maths.maximum(self.outer_squared - squared, self.least_gap)
        sine = maths.sqrt(gap * (squared - self.inner_squared))
        if side < 0:
            sine = -sine
        cosine = squared - 0.5 * (self.outer_squared + self.inner_squared)
        elbow = maths.arctan2(sine, cosine) * DEGREES
        # The wrist's direction, turned back by the angle that the triangle has at the shoulder.
        along = squared + self._difference
        shoulder = maths.arctan2(y * along - x * sine, x * along + y * sine) * DEGREES
        if self.correction:
            near_shoulder = self.correction.rough_shoulder(near_shoulder)
        if abs(near_shoulder) + sweep > 180.0:
            turns = maths.floor(shoulder * (-1.0 / 360.0) + (near_shoulder / 360.0 + 0.5))
            shoulder = shoulder + turns * 360.0
        joints = (shoulder, elbow, z, c - shoulder - elbow if self.has_wrist else 0.0 * elbow)
        if rate:
            dx, dy, dz, dc = rate
            elbow_rate = (x * dx + y * dy) * (-2.0 * DEGREES) / sine
            swing = (x * dy - y * dx) * DEGREES
            shoulder_rate = (swing - elbow_rate * (squared - self._difference) * 0.5) / squared
            wrist_rate = dc - shoulder_rate - elbow_rate if self.has_wrist else 0.0 * elbow_rate
            rate = (shoulder_rate, elbow_rate, dz, wrist_rate)
        return self.correction.to_read(joints, rate, maths) if self.correction else (joints, rate)

    def _offset(self, c: "Vector", maths: "Any") -> "tuple[Vector, Vector]":
        angle = c * RADIANS
        cosine, sine = maths.cos(angle), maths.sin(angle)
        x, y = self.tool_offset
        return cosine * x - sine * y, sine * x + cosine * y
