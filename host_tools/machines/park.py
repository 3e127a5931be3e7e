"""Where the arm goes after homing: whether it can, and a place for an arm that names none."""

from typing import TYPE_CHECKING

from lib.joints import ELBOW, JOINT_NAMES, SHOULDER, WRIST, Z, belts_to, is_absent
from lib.kinematics.arm import SLACK, Arm
from lib.refusal import Refusal

if TYPE_CHECKING:
    from lib.hints import Joints, Settings

_INSET = 0.05  # the share of its travel by which a chosen position stays off each end
_BENDS = (90, 75, 60, 45, 30, 15, 0)  # elbow angles to try, the best conditioned first


def park_joints(settings: "Settings") -> "Joints":
    """The joints at `homing.park`. Raises Refusal if it is out of reach."""
    arm = Arm(settings)
    middle = sum(settings["shoulder"]["travel"]) / 2
    return arm.inverse(tuple(settings["homing"]["park"]), arm.side, middle)


def obstacle(settings: "Settings") -> str:
    """Why the arm cannot stand at `homing.park`; "" if it can."""
    try:
        joints = park_joints(settings)
    except Refusal:
        return "it is out of reach with this geometry.upper_arm and geometry.forearm"
    for name, position in zip(JOINT_NAMES, joints):
        low, high = settings[name]["travel"]
        if not low - SLACK <= position <= high + SLACK:
            return f"{name} would be at {position:.1f}, outside {name}.travel"
    for joint in (ELBOW, WRIST):
        if limits := settings[JOINT_NAMES[joint]]["motor_travel"]:
            belts = belts_to(settings["coupling"], joint)
            motor = joints[joint] + sum(factor * joints[source] for source, factor in belts)
            if not limits[0] - SLACK <= motor <= limits[1] + SLACK:
                name = JOINT_NAMES[joint]
                return f"the {name}'s motor would be at {motor:.1f}, outside {name}.motor_travel"
    if Arm(settings).radius(settings["homing"]["park"]) < settings["geometry"]["keep_out_radius"]:
        return "it is inside geometry.keep_out_radius"
    return ""


def nearest_park(settings: "Settings") -> list[float]:
    """`homing.park` if the arm can stand there, else a pose like it that the arm can take."""
    wanted: list[float] = settings["homing"]["park"]
    if not obstacle(settings):
        return wanted
    arm = Arm(settings)
    try:
        candidates = [list(park_joints(settings))]
    except Refusal:
        candidates = []
    candidates += [[-arm.side * bend / 2, arm.side * bend, wanted[Z], 0.0] for bend in _BENDS]
    low, high = settings["shoulder"]["travel"]
    candidates += [  # for a motor with limits of its own
        [low + (high - low) * tenth / 10, arm.side * bend, wanted[Z], 0.0]
        for bend in _BENDS
        for tenth in (5, 4, 6, 3, 7, 2, 8, 1, 9)
    ]
    for joints in candidates:
        for joint in (SHOULDER, ELBOW, Z):
            joints[joint] = _within_travel(settings, joint, joints[joint])
        joints[WRIST] = _within_travel(settings, WRIST, wanted[3] - sum(joints[:Z]))
        pose = [round(value, 3) + 0.0 for value in arm.forward(tuple(joints))]
        if is_absent(settings["wrist"]):
            pose[3] = 0.0
        if not obstacle({**settings, "homing": {"park": pose}}):
            return pose
    return wanted


def _within_travel(settings: "Settings", joint: int, position: float) -> float:
    low, high = settings[JOINT_NAMES[joint]]["travel"]
    if low <= position <= high:
        return position
    inset = _INSET * (high - low)
    return float(min(max(position, low + inset), high - inset))
