"""Any line that is more than a plain move. Its parts run in the order that RS274/NGC gives.

The caller undoes whatever a refused line has changed. Codes are in tenths: 382 is G38.2.
"""

from lib.gcode.actions import Message
from lib.gcode.block import refusal
from lib.gcode.scanner import M_CODE
from lib.gcode.state import AXES
from lib.motion.moves import EXACT_PATH, EXACT_STOP, RAPID, Dwell
from lib.portable import TYPE_CHECKING, const
from lib.servo.io import OUT_SPINDLE

if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator
    from typing import Any

    from lib.gcode.interpreter import Interpreter

# Groups of codes that exclude each other, as places in `_GROUPS`.
_MOTION = const(0)
_ONCE = const(1)
_PLANE = const(2)
_UNITS = const(3)
_DISTANCE = const(4)
_CENTRES = const(5)
_FEED_MODE = const(6)
_RETRACT = const(7)
_FRAME = const(8)
_LENGTH = const(9)
_PATH = const(10)
_GROUPS = (
    (0, 10, 20, 30, 382, 383, 384, 385, 730, 810, 820, 830, 850, 890),
    (40, 100, 280, 281, 300, 301, 530, 920, 921, 922, 7700, 7710, 7720),
    (170, 180, 190),
    (200, 210, 700, 710),
    (900, 910),
    (901, 911),
    (930, 940),
    (980, 990),
    (540, 550, 560, 570, 580, 590),
    (430, 431, 490),
    (610, 611, 640),
)
_AXIS_FREE = (40, 281, 301, 921, 922)  # these leave the axis words to a motion code
_CANCEL_CYCLE = const(800)
# These switch off what is never on here: diameter mode, polar input, cutter compensation,
# scaling, G68 rotation and constant surface speed.
_HARMLESS = (80, 150, 400, 500, 690, 970, _CANCEL_CYCLE)
_FULL_DUTY = const(32767)


def run(state: "Interpreter") -> "Iterable[Any]":
    """The actions of the line in `state.block`."""
    block = state.block
    codes = block.codes()
    actions: Iterable[Any]
    if state.mapped and any(code in state.mapped for code in codes):
        actions = state.extra("mcodes").run_mapped(state, codes)  # spare words are the other's
    else:
        actions = run_codes(state, codes)
        if block.left:
            raise refusal("unused", block.left, block.words)
    return actions


def run_codes(state: "Interpreter", codes: "list[int]") -> "Iterable[Any]":
    """The actions of these codes, which take their words from `state.block`."""
    block = state.block
    chosen, m_codes = _sort(codes)
    actions: list[Any] = [Message(block.text())] if block.has_message() and not m_codes else []
    if block.left and not codes:
        block.take(b"O")  # a program number
    block.take(b"D")  # a cutter's radius, which only G41 and G42 would use

    _set_modes(state, chosen, _CANCEL_CYCLE in codes)
    once = chosen.get(_ONCE, 0)
    feed = _take_feed(state) if once < 7700 else 0.0  # a joint move takes its own

    before = state.conditions
    if m_codes:
        actions += state.extra("mcodes").before_motion(state, m_codes)
    elif block.has(b"ST") and (once != 40 or block.has(b"P")):
        take_speed_and_tool(state)
        if state.conditions is not before and not block.left & AXES:
            actions.append(Dwell(0.0, state.conditions, state.number))

    if _PATH in chosen:
        _set_path_mode(state, chosen[_PATH])
    if _LENGTH in chosen:
        actions += state.extra("frames").tool_length(state, chosen[_LENGTH])
    if once and once != 530:
        if block.left & AXES and chosen.get(_MOTION, 0) > 10 and once not in _AXIS_FREE:
            raise refusal("axes_twice", once, chosen[_MOTION])
        module = "joint_moves" if 7700 <= once < 7720 else "mcodes" if once == 40 else "frames"
        actions += state.extra(module).run(state, once)
    moves: Iterable[Any] = ()
    if not once or once == 530 or (once in _AXIS_FREE and _MOTION in chosen):
        if block.left & AXES and _CANCEL_CYCLE in codes and _MOTION not in chosen:
            raise refusal("g80_axes")
        moves = _move(state, feed, _MOTION in chosen, once == 530)

    last = state.extra("mcodes").after_motion(state, m_codes) if m_codes else []
    if isinstance(moves, tuple):
        return actions + list(moves) + last
    return _chain(actions, moves, last)


def take_speed_and_tool(state: "Interpreter") -> None:
    """Takes S and T, and sets the spindle's duty to suit."""
    speed = state.block.amount(b"S")
    if speed is not None:
        state.speed = speed
    tool = state.block.integer(b"T", 99999999)  # plotters number a pen by its colour
    if tool is not None:
        state.tool = tool
    duty = 0
    if state.conditions.outputs & OUT_SPINDLE:
        duty = round(_FULL_DUTY * min(1.0, state.speed / state.settings["tool"]["max_speed"]))
    if duty != state.conditions.spindle:
        state.conditions = state.conditions.but(spindle=duty)


def _sort(codes: "list[int]") -> "tuple[dict[int, int], list[int]]":
    """The G codes by group, and the M codes."""
    chosen: dict[int, int] = {}
    m_codes = []
    for code in codes:
        if code >= M_CODE:
            m_codes.append(code - M_CODE)
        elif code not in _HARMLESS:
            for group, members in enumerate(_GROUPS):
                if code in members:
                    if chosen.setdefault(group, code) != code:
                        raise refusal("same_group", "G", chosen[group], code)
                    break
            else:
                raise refusal("g_code", code)
    return chosen, m_codes


def _set_modes(state: "Interpreter", chosen: "dict[int, int]", cancel_cycle: bool) -> None:
    if cancel_cycle and state.motion >= 730:
        state.set_motion(state.plain_motion)
    for group, code in chosen.items():
        if group == _MOTION:
            state.set_motion(code)
        elif group == _PLANE:
            state.plane = code
        elif group == _UNITS:
            state.inches = code in (200, 700)
        elif group == _DISTANCE:
            state.relative = code == 910
        elif group == _CENTRES:
            state.absolute_centres = code == 901
        elif group == _RETRACT:
            state.retract_to_r = code == 990
        elif group == _FEED_MODE and state.inverse_time != (code == 930):
            state.inverse_time = code == 930
            state.feed = 0.0
        elif group == _FRAME:
            state.frame = (code - 540) // 10
            state.reframe()


def _take_feed(state: "Interpreter") -> float:
    """The line's feed: mm/s, or in G93 moves a second."""
    if state.inverse_time:
        return (state.block.amount(b"F") or 0.0) / 60
    if state.block.has(b"F"):
        state.feed = state.take_feed()
    return state.feed


def _set_path_mode(state: "Interpreter", code: int) -> None:
    blend = EXACT_PATH if code == 610 else EXACT_STOP
    if code == 640:
        blend = (state.block.amount(b"P", 100) or 0.0) * (25.4 if state.inches else 1.0)
        blend = blend or state.settings["motion"]["path_tolerance"]
        state.block.take(b"Q")  # LinuxCNC's tolerance for merging lines; none are merged here
    state.conditions = state.conditions.but(blend=blend)


def _move(state: "Interpreter", feed: float, named: bool, in_machine: bool) -> "Iterable[Any]":
    """The moves of the motion mode; `named` if its code stands on the line."""
    block = state.block
    motion = state.motion
    moves: Iterable[Any] = ()
    if in_machine and block.left & AXES:
        if motion > 10:
            raise refusal("g53")
        if motion and state.inverse_time:
            raise refusal("inverse_time", 530)
        if motion and not feed:
            raise refusal("no_feed", motion, False)
        moves = state.go_straight(state.target(state.machine, False), feed if motion else RAPID)
    elif motion >= 730:
        moves = state.extra("cycles").run(state, named)
    elif motion > 30:
        if named or block.left & AXES:
            moves = state.extra("frames").probe(state, feed)
    elif block.left & AXES or (motion > 10 and block.has(b"IJKR")):
        moves = state.travel(motion, feed)
    return moves


def _chain(*parts: "Iterable[Any]") -> "Iterator[Any]":
    for part in parts:
        yield from part
