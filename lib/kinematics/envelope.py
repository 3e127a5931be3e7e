"""Checks that a whole move stays within reach and joint travel, and out of the keep-out."""

from math import sqrt

from lib import overlay
from lib.joints import JOINT_NAMES
from lib.kinematics.arm import RADIANS, SLACK, Arm, Scalars
from lib.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from lib.hints import Joints, Pose, Settings
    from lib.motion.moves import Line

# A move is walked in steps no shorter than this many mm, however close a limit is.
_SHORTEST_STEP = 0.25


class Envelope:
    """Margins are listed as: reach, fold, keep-out, then each joint's travel."""

    def __init__(self, settings: "Settings", arm: Arm) -> None:
        self.arm = arm
        self.keep_out: float = settings["geometry"]["keep_out_radius"]
        self.travel = [tuple(settings[name]["travel"]) for name in JOINT_NAMES]
        offset = sqrt(arm.tool_offset[0] ** 2 + arm.tool_offset[1] ** 2)
        self._lever = 1.0 + offset * RADIANS  # most mm that the wrist axis moves a mm of path
        self._tilt = sum(abs(slope) for slope in settings["calibration"]["tilt"])
        # The last place found safe, with how far all round it is safe too: most short moves
        # need no more than a look at this.
        self._safe: "Pose" = (0.0, 0.0, 0.0, 0.0)
        self._safe_side = 0
        self._safe_shoulder = 0.0
        self._safe_across = self._safe_up = 0.0

    def check(self, move: "Line", shoulder: float) -> float:
        """Raises Refusal unless all of `move` is allowed. Returns the shoulder's angle at its end.

        `shoulder` is the angle at its start. Both are rough: they only count the turns.
        """
        side = move.conditions.side
        start, safe = move.start, self._safe
        away = abs(start[0] - safe[0]) + abs(start[1] - safe[1]) + abs(start[3] - safe[3])
        if (
            away + move.length < self._safe_across
            and abs(start[2] - safe[2]) + move.length < self._safe_up
            and side == self._safe_side
            and abs(shoulder - self._safe_shoulder) < 180.0
        ):
            return self._safe_shoulder
        return self._walk(move, side, shoulder)

    def allows(self, pose: "Pose", side: int, shoulder: float) -> bool:
        return min(self._margins(pose, side, shoulder)[0]) >= -SLACK

    def check_joints(self, start: "Joints", end: "Joints") -> None:
        """Raises Refusal unless the straight path in joint space is allowed."""
        overlay.call("lib.kinematics.trespass", "check_joint_path", self, start, end)

    def _walk(self, move: "Line", side: int, shoulder: float) -> float:
        pose = move.start
        margins, shoulder, across = self._margins(pose, side, shoulder)
        # A limit that is passed at the start may stay passed, but not get worse.
        floors = [min(margin, 0.0) - SLACK for margin in margins]
        # Stepping along a limit may miss a bulge of curvature * step**2 / 8.
        shortest = min(_SHORTEST_STEP, sqrt(8.0 * SLACK / move.curvature) if move.curvature else 1.0)
        done = 0.0
        while done < move.length:
            step = max(across, shortest)
            if move.curvature and getattr(move, "plane", ()) != (0, 1):
                step = min(step, max(margins[5], shortest))  # z need not be linear
            elif self._tilt:
                step = min(step, max(margins[5] / self._tilt, shortest))
            done += step
            pose = move.point(done / move.length) if done < move.length else move.end
            margins, shoulder, across = self._margins(pose, side, shoulder)
            if min(margins) < 0.0 or min(floors) < -SLACK:
                for limit, margin in enumerate(margins):
                    if margin < floors[limit]:
                        overlay.call(
                            "lib.kinematics.trespass", "refuse", self, limit, move, pose, shoulder
                        )
                    floors[limit] = max(floors[limit], min(margin, 0.0) - SLACK)
        self._safe = pose
        self._safe_side = side
        self._safe_shoulder = shoulder
        self._safe_across = across if min(margins) > 0.0 else 0.0
        self._safe_up = margins[5] - self._tilt * across
        return shoulder

    def _margins(
        self, pose: "Pose", side: int, shoulder: float
    ) -> "tuple[list[float], float, float]":
        """The margins, the shoulder's angle, and how far along any path none but z's can run out."""
        arm = self.arm
        x, y = arm.to_wrist(pose, None, Scalars)[0][:2]
        radius = sqrt(x * x + y * y)
        reach = arm.upper_arm + arm.forearm
        joints = arm.solve(pose, None, side, shoulder, Scalars)[0]
        margins = [
            reach - radius,
            radius - abs(arm.upper_arm - arm.forearm),
            sqrt(pose[0] * pose[0] + pose[1] * pose[1]) - self.keep_out,
        ]
        for angle, (low, high) in zip(joints, self.travel):
            margins.append(min(angle - low, high - angle))
        # Within half the way to either singularity, no joint turns faster than this, in rad/mm.
        room = 0.5 * min(margins[0], margins[1])
        across = 0.0
        if room > 0.0:
            far, near = radius + room, radius - room
            sine = sqrt((arm.outer_squared - far * far) * (near * near - arm.inner_squared))
            rate = 2.0 * reach / sine
            angle = min(margins[3], margins[4], margins[6] * rate / (rate + RADIANS))
            across = min(room, 0.9 * angle * RADIANS / rate) / self._lever
        return margins, joints[0], min(across, margins[2])
