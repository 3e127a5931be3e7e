"""How the path gets from one move to the next: it stops, passes through, or cuts the corner."""

from math import sqrt

from lib.motion.moves import EXACT_PATH, EXACT_STOP, Line
from lib.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from lib.hints import Pose
    from lib.motion.limits import Limits

# Turns are the distance between unit directions: about the angle in radians, 2 for a reversal.
_SHARPEST_IN_CURVE = 0.1  # up to here, even G61 takes a corner for part of a curve sent as lines
_SHARPEST_THROUGH = 0.4
_SHARPEST_CUT = 1.9  # 144 degrees
# Shares of the path tolerance. What is left covers the cubics and float32.
_USABLE = 0.9
_FOR_PASSING = 0.8
_LONGEST_SEGMENT = 16.0  # mm


def distance(a: "Pose", b: "Pose") -> float:
    x = a[0] - b[0]
    y = a[1] - b[1]
    z = a[2] - b[2]
    c = a[3] - b[3]
    return sqrt(x * x + y * y + z * z + c * c)


def mix(a: "Pose", of_a: float, b: "Pose", of_b: float) -> "Pose":
    return (
        a[0] * of_a + b[0] * of_b,
        a[1] * of_a + b[1] * of_b,
        a[2] * of_a + b[2] * of_b,
        a[3] * of_a + b[3] * of_b,
    )


class Leg:
    """A move on its way through the planner, or several short lines merged into one."""

    def __init__(self, move: Line, strayed: float) -> None:
        self.move = move
        self.strayed = strayed  # the most that the programmed path is from `move`
        self.entry = move.direction(0.0)
        self.exit = move.direction(1.0) if move.curvature else self.entry


def join(before: Leg, after: Leg, limits: "Limits") -> "tuple[Pose | None, float]":
    """(direction, 0) to pass through the corner, (None, mm) to cut that much from both legs, or
    (None, 0) to stop there.
    """
    first, second = before.move, after.move
    blend = min(first.conditions.blend, second.conditions.blend)
    turn = distance(before.exit, after.entry)
    if blend == EXACT_STOP or turn > _SHARPEST_CUT:
        return None, 0.0
    strayed = max(before.strayed, after.strayed)
    if turn < _SHARPEST_THROUGH:
        # The direction that a circle through three points has at the middle one. It makes the
        # path bulge by a quarter of a segment's length times its angle to that segment.
        near = min(first.length, _LONGEST_SEGMENT)
        far = min(second.length, _LONGEST_SEGMENT)
        share = near / (near + far)
        longer = max(near, far)
        bulge = 0.25 * turn * longer * longer / (near + far)
        if bulge + strayed <= _FOR_PASSING * min(blend or limits.tolerance, limits.tolerance):
            return mix(before.exit, 1.0 - share, after.entry, share), 0.0
    if blend == EXACT_PATH:
        if turn > _SHARPEST_IN_CURVE:
            return None, 0.0
        blend = limits.tolerance
    # A fillet of reach d passes the corner at under d * turn * (1 + turn^2 / 5) / 4, and a
    # curved leg adds up to curvature * d^2 / 8.
    allowed = max(_USABLE * blend - strayed, 0.0)
    linear = 0.25 * turn * (1.0 + 0.2 * turn * turn)
    curvature = first.curvature + second.curvature
    reach = 2.0 * allowed / (linear + sqrt(linear * linear + 0.5 * curvature * allowed) + 1e-9)
    if curvature:
        reach = min(reach, 0.1 / curvature)
    return None, min(reach, 0.5 * first.length, 0.5 * second.length)


class Fillet:
    """A near-circular cubic from `reach` before a corner to `reach` after it."""

    def __init__(self, first: Line, second: Line, reach: float) -> None:
        leave, arrive = 1.0 - reach / first.length, reach / second.length
        self._start, self._entry = first.knot(leave)
        self.end, self.exit = second.knot(arrive)
        self._chord = mix(self.end, 1.0, self._start, -1.0)
        self.turn = min(distance(self._entry, self.exit), 1.99)
        # With tangents of chord / cos^2(angle / 4), the cubic's middle lies on the circle.
        half_cosine = sqrt(1.0 - 0.25 * self.turn * self.turn)
        self.length = 2.0 * distance(self.end, self._start) / (1.0 + half_cosine)

    def knot(self, share: float) -> "tuple[Pose, Pose]":
        """The point and unit direction after `share` of the fillet."""
        rest = 1.0 - share
        both = share * rest * self.length
        bulge = mix(self._entry, both * rest, self.exit, -both * share)
        offset = mix(self._chord, share * share * (3.0 - 2.0 * share), bulge, 1.0)
        lean = mix(self._entry, rest * (1.0 - 3.0 * share), self.exit, share * (3.0 * share - 2.0))
        heading = mix(self._chord, 6.0 * share * rest, lean, self.length)
        size = distance(heading, (0.0, 0.0, 0.0, 0.0)) or 1.0
        return mix(self._start, 1.0, offset, 1.0), mix(heading, 1.0 / size, heading, 0.0)
