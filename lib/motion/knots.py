"""Collects points of the path until there is a batch to solve, and hands it to the ring."""

from array import array

from lib.arrays import SLOW_ROWS, floats, np, view
from lib.joints import UNITS
from lib.motion import lookahead
from lib.motion.ring import RING_CLOCK, RING_HEAD, RING_ORIGIN, SEG_ACCEL, SEG_LENGTH, SLOTS
from lib.motion.segments import SegmentWriter
from lib.motion.table import COLUMN
from lib.portable import TYPE_CHECKING
from lib.servo.io import CLOCK_MASK

if TYPE_CHECKING:
    from collections.abc import Callable

    from lib.hints import Joints, Pose, Settings
    from lib.kinematics.arm import Arm
    from lib.motion.limits import Limits
    from lib.motion.moves import Conditions
    from lib.motion.ring import Ring

# A board without ulab takes 4 ms a knot, and a batch keeps it from its host and its heartbeat.
_BATCH = 18 if SLOW_ROWS else 28

_FASTEST = 33554000.0  # just under 2**25
_PATIENCE_S = 0.05  # how long a batch may wait to fill while the arm has little to do
_RESERVE_S = 0.25  # of motion in the ring as a batch joins it; outlasts a garbage collection
_LOW_RESERVE_S = 0.15  # at which a part batch must be begun, to be in time


class Knots:
    """A knot is a point with the path's direction there, and ends one segment.

    Knot 0 repeats the last of the batch before. A batch is all in tool space or all in joint
    space, with one elbow side and one payload.
    """

    def __init__(self, settings: "Settings", limits: "Limits", arm: "Arm", ring: "Ring") -> None:
        self._limits = limits
        self._arm = arm
        self._ring = ring
        self._writer = SegmentWriter(settings, limits, ring)
        self._columns = floats(8 * COLUMN)  # the point's four figures, then the direction's
        self._position = array("i", (0, 0, 0, 0))  # at knot 0, in UNITS
        self._entry = 0  # the newest labelled slot
        self._stops = 0
        self._since: int | None = None  # when this batch was begun; None if the ring held it up
        self._reserve = self._paced_at = 0  # the least ticks of motion that the ring held, and when
        self.heartbeat: "Callable[[], None] | None" = None
        self.count = 0
        self.room = 0  # knots that may be added, as `look_for_room` last found
        self.paced = True
        self.side = 0  # 0 in joint space
        self.payload: float = settings["dynamics"]["payload"]

    def reset(self) -> None:
        words = self._ring.words
        self._position = words[RING_ORIGIN : RING_ORIGIN + 4]
        self._entry = words[RING_HEAD]
        self._since = None
        self.count = self.room = self._stops = self._reserve = 0

    def joints(self) -> "Joints":
        """At knot 0."""
        return tuple([position / UNITS for position in self._position])

    def look_for_room(self) -> int:
        free = self._ring.free
        if self.count >= free:
            self._since = None
        self.room = min(free, _BATCH) - self.count
        return self.room

    def due(self) -> bool:
        """Whether to publish: the batch is full, or it fills so slowly that the arm would wait."""
        if self.count == _BATCH or not self.count:
            return self.count > 0
        few = self.count < 2 * (SLOTS - 3 - self._ring.free)  # small batches cost more a knot
        if self._since is None:
            return not few
        rate = self._limits.rate
        if few and not 0 < self._reserve_left() < _LOW_RESERVE_S * rate:
            return False
        return self._age() > _PATIENCE_S * rate

    def set_out(self, point: "Pose", direction: "Pose") -> None:
        """The path leaves the last knot, at which the arm is at rest, in a new direction."""
        self._put(point, direction)
        if not self.count:
            self._since = self._ring.words[RING_CLOCK]

    def add(
        self, point: "Pose", direction: "Pose", feed: float, line: int, conditions: "Conditions"
    ) -> None:
        self.count += 1
        self.room -= 1
        self._put(point, direction)
        speed = int(min(feed * self._limits.scale, _FASTEST)) + 1 if feed else 0
        self._entry = self._ring.begin(self._entry, speed, line, conditions)

    def stop(self, seconds: float, line: int, conditions: "Conditions") -> None:
        columns = self._columns
        point = tuple([columns[self.count + axis * COLUMN] for axis in range(4)])
        self.add(point, (0.0, 0.0, 1.0, 0.0), 0.0, line, conditions)
        self._stops += 1
        words = self._ring.words
        words[self._entry + SEG_LENGTH] = 0
        words[self._entry + SEG_ACCEL] = min(int(seconds * self._limits.rate + 0.5), CLOCK_MASK)

    def publish(self) -> None:
        """Solves the batch and lets the tick have it."""
        count, columns = self.count, self._columns
        if count > self._stops:
            rows = [view(columns, column * COLUMN, count + 1) for column in range(8)]
            joints, rates = rows[:4], rows[4:]
            if self.side:
                shoulder = self._position[0] / UNITS
                joints, rates = self._arm.solve(joints, rates, self.side, shoulder, np)
            if self.heartbeat:
                self.heartbeat()
            self._writer.take_knots(joints, rates)
            self._writer.write(self._position, count, self.payload, self._pace())
        lookahead.publish(self._ring.words, count)
        for first in range(0, 8 * COLUMN, COLUMN):
            columns[first] = columns[first + count]
        self.count = self.room = self._stops = 0
        self._since = self._ring.words[RING_CLOCK]

    def _age(self) -> int:
        now = self._ring.words[RING_CLOCK]
        return 0 if self._since is None else (now - self._since) & CLOCK_MASK

    def _reserve_left(self) -> int:
        passed = (self._ring.words[RING_CLOCK] - self._paced_at) & CLOCK_MASK
        return max(self._reserve - passed, 0)

    def _pace(self) -> int:
        """The least ticks that this batch should last, so that the arm does not outrun its input.

        Running about as fast as the lines came keeps the speed even, and the ring 3/8 full. Of
        merged lines that would be seconds, so a part batch aims at `_RESERVE_S` if that is less.
        """
        if self._stops or not self.paced:
            self._reserve = 0
            return 0
        age, now = self._age(), self._ring.words[RING_CLOCK]
        reserve = self._reserve_left()
        fill = 1.0 - self._ring.free / SLOTS
        least, gain = 0, 1.2  # how firmly the speed follows the ring's fill
        if age and self.count < _BATCH:
            wanted = int(_RESERVE_S * self._limits.rate)
            fill = min(max(fill, 0.375 * reserve / wanted), 1.0)
            least, gain = wanted - reserve, 0.8
        ticks = max(int(age / (1.0 + gain * (fill - 0.375))), least)
        self._reserve, self._paced_at = reserve + ticks, now
        return ticks

    def _put(self, point: "Pose", direction: "Pose") -> None:
        columns, at = self._columns, self.count
        for value in point:
            columns[at] = value
            at += COLUMN
        for value in direction:
            columns[at] = value
            at += COLUMN
