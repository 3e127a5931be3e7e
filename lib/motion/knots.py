"""Collects points of the path until there is a batch to solve, and hands it to the ring."""

from lib.arrays import from_fixed, np
from lib.joints import UNITS
from lib.motion import lookahead
from lib.motion.changes import place_changes
from lib.motion.legs import LEG_CHANGES, LEG_LOAD, LEG_NUMBER, LEG_OUTPUTS
from lib.motion.pacing import Pacer
from lib.motion.ring import (
    RING_CLOCK,
    RING_END,
    RING_FIRST,
    RING_HEAD,
    RING_KNOT_AT,
    RING_ORIGIN,
    RING_PLACED,
    RING_STRIDE,
    SEG_ACCEL,
    SEG_CHANGES,
    SEG_FEED,
    SEG_LENGTH,
    SEG_LINE,
    SEG_LOAD,
    SEG_OUTPUTS,
)
from lib.motion.segments import SegmentWriter
from lib.motion.table import BATCH, COLUMN
from lib.motion.vectors import DIRECTION, KNOT_WORDS, MM_BITS, zeros
from lib.portable import TYPE_CHECKING, const, micropython, ptr32
from lib.servo.io import CLOCK_MASK

if TYPE_CHECKING:
    from array import array
    from collections.abc import Callable

    from lib.hints import Joints, Settings
    from lib.kinematics.arm import Arm
    from lib.motion.limits import Limits
    from lib.motion.ring import Ring

# The batch's words: the last knot, and then a column for each word of a knot.
_COLUMNS = const(KNOT_WORDS)
_WORDS = const(_COLUMNS + KNOT_WORDS * COLUMN)

_MOST_DEGREES = const(4)  # of the shoulder in a segment; knots are spaced for 2.5


class Knots:
    """Each knot ends one segment. Knot 0 repeats the last of the batch before.

    A batch is all in tool space or all in joint space, with one elbow side and one payload.
    """

    def __init__(self, settings: "Settings", limits: "Limits", arm: "Arm", ring: "Ring") -> None:
        self._rate = limits.rate
        self._arm = arm
        self._ring = ring
        self._writer = SegmentWriter(settings, limits, ring)
        self._pacer = Pacer(ring, limits.rate)
        self._batch = zeros(_WORDS)
        self.position = zeros(4)  # the joints at knot 0, in UNITS
        self._entry = 0  # the newest labelled slot
        self._stops = 0
        self.heartbeat: "Callable[[], None] | None" = None
        self.count = 0
        self.room = 0  # knots that may be added, as `look_for_room` last found
        self.paced = True
        self.side = 0  # 0 in joint space
        self.payload: float = settings["dynamics"]["payload"]

    def reset(self) -> None:
        words = self._ring.words
        self.position = words[RING_ORIGIN : RING_ORIGIN + 4]
        self._entry = words[RING_HEAD]
        self._pacer.held_up()
        self.count = self.room = self._stops = 0

    def joints(self) -> "Joints":
        """At knot 0."""
        return tuple([position / UNITS for position in self.position])

    def look_for_room(self) -> int:
        free = self._ring.free
        if self.count >= free:
            self._pacer.held_up()
        self.room = min(free, BATCH) - self.count
        return self.room

    def due(self) -> bool:
        return self.count == BATCH or (self.count > 0 and self._pacer.is_late(self.paced))

    def set_out(self, knot: "array[int]") -> None:
        """The path leaves the last knot, at which the arm is at rest, in a new direction."""
        _put(self._batch, knot, self.count)
        if not self.count:
            self._pacer.begin_batch(RING_CLOCK)

    def add(self, knot: "array[int]", leg: "array[int]", feed: int) -> None:
        """A segment of `leg`, up to `knot`."""
        self.count += 1
        self.room -= 1
        _put(self._batch, knot, self.count)
        self._entry = _label(self._ring.words, leg, self._entry, feed)

    def take_changes(self, leg: "array[int]", start: int, end: int) -> None:
        """The newest segment covers so much of `leg`."""
        if leg[LEG_CHANGES]:
            place_changes(leg, self._ring.words, self._entry, start, end)

    def stop(self, seconds: float, leg: "array[int]") -> None:
        """A segment of no length, with the labels of `leg`."""
        self.add(self._batch, leg, 0)
        self._stops += 1
        words = self._ring.words
        words[self._entry + SEG_LENGTH] = 0
        ticks = min(int(seconds * self._rate + 0.5), CLOCK_MASK) if seconds else 0
        words[self._entry + SEG_ACCEL] = ticks

    def publish(self) -> None:
        """Solves the batch and lets the tick have it."""
        count = self.count
        if count > self._stops:
            if self.side:
                self._solve(count + 1)
            else:
                self._writer.take_joint_knots(self._batch, _COLUMNS, count + 1, self.position)
            if self.heartbeat:
                self.heartbeat()
            self._writer.write(self.position, count, self.payload)
            if self.paced and not self._stops:
                self._pacer.pace(count)
        lookahead.publish(self._ring.words, count)
        _put(self._batch, self._batch, 0)
        self.count = self.room = self._stops = 0
        self._pacer.begin_batch(RING_KNOT_AT)

    def _solve(self, count: int) -> None:
        batch = self._batch
        rows = [
            from_fixed(batch, _COLUMNS + word * COLUMN, count, MM_BITS if word < DIRECTION else 28)
            for word in range(KNOT_WORDS)
        ]
        shoulder = self.position[0] / UNITS
        sweep = _MOST_DEGREES * count
        joints, rates = self._arm.solve(rows[:4], rows[4:], self.side, shoulder, np, sweep)
        self._writer.take_knots(joints, rates)


@micropython.viper
def _put(batch: ptr32, knot: ptr32, index: int) -> object:
    index += _COLUMNS
    for word in range(KNOT_WORDS):
        batch[word] = batch[index] = knot[word]
        index += COLUMN


@micropython.viper
def _label(ring: ptr32, leg: ptr32, entry: int, feed: int) -> int:
    """Labels the slot after `entry` as a move, and returns it."""
    entry += ring[RING_STRIDE]
    if entry == ring[RING_END]:
        entry = RING_FIRST
    ring[entry + SEG_LENGTH] = 1
    ring[entry + SEG_FEED] = feed
    ring[entry + SEG_LINE] = leg[LEG_NUMBER]
    ring[entry + SEG_OUTPUTS] = leg[LEG_OUTPUTS]
    ring[entry + SEG_LOAD] = leg[LEG_LOAD]
    ring[entry + SEG_CHANGES] = ring[RING_PLACED] << 8
    ring[RING_KNOT_AT] = ring[RING_CLOCK]
    return entry
