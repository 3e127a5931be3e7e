"""The machine's limits as the planner uses them, and the scale of the ring's integers.

The planner measures a joint path by how far it carries the two links' ends, z and C. That is
near the tool's own millimetres, but stays regular at full stretch where those do not.
"""

from math import sqrt

from lib.joints import JOINT_NAMES
from lib.kinematics.arm import RADIANS
from lib.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Sequence

    from lib.hints import Settings, Vector

FASTEST = 33554000.0  # just under 2**25
LONGEST = 1e9  # just under 2**30
HARDEST = 524000.0  # just under 2**19
# Shares of a joint's limits that are kept back for taking up its backlash.
BACKLASH_VELOCITY = 0.03
BACKLASH_ACCELERATION = 0.1


class Limits:
    def __init__(self, settings: "Settings") -> None:
        motion = settings["motion"]
        joints = [settings[name] for name in JOINT_NAMES]
        slack = [1.0 if joint["backlash"] else 0.0 for joint in joints]
        self.velocity = [
            joint["max_velocity"] * (1.0 - BACKLASH_VELOCITY * kept)
            for joint, kept in zip(joints, slack)
        ]
        self.acceleration = [
            joint["max_acceleration"] * (1.0 - BACKLASH_ACCELERATION * kept)
            for joint, kept in zip(joints, slack)
        ]
        self.torque = [joint["max_torque"] for joint in joints[:2]]
        self.tolerance: float = motion["path_tolerance"]
        self.rate: int = settings["servo"]["rate"]
        self.upper_arm: float = settings["geometry"]["upper_arm"] * RADIANS  # mm a degree
        self.forearm: float = settings["geometry"]["forearm"] * RADIANS

        self.smoothing: float = motion["smoothing_time"]
        self.tool_jerk: float = motion["tool_jerk"]
        self.tool_acceleration: float = motion["tool_acceleration"] or self.tool_jerk * 0.05
        if self.tool_jerk:
            # From full acceleration to full braking takes this long.
            self.smoothing = max(self.smoothing, 2.0 * self.tool_acceleration / self.tool_jerk)
        self.window = max(1, int(self.smoothing * self.rate + 0.5))
        # More than the tool can take in a corner anywhere, in mm/s^2.
        self.cornering = max(
            self.acceleration[2], self.acceleration[0] * (self.upper_arm + self.forearm)
        )
        if self.tool_acceleration:
            self.cornering = min(self.cornering, 2.0 * self.tool_acceleration)

        # The most that a joint moves in one segment. The second figures keep the cubics accurate.
        period = motion["kinematic_period"]
        self.step = [
            min(velocity * period, most)
            for velocity, most in zip(self.velocity, (2.5, 3.5, 8.0, 8.0))
        ]
        # A ring speed for 1 mm/s: as fine as the fastest motion and the longest segment allow.
        self.scale = min(
            FASTEST / sqrt(self.squared_length(self.velocity)),
            LONGEST / (3.0 * self.rate * sqrt(self.squared_length(self.step))),
        )

    def squared_length(self, change: "Sequence[Vector]") -> "Vector":
        """Of a change in the four joints, for numbers or arrays."""
        shoulder, elbow, z, wrist = change
        fore = shoulder + elbow
        c = fore + wrist
        upper = shoulder * self.upper_arm
        fore = fore * self.forearm
        return upper * upper + fore * fore + z * z + c * c
