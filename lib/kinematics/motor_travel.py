"""The travel of a coupled motor that has stops of its own. Loaded only if one has."""

from lib.joints import ELBOW, JOINT_NAMES, WRIST, belts_to
from lib.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from lib.hints import Joints, Settings


class MotorTravel:
    def __init__(self, settings: "Settings", joint: int) -> None:
        self.joint = joint
        self._belts = belts_to(settings["coupling"], joint)
        self._low, self._high = settings[JOINT_NAMES[joint]]["motor_travel"]
        self._gearing = 1.0 + sum(abs(factor) for _, factor in self._belts)

    def angle(self, joints: "Joints") -> float:
        angle = joints[self.joint]
        for source, factor in self._belts:
            angle = angle + factor * joints[source]
        return angle

    def margin(self, joints: "Joints") -> float:
        """How far all the joints may turn at once before the motor reaches a limit."""
        angle = self.angle(joints)
        return float(min(angle - self._low, self._high - angle) / self._gearing)

    def complaint(self, joints: "Joints") -> str:
        return (
            f"the {JOINT_NAMES[self.joint]}'s motor would reach {self.angle(joints):.2f}, "
            f"outside its travel of {self._low:g} to {self._high:g}"
        )


def motor_travels(settings: "Settings") -> "list[MotorTravel]":
    limited = [joint for joint in (ELBOW, WRIST) if settings[JOINT_NAMES[joint]]["motor_travel"]]
    return [MotorTravel(settings, joint) for joint in limited]
