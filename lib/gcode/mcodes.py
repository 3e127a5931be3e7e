"""M codes and G4, and the codes of other machines that the machine file maps or ignores.

Loaded on use. Codes are in tenths: 30 is M3.
"""

from lib.gcode.actions import Message, Pause, ProgramEnd, ReportPosition, Wait
from lib.gcode.block import bits, refusal
from lib.gcode.general import run_codes, take_speed_and_tool
from lib.gcode.scanner import M_CODE
from lib.gcode.state import AXES, ZERO
from lib.motion.moves import Dwell
from lib.portable import TYPE_CHECKING, const
from lib.servo.io import OUT_DIGITAL, OUT_FLOOD, OUT_MIST, OUT_REVERSE, OUT_SPINDLE

if TYPE_CHECKING:
    from collections.abc import Iterable
    from typing import Any

    from lib.gcode.interpreter import Interpreter

_TURNING = OUT_SPINDLE | OUT_REVERSE
_COOLANT = OUT_MIST | OUT_FLOOD

# code: (outputs cleared, outputs set)
_SWITCHES = {
    30: (_TURNING, OUT_SPINDLE),
    40: (_TURNING, _TURNING),
    50: (_TURNING, 0),
    70: (0, OUT_MIST),
    80: (0, OUT_FLOOD),
    90: (_COOLANT, 0),
}
_DIGITAL = (620, 630, 640, 650)
_STOPS = (0, 10, 20, 300)
_ELBOW = (7700, 7710)
_EXCLUSIVE = ((30, 40, 50), (70, 90), (80, 90), _DIGITAL, _STOPS, _ELBOW)
SUPPORTED = tuple(_SWITCHES) + _DIGITAL + _STOPS + _ELBOW + (60, 1140, 1170, 2800, 4000, 7720)
_MOVE_MODES = ("motion", "plain_motion", "cycle", "feed", "relative", "inches")
_LONGEST_DWELL = const(86400)


def run_mapped(state: "Interpreter", codes: "list[int]") -> "Iterable[Any]":
    """A line with codes of another machine. A move that one stands for leaves the modes alone."""
    block = state.block
    ahead = block.line.upper().split(b"M")[0]
    alone = min(codes) >= M_CODE and not any(axis in ahead for axis in (b"X", b"Y", b"Z"))
    if alone:
        block.left &= ~(AXES | bits(b"FIJKR"))  # "M92 X80" is no move
    _translate(state, codes, alone)
    kept = _MOVE_MODES if alone and block.left & AXES else ()
    modes = {name: getattr(state, name) for name in kept}
    actions = run_codes(state, codes)
    state.restore(modes)
    return actions


def _translate(state: "Interpreter", codes: "list[int]", alone: bool) -> None:
    """Replaces the mapped codes, in `codes` and in the block."""
    block = state.block
    found = [code for code in codes if code in state.mapped]
    for code in found:
        codes.remove(code)
    if alone and not codes and not any(state.mapped[code][0] for code in found):
        block.left = 0
    for code in found:
        new_codes, words = state.mapped[code]
        codes += new_codes
        for letter, whole, part in words:
            block.left |= 1 << letter
            block.words[2 * letter] = whole
            block.words[2 * letter + 1] = part


def before_motion(state: "Interpreter", codes: "list[int]") -> "list[Any]":
    """The M codes that act before the line's move, with its S and T words."""
    for code in codes:
        if code not in SUPPORTED:
            raise refusal("m_code", code)
        for group in _EXCLUSIVE:
            for other in codes:
                if other != code and code in group and other in group:
                    raise refusal("same_group", "M", code, other)

    block = state.block
    before = state.conditions
    actions: list[Any] = []
    if 1170 in codes or (block.has_message() and 0 not in codes):
        actions.append(Message(block.text()))
    seconds = _move_pen(state) if 2800 in codes else 0.0
    outputs = before.outputs
    queued = False  # to switch as the next move starts, without a stop
    for code in codes:
        if code in _SWITCHES:
            cleared, raised = _SWITCHES[code]
            outputs = outputs & ~cleared | raised
        elif code in _DIGITAL:
            index = block.integer(b"P", 3)
            if index is None:
                raise refusal("lacks", "M", code, "P, the output's number from 0 to 3")
            bit = OUT_DIGITAL << index
            outputs = outputs | bit if code in (620, 640) else outputs & ~bit
            queued = code < 640 and len(codes) == 1
        elif code == 7720:
            _set_payload(state)
    state.conditions = state.conditions.but(outputs=outputs)
    take_speed_and_tool(state)

    if 60 in codes:
        actions += _change_tool(state, before)
    # M64 and M65 always stop: an M62 or M63 before them may not have reached the pins yet.
    changed = state.conditions.__dict__ != before.__dict__ or 640 in codes or 650 in codes
    if seconds or (changed and not queued):
        actions.append(Dwell(seconds, state.conditions, state.number))
    for code in _ELBOW:
        if code in codes:
            actions += state.extra("joint_moves").choose_side(state, 1 if code == 7700 else -1)
    return actions


def after_motion(state: "Interpreter", codes: "list[int]") -> "list[Any]":
    """The M codes that act after the line's move."""
    actions: list[Any] = []
    if 4000 in codes:
        actions.append(Wait())
    if 1140 in codes:
        actions.append(ReportPosition())
    if 0 in codes:
        actions.append(Pause(state.block.text()))
    if 20 in codes or 300 in codes:
        # Digital outputs stay: the end of a program must not drop what a gripper holds.
        outputs = state.conditions.outputs & ~(_TURNING | _COOLANT)
        state.conditions = state.conditions.but(outputs=outputs, spindle=0)
        state.set_motion(10)
        state.plane = 170
        state.relative = state.inverse_time = False
        state.frame = 0
        state.placement = ZERO
        state.held_tool = -1
        state.reframe()
        actions += (Dwell(0.0, state.conditions, state.number), ProgramEnd())
    return actions


def run(state: "Interpreter", code: int) -> "list[Any]":
    """G4. Marlin gives the seconds as S, and Fanuc as X or U."""
    for letter in (b"P", b"S", b"X", b"U"):
        seconds = state.block.amount(letter, _LONGEST_DWELL)
        if seconds is not None:
            return [Dwell(seconds, state.conditions, state.number), Wait()]
    raise refusal("lacks", "G", code, "P, the time in seconds")


def _move_pen(state: "Interpreter") -> float:
    """M280 S: degrees, or microseconds from 500 up. Gives T, the time to wait, in seconds."""
    block = state.block
    block.integer(b"P", 255)  # which servo; there is one
    value = block.amount(b"S")
    if value is None:
        raise refusal("lacks", "M", 2800, "S, the servo's angle")
    if value <= 180:
        low, high = state.settings["tool"]["pen_pulse"]
        value = low + (high - low) * value / 180
    elif not 500 <= value <= 2500:
        raise refusal("pen", value)
    state.conditions = state.conditions.but(pen=round(value))
    return (block.amount(b"T", 60000) or 0.0) / 1000


def _set_payload(state: "Interpreter") -> None:
    payload = state.block.amount(b"P")
    most = state.settings["dynamics"]["max_payload"]
    if payload is None:
        raise refusal("lacks", "M", 7720, "P, the payload in kg")
    if payload > most + 1e-6:
        raise refusal("payload", payload, most)
    state.conditions = state.conditions.but(payload=min(payload, most))


def _change_tool(state: "Interpreter", before: "Any") -> "list[Any]":
    """M6 pauses with the spindle off. A tool named before any cut is taken to be in place."""
    held = state.held_tool
    state.held_tool = state.tool
    if held < 0 or (held and held == state.tool):
        return [Message(f"Tool {state.tool}")] if state.tool else []
    stopped = before.but(outputs=before.outputs & ~_TURNING, spindle=0)
    return [
        Dwell(0.0, stopped, state.number),
        Pause(f"Change to tool {state.tool}"),
        Dwell(0.0, state.conditions, state.number),
    ]
