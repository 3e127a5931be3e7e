"""Runs spooled lines through an interpreter, and writes the lines that the host adds."""

from collections.abc import Iterable, Sequence
from typing import Any

from host_tools.machines.park import park_joints
from host_tools.program.reader import HOME, QUERIES
from host_tools.program.spool import ProgramLine
from host_tools.program.start import HostInterpreter
from lib.motion.moves import RAPID, JointMove
from lib.refusal import Refusal

# Whatever an earlier program left behind, this one starts from the power-on modes.
POWER_ON_MODES = "G0 G17 G21 G90 G91.1 G94 G98 G64"
NO_PLACEMENT = "G772"
_ANY_FEED = 12.3456789  # mm/s; lets a look ahead follow a program that lacks a feed


def execute(state: HostInterpreter, line: ProgramLine) -> Iterable[Any]:
    """`Interpreter.execute`, with the `$` commands that a program may hold."""
    if line.text in QUERIES:
        return ()
    if line.text == HOME:
        joints = park_joints(state.settings)
        state.set_position(joints)
        return (JointMove(joints, RAPID, state.conditions, line.number),)
    return state.execute(line.text.encode(), line.number)


def as_rapid(line: ProgramLine) -> ProgramLine:
    """The line with a G0 to the same pose in the place of a G771 or a jump."""
    code, bracket, message = line.text.partition("(")
    if "G773" in code:
        code = " ".join(word for word in code.split() if word[0] not in "HQLMPD")
    return line._replace(text=code.replace("G771", "G0").replace("G773", "G0") + bracket + message)


def follow(state: HostInterpreter, line: ProgramLine) -> Iterable[Any]:
    """`execute` for a look ahead. A refused line does nothing: the check reports it later."""
    feed = state.feed
    state.feed = feed or _ANY_FEED
    try:
        return execute(state, line)
    except Refusal:
        return ()
    finally:
        if state.feed == _ANY_FEED:
            state.feed = feed


def number(value: float) -> str:
    """A number as G-code takes it: with no exponent."""
    return f"{round(value, 6) + 0.0:.6f}".rstrip("0").rstrip(".")


def axis_words(values: Sequence[float | None], inches: bool = False) -> str:
    """X, Y, Z and C words for the values, in mm and degrees, that are not None."""
    return " ".join(
        letter + number(value / 25.4 if inches and letter != "C" else value)
        for letter, value in zip("XYZC", values)
        if value is not None
    )


def in_mm(point: Sequence[int]) -> list[float]:
    return [value / 1e6 for value in point]
