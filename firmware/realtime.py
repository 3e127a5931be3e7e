"""Grbl's real-time commands: hold, resume, door, reset and the overrides."""

from firmware.states import (
    DOOR,
    HOLD,
    HOME,
    HOMING_DOOR,
    HOMING_INTERRUPTED,
    JOG,
    READY,
    RESET_IN_MOTION,
    RESUMING,
)
from lib.portable import TYPE_CHECKING, const
from lib.servo.io import IN_DOOR, OUT_FLOOD, OUT_MIST

if TYPE_CHECKING:
    from firmware.controller import Controller
    from firmware.machine import Machine

_RESET = const(0x18)
_HOLD = const(0x21)
_STATUS = const(0x3F)
_RESUME = const(0x7E)
_DOOR = const(0x84)
_CANCEL_JOG = const(0x85)
_FEED = const(0x90)  # and the next four, as _STEPS
_RAPID = const(0x95)  # and the next two, each half the one before
_SPINDLE = const(0x99)  # and the next four, as _STEPS
_STOP_TOOL = const(0x9E)
_FLOOD = const(0xA0)
_MIST = const(0xA1)
_STEPS = (0, 10, -10, 1, -1)  # 0 is back to 100 %


def obey(controller: "Controller", commands: "bytes | bytearray") -> None:
    """As in Grbl, several `?` at once get one report. It comes last, so it delays no hold."""
    noisy, asked = controller.inbox.noisy, False
    for byte in commands:
        machine = controller.machine
        if byte == _STATUS:
            asked = True
        elif byte == _RESET:
            _reset(controller)
        elif not machine or (noisy and not controller.active()):
            pass
        elif byte == _HOLD:
            hold(controller, machine)
        elif byte == _DOOR:
            open_door(controller, machine)
        elif byte == _CANCEL_JOG:
            controller.cancel_jog()
        elif noisy:
            pass  # noise may stop the arm, but never start it or speed it up
        elif byte == _RESUME:
            _resume(controller, machine)
        else:
            _override(controller, machine, byte)
    if asked:
        controller.reporter.report()


def any_stops(controller: "Controller", commands: "bytes | bytearray") -> bool:
    """Whether obeying these will stop a moving arm."""
    stops = (_RESET, _HOLD, _DOOR, _CANCEL_JOG if controller.mode == JOG else _HOLD)
    return any([byte in stops for byte in commands])


def _reset(controller: "Controller") -> None:
    machine = controller.machine
    if controller.mode == HOME:
        controller.stop(HOMING_INTERRUPTED, "Homing was interrupted by a reset", True)
    elif machine and controller.active() and not (controller.pause and machine.servo.at_rest):
        controller.stop(RESET_IN_MOTION, "Reset in motion; the position is kept", True)
    else:
        controller.stop(reset=True)


def hold(controller: "Controller", machine: "Machine") -> None:
    if controller.stopping:
        return
    if controller.mode == HOME:
        controller.stop(HOMING_INTERRUPTED, "Homing was interrupted by a hold")
    elif controller.mode == JOG:
        controller.cancel_jog()
    elif controller.mode == READY and controller.pause != DOOR:
        machine.servo.hold()
        controller.pause = HOLD


def open_door(controller: "Controller", machine: "Machine") -> None:
    if controller.mode == HOME:
        if not controller.stopping:
            controller.stop(HOMING_DOOR, "The door was opened during homing")
    elif controller.mode <= JOG and controller.pause != DOOR:
        controller.cancel_jog()
        machine.servo.hold()
        machine.servo.mute(True)
        controller.pause = DOOR
        controller.outbox.message("Check Door")


def _resume(controller: "Controller", machine: "Machine") -> None:
    pause = controller.pause
    if controller.stopping or pause not in (HOLD, DOOR) or machine.inputs() & IN_DOOR:
        return
    if pause == DOOR or controller.tool_stopped:
        if machine.servo.at_rest:
            controller.tool_stopped = False
            machine.servo.mute(False)
            controller.pause = RESUMING  # the supervisor ends it
            controller.resumed_at = controller.now
    else:
        controller.pause = 0
        machine.servo.resume()


def _override(controller: "Controller", machine: "Machine", byte: int) -> None:
    overrides = controller.overrides
    if byte >= _FLOOD:
        if controller.mode == READY and controller.pause <= HOLD and not controller.stopping:
            machine.toggle_output(OUT_FLOOD if byte == _FLOOD else OUT_MIST)
    elif byte == _STOP_TOOL:
        if controller.pause == HOLD and machine.servo.at_rest:
            controller.tool_stopped = not controller.tool_stopped
            machine.servo.mute(controller.tool_stopped)
    elif _RAPID <= byte <= _RAPID + 2:
        overrides[1] = 100 >> (byte - _RAPID)
    elif byte < _RAPID or _SPINDLE <= byte < _STOP_TOOL:
        which, step = (0, _STEPS[byte - _FEED]) if byte < _RAPID else (2, _STEPS[byte - _SPINDLE])
        overrides[which] = min(200, max(10, overrides[which] + step)) if step else 100
    apply_overrides(controller, machine)


def apply_overrides(controller: "Controller", machine: "Machine") -> None:
    """Jogging and homing run at their own speeds."""
    feed, rapid, spindle = controller.overrides
    if controller.mode in (JOG, HOME):
        feed = rapid = 100
    machine.planner.set_overrides(feed, rapid, controller.mode != JOG)
    machine.servo.set_spindle_override(spindle)
