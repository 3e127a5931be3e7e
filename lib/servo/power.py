"""Switches the drives on. Loaded only while it does."""

from lib import overlay
from lib.joints import JOINT_NAMES
from lib.portable import TYPE_CHECKING, const

if TYPE_CHECKING:
    from array import array
    from typing import Any

    from lib.hints import Settings

_IO_ENABLE = const(5)
_FREE = const(132)
_CEILING = const(136)
_FEEDBACK = const(140)
_COUNT_SIZE = const(144)


def switch_on(settings: "Settings", state: "array[int]") -> "Any":
    """Returns the alignment that three-phase motors need first, or None."""
    drives = [settings[name]["drive"] for name in JOINT_NAMES]
    alignment = None
    if "three-phase" in drives:
        alignment = overlay.call("lib.servo.alignment", "Alignment", settings, state)
    for joint, drive in enumerate(drives):
        state[_CEILING + joint] = 32767
        state[_FEEDBACK + joint] = 1 if state[_COUNT_SIZE + joint] and drive != "stepper" else 0
        state[_FREE + joint] = 1 if drive == "three-phase" else 0
    state[_IO_ENABLE] = 1
    return alignment
