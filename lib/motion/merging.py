"""Merges short lines into legs, in integers.

A curve sent as tiny lines would otherwise fill the ring with less path than it takes to stop, the
rounding of its coordinates would count as curvature, and a board could not keep up with it.
"""

from array import array

from lib.motion.corners import Leg
from lib.motion.logarithms import log, power
from lib.motion.moves import EXACT_STOP, Line
from lib.points import as_floats, millionths
from lib.portable import TYPE_CHECKING, const, micropython, ptr32

if TYPE_CHECKING:
    from lib.hints import Point, Pose
    from lib.motion.moves import Conditions

_FOR_MERGING = 0.36e6  # the share of the path tolerance, in millionths

# Lengths are in millionths of a mm.
_SHORTEST = const(1000)  # float32 may find no length in a line much shorter
_TINY = const(250000)
_SHORT = const(2000000)  # longer legs are not worth adding to, except for tiny lines
_LONGEST_TAIL = const(1000000)  # of those: the arm cannot start on a leg that is still growing
_LONGEST = const(250000000)

# The kernels' words.
_STEP = const(0)  # 4 words: the line last measured
_STEP_LENGTH = const(4)  # negative for a move that cannot be merged
_CHORD = const(5)  # 4 words: from the leg's start to its end
_LENGTH = const(9)  # of the leg's lines
_TAIL = const(10)  # of the tiny ones among them that came after _SHORT
_STRAYED = const(11)  # the most that they are from the chord
_LOG_BEND = const(12)  # they lie inside the arc over the chord with this curvature
_ALLOWED = const(13)  # the most for _STRAYED
_OFF = const(14)  # 4 words of scratch
_WORDS = const(18)


class Merger:
    """The newest leg, for as long as it may grow."""

    def __init__(self, tolerance: float) -> None:
        self._tolerance = tolerance
        self._words = array("i", [0] * _WORDS)
        self._allowed_for: "Conditions | None" = None
        self._move: "Line | None" = None  # the whole leg, if it came as one
        self._end: "Point" = ()
        self._exact_end: "Pose | None" = None
        self.open = False

    def measure(self, start: "Point", end: "Point") -> bool:
        """Looks at the next line. False if it is too short or too long to `grow` or `begin` by."""
        return bool(_measure(self._words, start, end) >= _SHORTEST)

    def grow(self, end: "Point", feed: float, conditions: "Conditions") -> bool:
        """Takes in the line just measured, if the chord of both stays near enough to them."""
        if self.open and conditions is self.conditions and feed == self._feed:
            if _grow(self._words):
                self._end = end
                self._move = self._exact_end = None
                return True
        return False

    def grow_by(self, move: Line) -> bool:
        """`measure` and `grow` for any move."""
        self._words[_STEP_LENGTH] = -1
        if move.curvature or move.length > _LONGEST // 1000000:
            return False
        end = millionths(move.end)
        _measure(self._words, millionths(move.start), end)
        if not self.grow(end, move.feed, move.conditions):
            return False
        self._exact_end = move.end
        return True

    def begin(
        self, start: "Pose", end: "Point", feed: float, conditions: "Conditions", line: int
    ) -> None:
        """Starts a leg with the line just measured."""
        self._start, self._end, self._feed = start, end, feed
        self.conditions, self.line = conditions, line
        self._move = self._exact_end = None
        self.open = True
        if conditions is not self._allowed_for:
            self._allowed_for = conditions
            self._words[_ALLOWED] = _allowed(conditions.blend, self._tolerance)
        _begin(self._words)

    def begin_with(self, move: Line) -> None:
        """`begin` for the move that `grow_by` did not take."""
        self.begin(move.start, (), move.feed, move.conditions, move.line)
        self._move = move

    def close(self) -> "Leg | None":
        """The leg, if there is one. Nothing more will be merged into it."""
        if not self.open:
            return None
        self.open = False
        if self._move:
            return Leg(self._move, 0.0)
        end = self._exact_end or as_floats(self._end)
        move = Line(self._start, end, self._feed, self.conditions, self.line)
        return Leg(move, self._words[_STRAYED] / 1e6)


def _allowed(blend: float, tolerance: float) -> int:
    return -1 if blend == EXACT_STOP else int(_FOR_MERGING * min(blend or tolerance, tolerance))


@micropython.viper
def _measure(words: ptr32, start: object, end: object) -> int:
    """Sets _STEP and _STEP_LENGTH. Returns that length, or -1 for too long a line."""
    words[_STEP_LENGTH] = -1
    for axis in range(4):
        step = int(end[axis]) - int(start[axis])  # type: ignore[index]
        if step > _LONGEST or step < 0 - _LONGEST:
            return -1
        words[_STEP + axis] = step
    words[_STEP_LENGTH] = int(_norm(words, _STEP))
    return int(words[_STEP_LENGTH])


@micropython.viper
def _begin(words: ptr32) -> object:
    for word in range(5):
        words[_CHORD + word] = words[_STEP + word]  # and the length
    words[_TAIL] = words[_STRAYED] = 0
    words[_LOG_BEND] = -64 << 14


@micropython.viper
def _grow(words: ptr32) -> int:
    """Adds _STEP to the leg and returns 1, or changes nothing and returns 0."""
    before = words[_LENGTH]
    added = words[_STEP_LENGTH]
    length = before + added
    if before < 0 or added < 0 or not length:
        return 0
    if before > _SHORT and (added > _TINY or words[_TAIL] >= _LONGEST_TAIL):
        return 0
    # How far the leg's present end is from its place on the new chord.
    coarse = 0
    while length >> coarse + 22:
        coarse += 1
    for axis in range(4):
        step = words[_STEP + axis]
        back = int(_share(words[_CHORD + axis] + step, added >> coarse, length >> coarse))
        words[_OFF + axis] = back - step
    away = int(_norm(words, _OFF))
    # Two bounds: the first suits rounding noise, the second a steady curve.
    strayed = words[_STRAYED] + away
    bend = int(log(2 * away)) - int(log(before)) - int(log(added))
    if bend < words[_LOG_BEND]:
        bend = words[_LOG_BEND]
    sag = int(power(bend + 2 * int(log(length)) - (3 << 14)))  # bend * length**2 / 8
    if sag < strayed:
        strayed = sag
    if strayed > words[_ALLOWED] or strayed > length >> 2:  # or it doubles back
        return 0
    for axis in range(4):
        words[_CHORD + axis] += words[_STEP + axis]
    words[_LENGTH] = length
    if before > _SHORT:
        words[_TAIL] += added
    words[_STRAYED] = strayed
    words[_LOG_BEND] = bend
    return 1


@micropython.viper
def _norm(words: ptr32, first: int) -> int:
    """The length of the four words from `first` on, to 14 bits."""
    bits = 0
    for word in range(first, first + 4):
        bits |= words[word] if words[word] > 0 else 0 - words[word]
    shift = 0
    while bits >> shift + 14:
        shift += 1
    total = 0
    for word in range(first, first + 4):
        total += (words[word] >> shift) * (words[word] >> shift)
    if not total:
        return 0
    root = int(power(int(log(total)) >> 1))
    return (root + total // root + 1) >> 1 << shift  # one Newton step


@micropython.viper
def _share(value: int, part: int, whole: int) -> int:
    """value * part / whole, for part <= whole < 2**22, a byte at a time: no product would fit."""
    size = value if value > 0 else 0 - value
    result = rest = 0
    shift = 24
    while shift >= 0:
        if size >> shift:
            rest = (rest << 8) + (size >> shift & 255) * part
            digit = rest // whole
            rest -= digit * whole
            result = (result << 8) + digit
        shift -= 8
    return result if value > 0 else 0 - result
