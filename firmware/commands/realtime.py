"""Grbl's real-time commands: hold, resume, door, reset and the overrides."""

from firmware.machine.states import HOLD, READY
from firmware.serial.inbox import CANCEL_JOG, CYCLE_START, FEED_HOLD, RESET, SAFETY_DOOR, STATUS
from lib.portable import TYPE_CHECKING, const
from lib.servo.io import OUT_FLOOD, OUT_MIST

if TYPE_CHECKING:
    from firmware.machine.control import Control
    from firmware.machine.machine import Machine

_FEED = const(0x90)  # and the next four, as _STEPS
_RAPID = const(0x95)  # and the next two, each half the one before
_SPINDLE = const(0x99)  # and the next four, as _STEPS
_STOP_TOOL = const(0x9E)
_DETAILS = const(0x9F)
_FLOOD = const(0xA0)
_MIST = const(0xA1)
_STEPS = (0, 10, -10, 1, -1)  # 0 is back to 100 %


def obey(control: "Control", commands: "bytes | bytearray") -> None:
    """As in Grbl, several `?` at once get one report. It comes last, so it delays no hold."""
    noisy, asked = control.link.inbox.noisy, False
    for byte in commands:
        machine = control.machine
        if byte == STATUS:
            asked = True
        elif byte == _DETAILS:
            control.reporter.add_details()
        elif byte == RESET:
            control.reset()
        elif not machine or (noisy and not machine.active()):
            pass
        elif byte == FEED_HOLD:
            control.hold(machine)
        elif byte == SAFETY_DOOR:
            control.open_door(machine)
        elif byte == CANCEL_JOG:
            control.cancel_jog()
        elif noisy:
            pass  # noise may stop the arm, but never start it or speed it up
        elif byte == CYCLE_START:
            control.resume(machine)
        else:
            _override(control, machine, byte)
    if asked:
        control.report()


def _override(control: "Control", machine: "Machine", byte: int) -> None:
    if byte >= _FLOOD:
        if control.state.now & (READY | HOLD) and not control.stopping:
            machine.toggle_output(OUT_FLOOD if byte == _FLOOD else OUT_MIST)
    elif byte == _STOP_TOOL:
        control.toggle_tool(machine)
    elif _RAPID <= byte <= _RAPID + 2:
        control.set_override(1, 100 >> (byte - _RAPID))
    elif byte < _RAPID or _SPINDLE <= byte < _STOP_TOOL:
        which, step = (0, _STEPS[byte - _FEED]) if byte < _RAPID else (2, _STEPS[byte - _SPINDLE])
        percent = min(200, max(10, control.overrides[which] + step))
        control.set_override(which, percent if step else 100)
