"""Limits on the tool's own horizontal acceleration and jerk. Loaded only if one is set."""

from lib.arrays import np
from lib.kinematics.arm import RADIANS
from lib.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from lib.hints import Settings, Vector
    from lib.motion.limits import Limits

# Where curvature changes at once, as from a line to an arc, so does the sideways acceleration.
# It may do so by as much as the jerk limit gives in this many seconds.
_STEP_TIME = 0.01


class ToolLimit:
    def __init__(self, settings: "Settings", limits: "Limits") -> None:
        self._limits = limits
        self._offset = [mm * RADIANS for mm in settings["geometry"]["tool_offset"]]
        self._sideways = 0.0  # at the end of the last batch

    def add_rows(
        self,
        angles: "tuple[Vector, Vector]",
        slopes: "list[Vector]",
        bends: "list[Vector]",
        stops: "list[int]",
        by_accel: "list[Vector]",
        by_speed: "list[Vector]",
    ) -> "Vector":
        """Appends rows for |along| + |sideways| <= the limit, which bounds their vector sum too.

        Returns 1 / speed**2 for each segment at which its sideways jerk reaches the limit.
        """
        limits = self._limits
        elbow, wrist = angles[0] * RADIANS, angles[1] * RADIANS
        cosine, sine = np.cos(wrist), np.sin(wrist)
        x, y = self._offset
        # The upper arm, the forearm and the tool offset, seen from the forearm, in mm a degree.
        links = (
            (np.cos(elbow) * limits.upper_arm, np.sin(elbow) * -limits.upper_arm),
            (limits.forearm, 0.0),
            (cosine * x - sine * y, sine * x + cosine * y),
        )
        turn = speeding = heading_x = heading_y = swerve_x = swerve_y = elbow * 0.0
        for joint, (x, y) in zip((0, 1, 3), links):
            turn = turn + slopes[joint]
            speeding = speeding + bends[joint]
            whirl = turn * turn * RADIANS
            heading_x = heading_x - turn * y
            heading_y = heading_y + turn * x
            swerve_x = swerve_x - speeding * y - whirl * x
            swerve_y = swerve_y + speeding * x - whirl * y
        pace = np.sqrt(heading_x * heading_x + heading_y * heading_y) + 1e-6
        along = (swerve_x * heading_x + swerve_y * heading_y) / pace
        across = np.sqrt(
            np.maximum(swerve_x * swerve_x + swerve_y * swerve_y - along * along, 0.0)
        )
        for swerve in (along + across, along - across):
            by_accel.append(pace / limits.tool_acceleration)
            by_speed.append(swerve / limits.tool_acceleration)
        return self._jolt((swerve_y * heading_x - swerve_x * heading_y) / pace, pace, stops)

    def _jolt(self, sideways: "Vector", pace: "Vector", stops: "list[int]") -> "Vector":
        count = len(pace) // 2
        jerk = self._limits.tool_jerk
        jolt = np.zeros(count)
        for index in range(count if jerk else 0):
            start, end = sideways[index], sideways[index + count]
            if index - 1 not in stops and index not in stops:
                # On a steady bend the sideways acceleration turns with the tool.
                turning = (2.0 * end * end / (jerk * max(pace[index], 0.1))) ** (2.0 / 3.0)
                jolt[index] = max(turning, abs(start - self._sideways) / (jerk * _STEP_TIME))
            self._sideways = 0.0 if index in stops else end
        return jolt
