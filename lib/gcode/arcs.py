"""G2 and G3: from the words to an `Arc`.

The geometry works from the chord and never from the centre's position, so that float32 copes with
the radii of hundreds of metres that curve fitters write.
"""

from math import atan2, ceil, pi, sqrt

from lib import errors
from lib.gcode.names import CENTRE, G2, G17, G18, G19, LETTER_I, LETTER_P, LETTER_R
from lib.gcode.state import NO_LENGTH
from lib.motion.moves import EXACT_STOP, Arc, Line
from lib.overlay import rarely
from lib.points import as_floats
from lib.portable import TYPE_CHECKING, const
from lib.refusal import Refusal

if TYPE_CHECKING:
    from collections.abc import Iterator

    from lib.gcode.state import State
    from lib.hints import Point, Pose

_SAG = 0.002  # mm between a chord and its arc
_MAX_TURNS = const(1000)
_PLANES = {G17: (0, 1), G18: (2, 0), G19: (1, 2)}


def arc_to(state: "State", motion: int, programmed: "Point", machine: "Point", feed: float) -> Line:
    """Takes I, J, K or R, and P: the arc from the present position. Not yet checked."""
    block = state.block
    left = block.left
    plane = first, second = _PLANES[state.plane]
    here = state.programmed
    u = (programmed[first] - here[first]) / 1e6
    v = (programmed[second] - here[second]) / 1e6
    chord_squared = u * u + v * v
    # What rounding to two decimals of a mm, or three of an inch, can do to a radius.
    tolerance = 0.072 if state.inches else 0.029

    if left & 1 << LETTER_R:
        block.left = left & ~(1 << LETTER_R)
        radius = state.length(LETTER_R) / 1e6
        if not chord_squared:
            raise Refusal(
                errors.BAD_TARGET,
                "an arc with R cannot end where it starts; give its centre with I, J, K",
            )
        chord = sqrt(chord_squared)
        spare = abs(radius) - chord / 2
        if spare < -tolerance:
            raise Refusal(
                errors.BAD_RADIUS,
                f"an arc of radius {radius:g} mm cannot span {chord:.4f} mm; enlarge R",
            )
        rise = sqrt(spare * (spare + chord)) / chord if spare > 0 else 0.0
        if (motion == G2) == (radius > 0):
            rise = -rise
        i = u / 2 - v * rise
        j = v / 2 + u * rise
    elif left & (1 << first | 1 << second) << LETTER_I:
        block.left = left & ~CENTRE
        i = _to_centre(state, left, first)
        j = _to_centre(state, left, second)
    else:
        raise _no_centre(motion, state.plane)

    radius_squared = i * i + j * j
    along = i * u + j * v
    if not radius_squared and chord_squared < tolerance * tolerance:
        return state.line_to(machine, feed)
    radius = sqrt(radius_squared)
    growth = chord_squared - 2 * along  # of the radius squared, from start to end
    error = growth / (radius + sqrt(abs(radius_squared + growth)))
    if abs(error) > tolerance and abs(error) > min(0.001 * radius, 100 * tolerance):
        raise _off_the_circle(radius, radius + error)

    sweep = atan2(j * u - i * v, radius_squared - along) if chord_squared > 1e-11 else 0.0
    turn = -2 * pi if motion == G2 else 2 * pi
    if sweep * turn <= 0:
        sweep += turn
    if left & 1 << LETTER_P:
        sweep += turn * ((block.integer(b"P", _MAX_TURNS) or 1) - 1)

    x, y, z, c = machine
    if state.turn and first:  # upright: `go_by_chords` turns it
        x = state.machine[0] + programmed[0] - here[0]
        y = state.machine[1] + programmed[1] - here[1]
    elif state.turn:
        cosine, sine = state.turn
        i, j = i * cosine - j * sine, i * sine + j * cosine
    end = as_floats((x, y, z, c))
    return Arc(state.pose(), end, feed, state.conditions, state.number, plane, (i, j), sweep)


def _to_centre(state: "State", left: int, axis: int) -> float:
    if not left & 1 << LETTER_I << axis:
        return 0.0
    value = state.length(LETTER_I + axis)
    return (value - state.programmed[axis] if state.absolute_centres else value) / 1e6


@rarely
def _no_centre(motion: int, plane: int) -> Refusal:
    letters = {G17: "I and J", G18: "I and K", G19: "J and K"}[plane]
    return Refusal(
        errors.NO_CENTRE,
        f"the G{motion // 10} arc has no centre; add {letters}, or R, or write G1 for a line",
    )


@rarely
def _off_the_circle(first: float, last: float) -> Refusal:
    return Refusal(
        errors.BAD_TARGET,
        f"the arc starts {first:.4f} mm from its centre but ends {last:.4f} mm from it; correct the"
        " end or the centre, and check the plane, and whether I, J, K are absolute (G90.1)",
    )


@rarely
def go_by_chords(
    state: "State", arc: Line, machine: "Point", programmed: "Point"
) -> "Iterator[Line]":
    """As `State.go`, for an upright arc (G18, G19) in a turned frame.

    Such an arc lies in none of the machine's planes, so it runs as short lines. `arc` leaves
    `state.pose()` as if the frame were not turned.
    """
    assert state.turn
    end = as_floats(machine)
    before = state.snapshot()
    try:
        for chord in _chords(arc, state.turn, end):
            state.go(chord, machine, programmed)
    except Exception:
        state.restore(before)
        raise
    return (chord for chord in _chords(arc, state.turn, end) if chord.length > NO_LENGTH)


def _chords(arc: Line, turn: "tuple[float, float]", last: "Pose") -> "Iterator[Line]":
    cosine, sine = turn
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
    yield Line(start, last, arc.feed, arc.conditions, arc.line)
