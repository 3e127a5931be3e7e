"""A leg: one move on its way through the planner, or several short lines merged into one."""

from math import sqrt

from lib.fixed import ONE, times
from lib.motion.ring import FASTEST
from lib.motion.vectors import DIRECTION, MM, to_direction, zeros
from lib.portable import TYPE_CHECKING, const, micropython, ptr32

if TYPE_CHECKING:
    from array import array
    from collections.abc import Sequence

    from lib.motion.moves import Conditions, Line

# A line's words. Places and distances are those of `lib/motion/vectors.py`.
LEG_START = const(0)  # 4 words
LEG_END = const(4)  # 4 words
LEG_LENGTH = const(8)  # at most LONGEST_LEG in a curve
LEG_FEED = const(9)  # F as the ring's speed; 0 in a rapid
LEG_NUMBER = const(10)  # as SEG_LINE
LEG_OUTPUTS = const(11)  # as SEG_OUTPUTS, where sampling has got to
LEG_LOAD = const(12)  # as SEG_LOAD
LEG_BLEND = const(13)  # by how much a corner may be cut; 0 in G61, negative in G61.1
LEG_TOLERANCE = const(14)  # by how much the path may stray otherwise
LEG_LABEL = const(15)  # the same in lines whose conditions differ in S alone
LINE_WORDS = const(16)
# A leg has these too.
LEG_ENTRY = const(16)  # 4 words: its direction at the start
LEG_EXIT = const(20)  # 4 words
LEG_STRAYED = const(24)  # the most that the programmed path is from the leg
LEG_CHANGES = const(25)  # changes of S along it that no segment has yet taken
# And these while it grows.
LEG_TAIL = const(26)  # the length of the tiny lines that were added to a long leg
LEG_LOG_CURVATURE = const(27)  # its lines lie inside the arc over its chord with this curvature
LEG_LAST_OUTPUTS = const(28)
LEG_SLOWEST = const(29)
LEG_FASTEST = const(30)
LEG_WORDS = const(31)

LONGEST_LEG = const(2000 * MM)  # longer lines are sampled as curves are


class Leg:
    """Straight legs are sampled in integers. A curve is asked for its knots in floats."""

    conditions: "Conditions"

    def __init__(self) -> None:
        self.words = zeros(LEG_WORDS)
        self.curve: "Line | None" = None
        self.curvature = 0.0  # 1/mm
        self.length = 0
        self.feed = 0  # as LEG_FEED, but along the path, whose length counts C too

    def close(self, in_joints: bool) -> None:
        """Nothing more will be merged into it."""
        words, curve = self.words, self.curve
        self.feed = words[LEG_FEED]
        of_xyz = 0.0
        if curve:
            self.curvature = curve.curvature
            self.length = int(curve.length * MM) + 1
            words[LEG_LENGTH] = min(self.length, LONGEST_LEG)
            put_vector(words, LEG_ENTRY, curve.direction(0.0), ONE)
            put_vector(words, LEG_EXIT, curve.direction(1.0), ONE)
            of_xyz = curve.xyz_length / curve.length
        else:
            self.curvature = 0.0
            self.length = _straighten(words)
            if words[LEG_ENTRY + 3]:
                of_xyz = sqrt(sum([(words[LEG_ENTRY + axis] / ONE) ** 2 for axis in range(3)]))
        if of_xyz and not in_joints:
            self.feed = int(min(self.feed / of_xyz, FASTEST))

    def locate(self, distance: int, knot: "array[int]") -> None:
        """Makes `knot` the one so far along the leg."""
        if self.curve:
            point, direction = self.curve.knot(distance / self.length)
            put_vector(knot, 0, point, MM)
            put_vector(knot, DIRECTION, direction, ONE)
        else:
            _locate(self.words, knot, distance)


def put_vector(words: "array[int]", first: int, values: "Sequence[float]", unit: int) -> None:
    for value in values:
        words[first] = round(value * unit) if value else 0
        first += 1


@micropython.viper
def end_knot(leg: ptr32, knot: ptr32) -> object:
    for axis in range(4):
        knot[axis] = leg[axis + LEG_END]
        knot[axis + DIRECTION] = leg[axis + LEG_EXIT]


@micropython.viper
def _straighten(leg: ptr32) -> int:
    """Gives the leg its chord's direction and length."""
    for axis in range(4):
        leg[axis + LEG_ENTRY] = leg[axis + LEG_END] - leg[axis + LEG_START]
    leg[LEG_LENGTH] = int(to_direction(leg, LEG_ENTRY))
    for axis in range(4):
        leg[axis + LEG_EXIT] = leg[axis + LEG_ENTRY]
    return int(leg[LEG_LENGTH])


@micropython.viper
def _locate(leg: ptr32, knot: ptr32, distance: int) -> object:
    for axis in range(4):
        along = leg[axis + LEG_ENTRY]
        knot[axis + DIRECTION] = along
        knot[axis] = leg[axis + LEG_START] + (int(times(distance, along)) if along else 0)
