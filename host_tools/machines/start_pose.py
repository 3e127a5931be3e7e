"""What a person is asked before an arm without switches is homed."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from lib.homing import placed_by_hand
from lib.joints import JOINT_NAMES, Z

if TYPE_CHECKING:
    from lib.hints import Settings


def start_pose_request(settings: "Settings", homed: Sequence[bool]) -> str:
    """Which joints to put where, or "" if homing will take none of them on trust."""
    start = settings["homing"]["start"]
    places = [
        f"{JOINT_NAMES[joint]} at {start[joint]:g} {'mm' if joint == Z else 'degrees'}"
        for joint in placed_by_hand(settings)
        if start and not homed[joint]
    ]
    return f"Put the arm in its start pose by hand: {', '.join(places)}." if places else ""
