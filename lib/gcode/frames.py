"""Codes that set offsets, or go to stored or probed places. Loaded on use.

G10, G28, G30, G38, G43, G49, G92 and G772. Codes are in tenths.
"""

from math import atan2, degrees

from lib.gcode.actions import Message, OffsetsChanged, Probe
from lib.gcode.block import MILLION, refusal
from lib.gcode.state import AXES, PARK_28, PARK_30, ZERO
from lib.motion.moves import RAPID
from lib.portable import TYPE_CHECKING, const

if TYPE_CHECKING:
    from typing import Any

    from lib.gcode.state import State
    from lib.hints import Point

_TURN = const(360000000)
_LARGEST_OFFSET = 2000 * MILLION  # so that it can be stored in 32 bits
_SHORTEST_BASELINE = MILLION  # between the two points that teach a frame
_AXIS_LETTERS = (b"X", b"Y", b"Z", b"AC")


def run(state: "State", code: int) -> "list[Any]":
    """The actions of a code that holds for one line only."""
    if code == 100:
        return _set_frame(state)
    if code in (280, 300):
        return _go_to_stored(state, state.frames[PARK_28 if code == 280 else PARK_30])
    if code in (281, 301):
        return _store(state, PARK_28 if code == 281 else PARK_30, list(state.machine) + [0])
    if code == 920:
        if not state.block.left & AXES:
            raise refusal("no_axes", code)
        here = state.programmed
        wanted = state.target(here, False)
        state.shift = [state.shift[axis] + here[axis] - wanted[axis] for axis in range(4)]
        state.reframe()
        state.programmed = wanted
        return []
    if code in (921, 922):
        state.shift = ZERO
    else:  # G772, with which a program begins
        state.placement = state.target(ZERO, False)
        state.held_tool = -1
    state.reframe()
    return []


def tool_length(state: "State", code: int) -> "list[Any]":
    """G43, G43.1 and G49."""
    block = state.block
    actions = []
    state.tool_length = 0
    if code == 431:
        if block.has(b"XYAC") or not block.has(b"Z"):
            raise refusal("length_axis")
        state.tool_length = state.target(ZERO, False)[2]
    elif code == 430:
        tool = block.integer(b"H", 9999)
        tool = state.tool if tool is None else tool
        lengths = state.settings["gcode"]["tool_lengths"]
        if tool > len(lengths):
            # With no table at all, the owner sets Z's zero with each tool in place.
            if lengths:
                raise refusal("no_tool", tool, len(lengths))
            actions.append(Message(f"G43 H{tool} adds no length: gcode.tool_lengths is empty"))
        elif tool:
            state.tool_length = round(lengths[tool - 1] * 1e6)
    else:
        block.take(b"H")
    state.reframe()
    return actions


def probe(state: "State", feed: float) -> "tuple[Probe]":
    """G38.2 to G38.5. The position is the move's end until `Interpreter.probed` corrects it."""
    code = state.motion
    if not state.block.left & AXES:
        raise refusal("no_axes", code)
    if state.inverse_time:
        raise refusal("inverse_time", code)
    if not feed:
        raise refusal("no_feed", code, False)
    moves = state.go_straight(
        state.to_machine(state.target(state.programmed, state.relative)), feed
    )
    if not moves:
        raise refusal("probe_still")
    return (Probe(moves[0], code < 384, code in (382, 384)),)


def _set_frame(state: "State") -> "list[Any]":
    """G10: L2 gives a frame's place, L20 names the tool's place in it, L21 aims its X axis."""
    block = state.block
    kind = block.integer(b"L", 999)
    number = block.integer(b"P", 999)
    if kind is None or number is None:
        raise refusal("lacks", "G", 100, "L2, L20 or L21, and P1 to P6 for G54 to G59")
    if kind not in (2, 20, 21):
        raise refusal("g10_kind", kind)
    if number > 6:
        raise refusal("no_frame", number)
    if kind != 21 and not block.has(b"XYZACR"):
        raise refusal("no_axes", 100)
    active = state.frame
    index = number - 1 if number else active
    frame = list(state.frames[index])
    if kind == 2:
        angle = block.take(b"R")
        frame = state.target(frame[:4], False) + [frame[4] if angle is None else _wrapped(angle)]
    else:
        state.frame = index
        state.reframe()
        here = state.programmed
        state.frame = active
        if kind == 20:
            wanted = state.target(here, False)
            step = state.turned([here[axis] - wanted[axis] for axis in range(4)], 1)
            frame = [frame[axis] + step[axis] for axis in range(4)] + frame[4:]
        else:
            frame[4] = _wrapped(frame[4] + _turn_towards(state, here))
    return _store(state, index, frame)


def _turn_towards(state: "State", here: "Point") -> int:
    """The turn that puts the tool in the direction that X and Y give, or else on the X axis."""
    if state.block.has(b"ZAC"):
        raise refusal("teach")
    x, y, _, _ = state.target(ZERO, False) if state.block.has(b"XY") else (1, 0, 0, 0)
    if state.shift[0] or state.shift[1] or not (x or y):
        raise refusal("teach")
    if max(abs(here[0]), abs(here[1])) < _SHORTEST_BASELINE:
        raise refusal("teach")
    return round(degrees(atan2(here[1], here[0]) - atan2(y, x)) * 1e6)


def _wrapped(angle: int) -> int:
    """The same direction, above -180 and up to 180 degrees."""
    return _TURN // 2 - (_TURN // 2 - angle) % _TURN


def _store(state: "State", index: int, frame: "Point") -> "list[Any]":
    if max(abs(value) for value in frame) > _LARGEST_OFFSET:
        raise refusal("far_offset")
    old = state.frames
    state.frames = old[:index] + (tuple(frame),) + old[index + 1 :]
    state.reframe()
    return [] if state.frames == old else [OffsetsChanged()]


def _go_to_stored(state: "State", stored: "Point") -> "list[Any]":
    """G28 and G30: through the point that the axis words give, then those axes alone go on.

    Z rises before the others move, or sinks after them.
    """
    named = [state.block.has(letters) for letters in _AXIS_LETTERS]
    moves: list[Any] = []
    if any(named):
        through = state.target(state.programmed, state.relative)
        if through != list(state.programmed):
            moves += state.go_straight(state.to_machine(through), RAPID)
    x, y, z, c = here = state.machine
    end = [stored[axis] if named[axis] or not any(named) else here[axis] for axis in range(4)]
    corner = (x, y, end[2], c) if end[2] > z else (end[0], end[1], z, end[3])
    moves += state.go_straight(corner, RAPID)
    moves += state.go_straight(end, RAPID)
    return moves
