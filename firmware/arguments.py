"""What the `$` commands share: their arguments, and what they need of the controller."""

from firmware.states import ALARM, JOG, NO_SETTINGS, READY
from lib.portable import TYPE_CHECKING
from lib.refusal import Refusal

if TYPE_CHECKING:
    from firmware.controller import Controller, Task
    from firmware.machine import Machine


def decimal(text: str) -> float:
    """Plain decimals only: `float` alone would take NAN and 1E99."""
    digits = (text[1:] if text[:1] in "+-" else text).replace(".", "", 1)
    if not digits.isdigit() or len(digits) > 20:
        raise Refusal(2, f"'{text[:20]}' is not a number")
    return float(text)


def flag(text: str) -> bool:
    if text not in ("0", "1"):
        raise Refusal(3, "The value must be 0 or 1")
    return text == "1"


def machine_of(controller: "Controller") -> "Machine":
    if not controller.machine:
        raise Refusal(7 if controller.alarm == NO_SETTINGS else 9, controller.reason)
    return controller.machine


def at_rest(controller: "Controller") -> "Task":
    """Waits for the motion before a command, and refuses if the controller is otherwise taken."""
    if not controller.pause and controller.machine:
        yield from controller.machine.finish_motion()
    if controller.mode == JOG:
        controller.end_jog()
    if controller.pause or controller.mode not in (READY, ALARM):
        raise Refusal(8, "This needs the Idle or Alarm state")
