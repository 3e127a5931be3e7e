"""The tool and the outputs: spindle, coolant, digital outputs, pen, payload and tool changes."""

from lib import errors
from lib.gcode import reasons
from lib.gcode.actions import Message, MoveGripper, Pause
from lib.gcode.names import AXES, G4, M3, M4, M5, M7, M62, M64
from lib.motion.moves import Dwell
from lib.overlay import rarely
from lib.portable import TYPE_CHECKING, const
from lib.refusal import Refusal
from lib.servo.io import FULL_DUTY, OUT_DIGITAL, OUT_FLOOD, OUT_MIST, OUT_REVERSE, OUT_SPINDLE

if TYPE_CHECKING:
    from typing import Any

    from lib.gcode.state import State

_TURNING = const(OUT_SPINDLE | OUT_REVERSE)
_SERVO_OFF = const(255)  # the S word with which plotter programs end the pulses
_LAST_TOOL = const(99999999)  # plotters number a pen by its colour


def duty(state: "State", outputs: int) -> int:
    """`Conditions.spindle` for the S word in force, with these outputs on."""
    if not outputs & OUT_SPINDLE:
        return 0
    return round(FULL_DUTY * min(1.0, state.speed / state.setup.full_power))


@rarely
def take_speed_and_tool(state: "State", _: int) -> "list[Dwell]":
    """S and T. With a move, the power changes as that starts; without one, at rest."""
    block = state.block
    tool = block.integer(b"T", _LAST_TOOL)
    if tool is not None:
        state.tool = tool
    if block.names(G4) and not (block.has(b"P") or block.names(M3) or block.names(M4)):
        return []  # S is the dwell's time
    speed = block.amount(b"S")
    if speed is not None:
        state.speed = speed
        if state.pen_started and not block.names(M5):
            return _turn_pen(state, True)
    stop = _switch(state, state.conditions.outputs)
    return [] if block.left & AXES else stop


@rarely
def start_spindle(state: "State", code: int) -> "list[Dwell]":
    if state.absent and state.absent.by_spindle:
        return _turn_pen(state, True)
    outputs = state.conditions.outputs & ~_TURNING
    return _switch(state, outputs | (_TURNING if code == M4 else OUT_SPINDLE))


@rarely
def stop_spindle(state: "State", code: int) -> "list[Dwell]":
    if state.absent and state.absent.by_spindle:
        return _turn_pen(state, False)
    return _switch(state, state.conditions.outputs & ~_TURNING)


def _turn_pen(state: "State", started: bool) -> "list[Dwell]":
    stop: list[Dwell] = state.absent.follow_spindle(state, started)
    return stop


@rarely
def start_coolant(state: "State", code: int) -> "list[Dwell]":
    return _switch(state, state.conditions.outputs | (OUT_MIST if code == M7 else OUT_FLOOD))


@rarely
def stop_coolant(state: "State", code: int) -> "list[Dwell]":
    if state.block.names(M7):
        raise reasons.same_group(M7, code)
    return _switch(state, state.conditions.outputs & ~(OUT_MIST | OUT_FLOOD))


@rarely
def switch_with_move(state: "State", code: int) -> None:
    """M62 and M63: as the next move starts, with no stop; with D, before this line's ends."""
    block, bit = state.block, _take_digital(state, code)
    distance = block.amount(b"D", 99999)
    if distance is None:
        _switch_digital(state, bit, code == M62)
    elif block.has(b"XYZACIJK"):
        state.early_switch = (bit, code == M62, distance * (25.4 if state.inches else 1.0))
    else:
        raise reasons.lacks(code, "the move that D counts back from, on the same line")


@rarely
def switch_at_rest(state: "State", code: int) -> "list[Dwell]":
    """M64 and M65. They always stop: an M62 or M63 before them may not have reached the pins."""
    _switch_digital(state, _take_digital(state, code), code == M64)
    return [Dwell(0.0, state.conditions, state.number)]


def _take_digital(state: "State", code: int) -> int:
    """Takes P. Gives that output's bit."""
    index = state.block.integer(b"P", 3)
    if index is None:
        raise reasons.lacks(code, "P, the output's number from 0 to 3")
    return OUT_DIGITAL << index


def _switch_digital(state: "State", bit: int, on: bool) -> None:
    _switch(state, state.conditions.outputs & ~bit | (bit if on else 0))


def _switch(state: "State", outputs: int) -> "list[Dwell]":
    """Sets the outputs, and the power to suit. Gives the stop for that, if anything changes."""
    before, spindle = state.conditions, duty(state, outputs)
    if outputs == before.outputs and spindle == before.spindle:
        return []
    state.conditions = before.but(outputs=outputs, spindle=spindle)
    if outputs == before.outputs and state.setup.laser:
        return []  # see lib/gcode/laser.py
    return [Dwell(0.0, state.conditions, state.number)]


@rarely
def move_servo(state: "State", code: int) -> "list[Any]":
    """M280 P S: degrees, or microseconds from 500 up. T is the time to wait, in milliseconds."""
    block, setup = state.block, state.setup
    servo = block.integer(b"P", 255)
    value = block.amount(b"S")
    if value is None:
        raise reasons.lacks(code, "S, the servo's angle")
    seconds = (block.amount(b"T", 60000) or 0.0) / 1000
    actions: list[Any] = []
    if servo and setup.gripper_pulse:
        if servo > 1:
            raise Refusal(errors.OUT_OF_RANGE, f"there is no servo P{servo}; use P0 or P1")
        actions.append(MoveGripper(_pulse(value, setup.gripper_pulse)))
        return actions + [Dwell(seconds, state.conditions, state.number)]
    if servo:
        actions += state.remark(f"M280 P{servo} moves the same servo as P0: tool.servos is 1")
    pulse = _pulse(value, setup.pen_pulse)
    if seconds or pulse != state.conditions.pen:
        state.conditions = state.conditions.but(pen=pulse)
        actions.append(Dwell(seconds, state.conditions, state.number))
    return actions


def _pulse(value: float, ends: "list[int]") -> int:
    """The microseconds for the S of M280."""
    if value <= 180:
        return round(ends[0] + (ends[1] - ends[0]) * value / 180)
    if value == _SERVO_OFF:
        return 0
    if not 500 <= value <= 2500:
        raise Refusal(
            errors.OUT_OF_RANGE,
            f"M280 S{value:g} is neither 0 to 180 degrees nor 500 to 2500 microseconds; correct it",
        )
    return round(value)


@rarely
def set_payload(state: "State", code: int) -> "list[Dwell]":
    payload = state.block.amount(b"P")
    most = state.setup.max_payload
    if payload is None:
        raise reasons.lacks(code, "P, the payload in kg")
    if payload > most + 1e-6:
        raise Refusal(
            errors.OUT_OF_RANGE,
            f"a payload of {payload:g} kg is above dynamics.max_payload, {most:g} kg; lighten it",
        )
    payload = min(payload, most)
    if payload == state.conditions.payload:
        return []
    state.conditions = state.conditions.but(payload=payload)
    return [Dwell(0.0, state.conditions, state.number)]


@rarely
def change_tool(state: "State", code: int) -> "list[Any]":
    """M6 pauses with the spindle off. A tool named before any cut is taken to be in place."""
    held = state.held_tool
    state.held_tool = state.tool
    if held < 0 or (held and held == state.tool):
        return [Message(f"Tool {state.tool}")] if state.tool else []
    running = state.conditions
    return [
        Dwell(0.0, running.but(outputs=running.outputs & ~_TURNING, spindle=0), state.number),
        Pause(f"Change to tool {state.tool}"),
        Dwell(0.0, running, state.number),
    ]
