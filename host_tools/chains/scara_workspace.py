"""Where a SCARA's tool can go, on a grid over the table."""

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import ndimage

from host_tools.chains.region import Mask, Region
from lib.joints import ELBOW, JOINT_NAMES, SHOULDER, WRIST
from lib.kinematics.arm import Arm
from lib.kinematics.motor_travel import motor_travels

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from lib.hints import Settings

_CELLS = 400  # across the reach's diameter
_HEADINGS = 72  # tool angles tried at each place


def scara_regions(settings: "Settings") -> dict[str, tuple[Region, Region]]:
    """For each elbow side: where the tool reaches at some angle, and at every angle."""
    geometry = settings["geometry"]
    tool = complex(*geometry["tool_offset"])
    cell = 2 * (geometry["upper_arm"] + geometry["forearm"] + abs(tool)) / _CELLS
    centres = (np.arange(_CELLS) - (_CELLS - 1) / 2) * cell
    places = centres + 1j * centres[:, np.newaxis]
    outside_keep_out = np.abs(places) >= geometry["keep_out_radius"]
    # A tool on the axis of a wrist that turns all round is the same at every angle.
    arm = Arm(settings)
    tool = complex(*arm.tool_offset)  # without a wrist, it is part of the forearm
    turns_freely = not tool and np.ptp(settings["wrist"]["travel"]) >= 360
    turns_freely &= not settings["wrist"]["motor_travel"]
    headings = np.linspace(0, 360, 1 if turns_freely else _HEADINGS, endpoint=False)
    regions = {}
    for name, side in (("right", 1), ("left", -1)):
        allowed = np.array([_allowed(settings, places, tool, each, side) for each in headings])
        somehow = allowed.any(axis=0)
        somehow |= ndimage.binary_closing(somehow)  # gaps between the angles tried
        regions[name] = (
            Region(somehow & outside_keep_out, cell),
            Region(allowed.all(axis=0) & outside_keep_out, cell),
        )
    return regions


def _allowed(
    settings: "Settings", places: "NDArray[np.complex128]", tool: complex, heading: float, side: int
) -> Mask:
    arm = Arm(settings)
    upper_arm, forearm = arm.upper_arm, arm.forearm
    wrists = places - tool * np.exp(1j * np.radians(heading))
    cosine = (np.abs(wrists) ** 2 - upper_arm**2 - forearm**2) / (2 * upper_arm * forearm)
    elbow = side * np.arccos(np.clip(cosine, -1, 1))
    shoulder = np.angle(wrists) - np.arctan2(forearm * np.sin(elbow), upper_arm + forearm * cosine)
    allowed: Mask = np.abs(cosine) <= 1
    wrist = np.radians(heading) - shoulder - elbow
    joints: Any = [np.degrees(angle) for angle in (shoulder, elbow, 0.0, wrist)]
    joints[ELBOW] -= arm.tool_bend
    for joint in (SHOULDER, ELBOW, WRIST):
        low, high = settings[JOINT_NAMES[joint]]["travel"]
        nearest = (joints[joint] - (low + high) / 2 + 180) % 360 - 180 + (low + high) / 2
        allowed &= (low <= nearest) & (nearest <= high)
        joints[joint] = nearest
    for motor in motor_travels(settings):
        low, high = settings[JOINT_NAMES[motor.joint]]["motor_travel"]
        allowed &= np.abs(motor.angle(joints) - (low + high) / 2) <= (high - low) / 2
    return allowed
