"""Checks that a whole move stays within reach and joint travel, and out of the keep-out."""

from math import sqrt

from lib import overlay
from lib.joints import JOINT_NAMES, Z
from lib.kinematics.arm import RADIANS, SLACK, Arm, Scalars
from lib.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from typing import Any

    from lib.hints import Joints, Pose, Settings
    from lib.motion.moves import Line

# A move is walked in steps of this many mm where it runs close along a limit.
_SHORTEST_STEP = 0.25
_XY = (0, 1)


class Envelope:
    """Margins are listed as: reach, fold, keep-out, then each joint's travel.

    A limit that is passed at a move's start may stay passed, but not get worse.
    """

    def __init__(self, settings: "Settings", arm: Arm) -> None:
        self.arm = arm
        self.keep_out: float = settings["geometry"]["keep_out_radius"]
        self.travel = [tuple(settings[name]["travel"]) for name in JOINT_NAMES]
        offset = sqrt(arm.tool_offset[0] ** 2 + arm.tool_offset[1] ** 2)
        self._lever = 1.0 + offset * RADIANS  # most mm that the wrist axis moves a mm of path
        self._tilt = sum(abs(slope) for slope in settings["calibration"]["tilt"])
        # The least that each margin may be. It is kept from move to move, or many short moves
        # could creep through a limit, each by its own slack.
        self._floors = [-SLACK] * 7
        # The last place found safe, with how far all round it and between which heights it is
        # safe too: most short moves need no more than a look at this.
        self._safe: "Pose" = (0.0, 0.0, 0.0, 0.0)
        self._safe_side = 0
        self._safe_shoulder = 0.0
        self._safe_across = self._safe_low = self._safe_high = 0.0

    def check(self, move: "Line", shoulder: float) -> float:
        """Raises Refusal unless all of `move` is allowed. Returns the shoulder's angle at its end.

        `shoulder` is the angle at its start. Both are rough: they only count the turns.
        """
        side = move.conditions.side
        start, safe = move.start, self._safe
        away = abs(start[0] - safe[0]) + abs(start[1] - safe[1]) + abs(start[3] - safe[3])
        sway = move.length if move.curvature and _is_upright(move) else 0.0
        if (
            away + move.length < self._safe_across
            and self._safe_low + sway <= move.end[Z] <= self._safe_high - sway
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
        margins, joints, across = self._margins(pose, side, shoulder)
        floors = self._floors[:]
        if min(margins) < -SLACK or min(floors) < -SLACK:
            floors = [_first_floor(*each) for each in zip(floors, margins)]
        done = 0.0
        while done < move.length:
            done += self._step(move, across, margins[3 + Z])
            pose = move.point(done / move.length) if done < move.length else move.end
            margins, joints, across = self._margins(pose, side, joints[0])
            if min(margins) < -SLACK or min(floors) < -SLACK:
                for limit, margin in enumerate(margins):
                    if margin < floors[limit]:
                        overlay.call(
                            "lib.kinematics.trespass", "refuse", self, limit, move, pose, joints
                        )
                    floors[limit] = max(floors[limit], min(margin, 0.0) - SLACK)
        self._floors = floors
        self._safe = pose
        self._safe_side = side
        self._safe_shoulder = joints[0]
        self._safe_across = across
        low, high = self.travel[Z]
        rise, doubt = pose[Z] - joints[Z], self._tilt * across
        self._safe_low, self._safe_high = low + rise + doubt, high + rise - doubt
        return joints[0]

    def _step(self, move: "Line", across: float, z_margin: float) -> float:
        """How far along `move` nothing can go wrong unseen."""
        if not move.curvature:
            # The z joint changes evenly along a line, so only the rest of it counts.
            x, y, _, c = move.span
            level = sqrt(x * x + y * y + c * c)
            return max(across, _SHORTEST_STEP) * move.length / level if level else move.length
        if _is_upright(move):
            across = min(across, z_margin)
        elif self._tilt:
            across = min(across, z_margin / self._tilt)
        # Stepping along a limit may miss a bulge of curvature * step**2 / 8.
        return max(across, min(_SHORTEST_STEP, sqrt(8.0 * SLACK / move.curvature)))

    def _margins(
        self, pose: "Pose", side: int, shoulder: float
    ) -> "tuple[list[float], Joints, float]":
        """The margins, the joints, and how far along any path no margin but z's can run out."""
        arm = self.arm
        x, y = arm.to_wrist(pose, None, Scalars)[0][:2]
        radius = sqrt(x * x + y * y)
        reach = arm.upper_arm + arm.forearm
        joints = arm.solve(pose, None, side, shoulder, Scalars)[0]
        margins = [
            reach - radius,
            radius - abs(arm.upper_arm - arm.forearm),
            arm.radius(pose) - self.keep_out,
        ]
        for angle, (low, high) in zip(joints, self.travel):
            margins.append(min(angle - low, high - angle))
        # Within half the way to either singularity, no joint turns faster than this, in rad/mm.
        room = 0.5 * min(margins[0], margins[1])
        across = 0.0
        if room > SLACK:
            far, near = radius + room, radius - room
            sine = sqrt((arm.outer_squared - far * far) * (near * near - arm.inner_squared))
            rate = 2.0 * reach / sine
            angle = min(margins[3], margins[4], margins[6] * rate / (rate + RADIANS))
            across = min(room, 0.9 * angle * RADIANS / rate) / self._lever
        return margins, joints, min(across, margins[2])


def _is_upright(arc: "Any") -> bool:
    return bool(arc.plane != _XY)


def _first_floor(floor: float, margin: float) -> float:
    """The floor for a move that starts at `margin`, after one that left `floor`."""
    if margin < floor - SLACK:  # no checked move led here: homing did, or a fault
        return margin - SLACK
    return max(min(floor, margin), min(margin, 0.0) - SLACK)
