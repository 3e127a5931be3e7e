"""The quickest way through, for the lines that dense files consist of.

It takes a G0 or G1 line that changes no mode but the feed and stays well within the envelope, and
hands it to the planner in integers. Every other line is left to `Interpreter.execute`, which would
do the same with these at three times the cost.
"""

from lib.gcode.block import Block
from lib.gcode.names import (
    AXES,
    G1,
    LAST_LINE_NUMBER,
    LETTER_A,
    LETTER_C,
    LETTER_F,
    LETTER_N,
    LETTER_X,
)
from lib.gcode.scanner import CODES, COUNT, SEEN, TEXT_START
from lib.gcode.state import State
from lib.motion.moves import RAPID
from lib.portable import TYPE_CHECKING, const, micropython, ptr32

if TYPE_CHECKING:
    from typing import Any

    from lib.motion.planner import Planner

_MOST_MM = const(2000)  # or degrees: millionths of these fit in 32 bits
_MOST_INCHES = const(80)


def run(state: State, line: bytes, planner: "Planner") -> bool:
    """Whether the line was taken. If not, or if it raises Refusal, nothing has changed."""
    block = state.block
    Block.read(block, line)
    words, motion = block.words, state.motion
    number = _plain_number(words, motion)
    if number < 0 or state.inverse_time or not state.located:
        return False
    if words[TEXT_START] and block.has_message():
        return False
    if state.absent and block.left & state.absent.words:
        return False
    feed = State.take_feed(state) if block.left & 1 << LETTER_F else state.feed
    programmed: Any = _target(words, state.programmed, state.inches, state.relative)
    if not programmed or (motion and not feed):
        return False
    start, end = state.machine, State.to_machine(state, programmed)
    conditions = state.conditions if motion else State.rapid_conditions(state)
    if not state.envelope.covers(start, end, conditions.side, state.shoulder):
        return False
    if not planner.offer(start, end, feed if motion else RAPID, conditions, number):
        return False
    state.machine = end
    state.programmed = programmed
    state.joints = None
    state.feed = feed
    if motion and state.held_tool < 0:
        state.held_tool = 0
    return True


@micropython.viper
def _plain_number(words: ptr32, motion: int) -> int:
    """The N word, or 0 without one. Negative unless the line is a move of G0 or G1 `motion`."""
    seen = words[SEEN]
    if motion > G1 or words[COUNT] > 1 or (words[COUNT] and words[CODES] != motion):
        return -1
    if not seen & AXES or seen & ~(AXES | 1 << LETTER_F | 1 << LETTER_N):
        return -1
    if seen & 1 << LETTER_A and seen & 1 << LETTER_C:
        return -1
    if not seen & 1 << LETTER_N:
        return 0
    return (
        -1
        if words[2 * LETTER_N + 1] or words[2 * LETTER_N] > LAST_LINE_NUMBER
        else words[2 * LETTER_N]
    )


@micropython.viper
def _target(words: ptr32, base: object, inches: bool, relative: bool) -> object:
    """As `State.target`, or None if a word is too large.

    A point that passes 32 bits comes out 4.3 m away, where the envelope does not cover it.
    """
    x = y = z = c = 0
    for axis in range(4):
        letter = (
            LETTER_X + axis if axis < 3 else LETTER_A if words[SEEN] & 1 << LETTER_A else LETTER_C
        )
        value = int(base[axis])  # type: ignore[index]
        if words[SEEN] >> letter & 1:
            whole = words[2 * letter]
            part = words[2 * letter + 1]
            most = _MOST_MM
            unit = 1000000
            if inches and axis < 3:
                most = _MOST_INCHES
                unit = 25400000
                part = (part * 254 + (5 if part > 0 else 4)) // 10
            if whole > most or whole < 0 - most:
                return None
            value = whole * unit + part + (value if relative else 0)
        x = y  # the four values move up into place
        y = z
        z = c
        c = value
    return (x, y, z, c)
