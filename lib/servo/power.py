"""Switches the drives on. Loaded only while it does."""

from lib import overlay
from lib.joints import JOINT_NAMES
from lib.portable import TYPE_CHECKING
from lib.servo.io import IO_ENABLE
from lib.servo.state import CEILING, COUNT_SIZE, FEEDBACK, FREE

if TYPE_CHECKING:
    from array import array
    from typing import Any

    from lib.hints import Settings


def switch_on(settings: "Settings", state: "array[int]") -> "Any":
    """Returns the alignment that three-phase motors need first, or None."""
    drives = [settings[name]["drive"] for name in JOINT_NAMES]
    alignment = None
    if "three-phase" in drives:
        alignment = overlay.call("lib.servo.alignment", "Alignment", settings, state)
    for joint, drive in enumerate(drives):
        state[CEILING + joint] = 32767
        state[FEEDBACK + joint] = 1 if state[COUNT_SIZE + joint] and drive != "stepper" else 0
        state[FREE + joint] = 1 if drive == "three-phase" else 0
    state[IO_ENABLE] = 1
    return alignment
