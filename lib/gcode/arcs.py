"""G2 and G3: from the words to an `Arc`.

The geometry works from the chord and never from the centre's position, so that float32 copes with
the radii of hundreds of metres that curve fitters write.
"""

from math import atan2, pi, sqrt

from lib.gcode.block import refusal
from lib.motion.moves import Arc
from lib.points import as_floats
from lib.portable import TYPE_CHECKING, const

if TYPE_CHECKING:
    from lib.gcode.state import State
    from lib.hints import Point
    from lib.motion.moves import Line

# Letters, counted from A.
_I = const(8)
_P = const(15)
_R = const(17)
_CENTRE = const(7 << _I)

_CLOCKWISE = const(20)
_MAX_TURNS = const(1000)
_PLANES = {170: (0, 1), 180: (2, 0), 190: (1, 2)}


def arc_to(
    state: "State", motion: int, programmed: "Point", machine: "Point", feed: float
) -> "Line":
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

    if left & 1 << _R:
        block.left = left & ~(1 << _R)
        radius = state.length(_R) / 1e6
        if not chord_squared:
            raise refusal("r_circle")
        chord = sqrt(chord_squared)
        spare = abs(radius) - chord / 2
        if spare < -tolerance:
            raise refusal("short_r", radius, chord)
        rise = sqrt(spare * (spare + chord)) / chord if spare > 0 else 0.0
        if (motion == _CLOCKWISE) == (radius > 0):
            rise = -rise
        i = u / 2 - v * rise
        j = v / 2 + u * rise
    elif left & (1 << first | 1 << second) << _I:
        block.left = left & ~_CENTRE
        i = _to_centre(state, left, first)
        j = _to_centre(state, left, second)
    else:
        raise refusal("no_centre", motion, state.plane)

    radius_squared = i * i + j * j
    along = i * u + j * v
    if not radius_squared and chord_squared < tolerance * tolerance:
        return state.line_to(machine, feed)
    radius = sqrt(radius_squared)
    growth = chord_squared - 2 * along  # of the radius squared, from start to end
    error = growth / (radius + sqrt(abs(radius_squared + growth)))
    if abs(error) > tolerance and abs(error) > min(0.001 * radius, 100 * tolerance):
        raise refusal("radii", radius, radius + error)

    sweep = atan2(j * u - i * v, radius_squared - along) if chord_squared > 1e-11 else 0.0
    turn = -2 * pi if motion == _CLOCKWISE else 2 * pi
    if sweep * turn <= 0:
        sweep += turn
    if left & 1 << _P:
        sweep += turn * ((block.integer(b"P", _MAX_TURNS) or 1) - 1)

    x, y, z, c = machine
    if state.turn and first:  # upright: lib/gcode/chords.py turns it
        x = state.machine[0] + programmed[0] - here[0]
        y = state.machine[1] + programmed[1] - here[1]
    elif state.turn:
        cosine, sine = state.turn
        i, j = i * cosine - j * sine, i * sine + j * cosine
    end = as_floats((x, y, z, c))
    return Arc(state.pose(), end, feed, state.conditions, state.number, plane, (i, j), sweep)


def _to_centre(state: "State", left: int, axis: int) -> float:
    if not left & 1 << _I << axis:
        return 0.0
    value = state.length(_I + axis)
    return (value - state.programmed[axis] if state.absolute_centres else value) / 1e6
