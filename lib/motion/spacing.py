"""How far apart knots may be: coarse interpolation follows what the arm can do, not the F word."""

from math import sqrt

from lib.kinematics.arm import DEGREES, RADIANS, Arm, Scalars
from lib.motion.corners import distance
from lib.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from lib.hints import Pose
    from lib.motion.limits import Limits

# Radians that the path may turn in a segment with the elbow square. Less as it straightens,
# because the same turn is then a sharper one for the joints.
_TURN = 0.25
# The elbow goes as the square root of the gap to full stretch or full fold, so a segment may
# change that gap by only this share.
_GAP_SHARE = 0.5


class Spacing:
    def __init__(self, limits: "Limits", arm: Arm) -> None:
        self._arm = arm
        self._per_step = [1.0 / step for step in limits.step]
        self._links = 2.0 * arm.upper_arm * arm.forearm
        self._difference = arm.forearm**2 - arm.upper_arm**2
        self._offset = sqrt(arm.tool_offset[0] ** 2 + arm.tool_offset[1] ** 2)
        self._reach = reach = arm.upper_arm + arm.forearm
        # Any change of the gap below this, in mm^2, moves the tool by a fifth of the tolerance.
        self._small_gap = 0.4 * reach * limits.tolerance
        self._tolerance = limits.tolerance
        self._sine = 0.0  # of the elbow, and the gap, where `stride` last looked
        self._gap = 0.0
        self._finest = max(self._per_step[0], self._per_step[1], self._per_step[3])
        self._looked: Pose = (0.0, 0.0, 0.0, 0.0)
        self._any_way = self._unlooked = 0.0  # mm, for `one_step`
        self.may_graze = False  # whether `too_far` can be true there
        self.steady = 0.0  # mm further on for which that stride still serves

    def stride(self, point: "Pose", direction: "Pose", curvature: float) -> float:
        """The mm from this knot to the next: about one kinematic period at the joints' speeds."""
        arm = self._arm
        (x, y, _, _), (dx, dy, dz, dc) = arm.to_wrist(point, direction, Scalars)
        squared = max(x * x + y * y, arm.inner_squared + arm.least_gap)
        outer = max(arm.outer_squared - squared, arm.least_gap)
        inner = squared - arm.inner_squared
        area = sqrt(outer * inner)
        outward = 2.0 * (x * dx + y * dy)
        # Bounds on the joints' degrees a mm that hold for either elbow side.
        elbow = abs(outward) * DEGREES / area
        swing = abs(x * dy - y * dx) * DEGREES
        shoulder = (swing + 0.5 * elbow * abs(squared + self._difference)) / squared
        per_step = self._per_step
        self._gap = gap = min(outer, inner)
        self._sine = area / self._links
        steps = max(
            shoulder * per_step[0],
            elbow * per_step[1],
            abs(dz) * per_step[2],
            (abs(dc) + shoulder + elbow) * per_step[3],
            abs(outward) / (_GAP_SHARE * gap + self._small_gap),
        )
        if self._offset and dc:
            steps = max(steps, abs(dc) * RADIANS / self.turn())
        if curvature:
            # The path may turn towards z, and a tiny arc is within the tolerance however it is cut.
            least = min(self._tolerance, 0.5 / curvature)
            steps = max(steps, per_step[2] * 0.2 if dz else 0.0)
            steps = max(steps, 1.0 / max(self.turn() / curvature, least))
        self.may_graze = self._sine < 0.5
        self.steady = 0.0
        if not self.may_graze and not (self._offset and dc):
            # So far, neither heading for a singularity nor curving towards it changes the gap much.
            gap *= 0.25
            steady = gap / (abs(outward) + sqrt(gap * (1.0 + curvature * self._reach)))
            self.steady = min(steady, 0.5 / curvature if curvature else steady, 7.0 / steps)
        self._any_way = 0.0
        self._looked = point
        return float(1.0 / steps)

    def one_step(self, start: "Pose", length: float) -> bool:
        """Whether a line this long, in any direction, is within a stride. Cheap and cautious.

        It counts the lengths that it has passed since `stride` last looked.
        """
        if not self._any_way:
            # No joint turns faster than this, in degrees a mm, while the gap changes by a third.
            rate = 1.25 * DEGREES * 2.0 * self._reach / (self._links * self._sine + 1e-9)
            self._any_way = min(1.0 / (rate * self._finest), 0.5 / self._per_step[2])
            self._unlooked = (0.16 * self._gap / self._reach) / (1.0 + self._offset * RADIANS)
            self._unlooked -= distance(start, self._looked)
        self._unlooked -= length
        return length < self._any_way and self._unlooked > self._any_way

    def forget(self) -> None:
        """The arm is no longer near where `stride` last looked."""
        self._any_way = self._gap = 0.0

    def turn(self) -> float:
        """The radians that a segment may turn by, where `stride` last looked."""
        return _TURN * max(self._sine, 0.1)

    def too_far(self, point: "Pose") -> bool:
        """Whether the gap changes too much from where `stride` last looked to `point`."""
        arm = self._arm
        x, y = arm.to_wrist(point, None, Scalars)[0][:2]
        squared = x * x + y * y
        gap = max(min(arm.outer_squared - squared, squared - arm.inner_squared), 0.0)
        return bool(abs(gap - self._gap) > 1.5 * (_GAP_SHARE * self._gap + self._small_gap))
