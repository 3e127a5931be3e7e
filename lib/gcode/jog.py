"""Jog lines, in tool space (`$J=`) and in joint space (`$JJ=`).

They need an F word, may hold G20, G21, G53, G90 and G91, and leave every mode as it was.
"""

from math import sqrt

from lib import errors
from lib.gcode import joint_moves, reasons
from lib.gcode.actions import Message
from lib.gcode.names import AXES, G20, G21, G53, G90, G91, LAST_LINE_NUMBER
from lib.joints import JOINT_NAMES
from lib.motion.moves import Line
from lib.overlay import rarely
from lib.portable import TYPE_CHECKING
from lib.refusal import Refusal

if TYPE_CHECKING:
    from collections.abc import Callable, Iterable
    from typing import Any

    from lib.gcode.state import State
    from lib.hints import Point

_EDGE_STEP = 0.02  # mm or degrees; a shortened jog ends one or two of these inside the workspace


@rarely
def tool(state: "State", line: bytes, to_edge: bool = False) -> "Iterable[Any]":
    return _jog(state, line, lambda state, codes: _in_tool_space(state, codes, to_edge))


@rarely
def joints(state: "State", line: bytes) -> "Iterable[Any]":
    return _jog(state, line, _in_joint_space)


def _jog(
    state: "State", line: bytes, make: "Callable[[State, list[int]], Iterable[Any]]"
) -> "Iterable[Any]":
    block = state.block
    block.read(line)
    codes = block.codes()
    if any(code not in (G20, G21, G53, G90, G91) for code in codes) or block.has(b"T"):
        raise Refusal(
            errors.BAD_JOG,
            "a jog takes only axis words, F, G20, G21, G53, G90 and G91; remove the rest",
        )
    for one, other in ((G20, G21), (G90, G91)):
        if one in codes and other in codes:
            raise reasons.same_group(one, other)
    if not block.has(b"F"):
        raise _no_feed()
    before, inches = state.snapshot(), state.inches
    try:
        state.number = block.integer(b"N", LAST_LINE_NUMBER) or 0
        state.inches = G20 in codes or (state.inches and G21 not in codes)
        moves = make(state, codes)
        if block.left:
            raise reasons.unused(block.left, block.words)
    except Exception:
        state.restore(before)
        raise
    state.inches = inches
    return moves


def _in_tool_space(state: "State", codes: "list[int]", to_edge: bool) -> "Iterable[Any]":
    feed = state.take_feed()
    if not feed:
        raise _no_feed()
    if not state.block.left & AXES:
        raise _no_axes()
    if G53 in codes:
        machine: Point = state.target(state.machine, False)
        if state.absent:
            machine = state.absent.from_machine(state, machine)
        programmed = state.to_program(machine)
    else:
        relative = G91 in codes or (state.relative and G90 not in codes)
        programmed = state.target(state.programmed, relative)
        machine = state.to_machine(programmed)
    if state.absent:
        state.absent.check_jog(machine)
    try:
        return state.go(state.line_to(machine, feed), machine, programmed)
    except Refusal as refusal:
        edge = to_edge and refusal.code == errors.OUTSIDE_WORKSPACE and _edge(state, machine)
        if not edge:
            raise
    return state.go_straight(edge, feed) + (Message("The jog ends at the edge of the workspace"),)


def _edge(state: "State", end: "Point") -> "Point | None":
    """The last allowed point of the line to `end`, by bisection. None if it is right here."""
    start, envelope, side = state.machine, state.envelope, state.conditions.side
    whole = state.line_to(end, 1.0)
    reached, shoulder = whole.start, state.shoulder
    good, bad = 0.0, 1.0  # shares of the line
    while (bad - good) * whole.length > _EDGE_STEP:
        share = 0.5 * (good + bad)
        pose = whole.point(share)
        if envelope.allows(pose, side, shoulder):  # much quicker than the check of a path
            try:
                shoulder = envelope.check(Line(reached, pose, 1.0, state.conditions, 0), shoulder)
                reached, good = pose, share
                continue
            except Refusal:
                pass
        bad = share
    if good * whole.length < 4 * _EDGE_STEP:
        return None
    good -= _EDGE_STEP / whole.length
    return [at + round((to - at) * good) for at, to in zip(start, end)]


def _in_joint_space(state: "State", codes: "list[int]") -> "Iterable[Any]":
    if not state.block.has(b"SEZW"):
        raise _no_axes()
    relative = G91 in codes
    if not (state.located or relative):
        raise reasons.not_homed()
    feed = joint_moves.take_feed(state)
    start = joint_moves.take_joints(state, b"", False)
    end = joint_moves.take_joints(state, b"SEZW", relative)
    if not state.located:
        spans = [abs(b - a) / 1e6 for a, b in zip(start, end)]
        length = sqrt(sum(span * span for span in spans))
        setup = state.setup
        for name, span, travel, speed in zip(JOINT_NAMES, spans, setup.travels, setup.seek_speeds):
            if span > travel[1] - travel[0]:
                raise Refusal(
                    errors.OUTSIDE_WORKSPACE,
                    f"the jog is longer than the whole travel of the {name}; shorten it",
                )
            if span:
                feed = min(feed, speed * length / span)
    return joint_moves.to_joints(state, end, feed, state.located)


def _no_feed() -> Refusal:
    return Refusal(errors.NO_FEED, "the jog has no feed; add an F word above 0")


def _no_axes() -> Refusal:
    return Refusal(errors.NO_AXIS_WORDS, "the jog has no axis word; add one")
