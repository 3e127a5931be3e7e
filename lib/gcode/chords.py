"""An upright arc (G18, G19) in a turned frame, as short lines. Loaded on use.

Such an arc lies in none of the machine's planes, so an `Arc` cannot describe it.
"""

from math import ceil, sqrt

from lib.gcode.state import NO_LENGTH
from lib.motion.moves import EXACT_STOP, Line
from lib.points import as_floats
from lib.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Iterator

    from lib.gcode.state import State
    from lib.hints import Point

_SAG = 0.002  # mm between a chord and the arc


def go(state: "State", arc: Line, machine: "Point", programmed: "Point") -> "Iterator[Line]":
    """As `State.go`, for an arc that leaves `state.pose()` as if the frame were not turned."""
    assert state.turn
    chords = _Chords(arc, state.turn, as_floats(machine))
    before = state.snapshot()
    try:
        for chord in chords.lines():
            state.go(chord, machine, programmed)
    except Exception:
        state.restore(before)
        raise
    return (chord for chord in chords.lines() if chord.length > NO_LENGTH)


class _Chords:
    def __init__(self, arc: Line, turn: "tuple[float, float]", end: "tuple[float, ...]") -> None:
        self.arc = arc
        self.turn = turn
        self.end = end

    def lines(self) -> "Iterator[Line]":
        arc = self.arc
        cosine, sine = self.turn
        count = max(1, ceil(arc.length * sqrt(arc.curvature / (8 * _SAG))))
        between = arc.conditions
        if between.blend == EXACT_STOP:
            between = between.but(blend=_SAG)
        start = arc.start
        left, front = start[:2]
        for index in range(1, count):
            x, y, z, c = arc.point(index / count)
            x, y = x - left, y - front
            end = (left + x * cosine - y * sine, front + x * sine + y * cosine, z, c)
            yield Line(start, end, arc.feed, between, arc.line)
            start = end
        yield Line(start, self.end, arc.feed, arc.conditions, arc.line)
