"""Codes that wait, pause or end the program, or speak to the operator."""

from lib.gcode import reasons
from lib.gcode.actions import Message, Pause, ProgramEnd, ReportFirmware, ReportPosition, Wait
from lib.gcode.names import G1, G17
from lib.gcode.state import ZERO
from lib.motion.moves import Dwell
from lib.overlay import rarely
from lib.portable import TYPE_CHECKING, const
from lib.servo.io import GRIPPERS

if TYPE_CHECKING:
    from typing import Any

    from lib.gcode.state import State

LONGEST_DWELL = const(86400)  # seconds


@rarely
def dwell(state: "State", code: int) -> "list[Any]":
    """G4. Marlin gives the seconds as S, and Fanuc as X or U."""
    for letter in (b"P", b"S", b"X", b"U"):
        seconds = state.block.amount(letter, LONGEST_DWELL)
        if seconds is not None:
            return [Dwell(seconds, state.conditions, state.number), Wait()]
    raise reasons.lacks(code, "P, the time in seconds")


@rarely
def wait_for_rest(state: "State", code: int) -> "list[Wait]":
    return [Wait()]


@rarely
def report_position(state: "State", code: int) -> "list[ReportPosition]":
    return [ReportPosition()]


@rarely
def report_firmware(state: "State", code: int) -> "list[ReportFirmware]":
    return [ReportFirmware()]


@rarely
def show_text(state: "State", code: int) -> "list[Message]":
    return [Message(state.block.text())]


@rarely
def pause(state: "State", code: int) -> "list[Pause]":
    return [Pause(state.block.text())]


@rarely
def end_program(state: "State", code: int) -> "list[Any]":
    """M2 and M30. Digital outputs stay: the end of a program must not drop a gripper's load."""
    outputs = state.conditions.outputs & GRIPPERS
    state.conditions = state.conditions.but(outputs=outputs, spindle=0)
    state.set_motion(G1)
    state.plane = G17
    state.relative = state.inverse_time = False
    state.frame = 0
    state.placement, state.placement_turn = ZERO, 0
    state.held_tool = -1
    state.reframe()
    stop = state.absent and state.absent.retract(state)
    return (stop or [Dwell(0.0, state.conditions, state.number)]) + [ProgramEnd()]
