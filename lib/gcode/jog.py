"""Jog lines, in tool space (`$J=`) and in joint space (`$JJ=`). Loaded on use.

They need an F word, may hold G20, G21, G53, G90 and G91, and leave every mode as it was.
"""

from math import sqrt

from lib import overlay
from lib.gcode.block import refusal
from lib.gcode.state import AXES
from lib.joints import JOINT_NAMES
from lib.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Callable, Iterable
    from typing import Any

    from lib.gcode.state import State

_joint_moves = overlay.load("lib.gcode.joint_moves")  # freed with this module


def tool(state: "State", line: bytes) -> "Iterable[Any]":
    return _jog(state, line, _in_tool_space)


def joints(state: "State", line: bytes) -> "Iterable[Any]":
    return _jog(state, line, _in_joint_space)


def _jog(
    state: "State", line: bytes, make: "Callable[[State, list[int]], Iterable[Any]]"
) -> "Iterable[Any]":
    block = state.block
    block.read(line)
    codes = block.codes()
    if any(code not in (200, 210, 530, 900, 910) for code in codes) or block.has(b"T"):
        raise refusal("jog")
    for one, other in ((200, 210), (900, 910)):
        if one in codes and other in codes:
            raise refusal("same_group", "G", one, other)
    if not block.has(b"F"):
        raise refusal("jog_feed")
    before = state.snapshot()
    try:
        state.number = block.integer(b"N", 99999999) or 0
        state.inches = 200 in codes or (state.inches and 210 not in codes)
        moves = make(state, codes)
        if block.left:
            raise refusal("unused", block.left, block.words)
    except Exception:
        state.restore(before)
        raise
    state.inches = before["inches"]
    return moves


def _in_tool_space(state: "State", codes: "list[int]") -> "Iterable[Any]":
    feed = state.take_feed()
    if not feed:
        raise refusal("jog_feed")
    if not state.block.left & AXES:
        raise refusal("jog_axes")
    if 530 in codes:
        return state.go_straight(state.target(state.machine, False), feed)
    relative = 910 in codes or (state.relative and 900 not in codes)
    programmed = state.target(state.programmed, relative)
    machine = state.to_machine(programmed)
    return state.go(state.line_to(machine, feed), machine, programmed)


def _in_joint_space(state: "State", codes: "list[int]") -> "Iterable[Any]":
    if not state.block.has(b"SEZW"):
        raise refusal("jog_axes")
    relative = 910 in codes
    if not (state.located or relative):
        raise refusal("not_homed")
    feed = _joint_moves.take_feed(state)
    start = _joint_moves.take_joints(state, b"", False)
    end = _joint_moves.take_joints(state, b"SEZW", relative)
    if not state.located:
        spans = [abs(b - a) / 1e6 for a, b in zip(start, end)]
        length = sqrt(sum(span * span for span in spans))
        for name, span in zip(JOINT_NAMES, spans):
            joint = state.settings[name]
            if span > joint["travel"][1] - joint["travel"][0]:
                raise refusal("jog_far", name)
            if span:
                feed = min(feed, joint["home_seek_speed"] * length / span)
    moves: Iterable[Any] = _joint_moves.to_joints(state, end, feed, state.located)
    return moves
