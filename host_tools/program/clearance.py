"""How far points are from the edge of the workspace: quick, and good to about a millimetre.

It guides the search for a place. Whether a move may run is always up to lib/kinematics.
"""

from math import cos, hypot, radians, sin, sqrt
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lib.joints import JOINT_NAMES, is_absent
from lib.kinematics.arm import Arm
from lib.kinematics.motor_travel import motor_travels

if TYPE_CHECKING:
    from lib.hints import Settings

Floats = NDArray[np.float64]


def wrist_axis(settings: "Settings", x: float, y: float, c: float) -> tuple[float, float]:
    """Where the wrist axis is, from the shoulder axis, with the tool at X, Y and C."""
    along, across = (0, 0) if is_absent(settings["wrist"]) else settings["geometry"]["tool_offset"]
    base = settings["calibration"]["base"]
    cosine, sine = cos(radians(c)), sin(radians(c))
    return (
        x - base[0] - along * cosine + across * sine,
        y - base[1] - along * sine - across * cosine,
    )


def clearance(settings: "Settings", x: Floats, y: Floats, c: ArrayLike, side: ArrayLike) -> Floats:
    """In mm, for places of the wrist axis; negative outside the workspace."""
    arm = Arm(settings)
    upper, fore = arm.upper_arm, arm.forearm

    def radius_at(bend: float) -> float:
        bend = radians(min(max(bend, 0.0), 180.0))
        return sqrt(max(0.0, upper**2 + fore**2 + 2 * upper * fore * cos(bend)))

    low, high = (end + arm.tool_bend for end in settings["elbow"]["travel"])
    right = np.asarray(side) > 0
    outer = np.where(right, radius_at(low), radius_at(-high))
    inner = np.where(right, radius_at(high), radius_at(-low))
    keep_out = settings["geometry"]["keep_out_radius"] + hypot(*arm.tool_offset)
    inner = np.maximum(inner, max(keep_out, arm.inner))
    radius = np.hypot(x, y)
    room: Floats = np.minimum(outer - radius, radius - inner)

    bend_cosine = np.clip((radius**2 - upper**2 - fore**2) / (2 * upper * fore), -1, 1)
    elbow = np.where(right, 1, -1) * np.arccos(bend_cosine)
    shoulder = np.arctan2(y, x) - np.arctan2(fore * np.sin(elbow), upper + fore * bend_cosine)
    middle = np.radians(np.mean(settings["shoulder"]["travel"]))
    shoulder = (shoulder - middle + np.pi) % (2 * np.pi) - np.pi + middle
    wrist = (np.radians(c) - shoulder - elbow) * arm.has_wrist
    for name, angle in (("shoulder", shoulder), ("wrist", wrist)):
        low, high = np.radians(settings[name]["travel"])
        room = np.minimum(room, np.minimum(angle - low, high - angle) * radius)
    joints: Any = [np.degrees(shoulder), np.degrees(elbow) - arm.tool_bend, 0, np.degrees(wrist)]
    for motor in motor_travels(settings):
        low, high = settings[JOINT_NAMES[motor.joint]]["motor_travel"]
        angle = motor.angle(joints)
        room = np.minimum(room, np.radians(np.minimum(angle - low, high - angle)) * radius / 2)
    return room
