"""When to publish a batch, and how to slow it so that the arm does not outrun its input.

The *reserve* is the least time that the motion in the ring will last. Times are in ticks.
"""

from lib.motion.ring import RING_CLOCK, SLOTS
from lib.portable import TYPE_CHECKING, const
from lib.servo.io import CLOCK_MASK

if TYPE_CHECKING:
    from lib.motion.ring import Ring

_PATIENCE_MS = const(50)  # how long a batch may wait to fill while the arm has little to do
_RESERVE_MS = const(250)  # as a batch joins the ring; outlasts a garbage collection
_LOW_RESERVE_MS = const(150)  # at which a part batch must be begun, to be in time


class Pacer:
    def __init__(self, ring: "Ring", rate: int) -> None:
        self._ring = ring
        self._patience = rate * _PATIENCE_MS // 1000
        self._wanted = rate * _RESERVE_MS // 1000
        self._low = rate * _LOW_RESERVE_MS // 1000
        self._paced_at = 0
        self.reset()

    def reset(self) -> None:
        self._since = -1  # when this batch was begun; negative if the ring held it up
        self._reserve = 0

    def begin_batch(self) -> None:
        self._since = self._ring.words[RING_CLOCK]

    def held_up(self) -> None:
        self._since = -1

    def is_late(self, count: int) -> bool:
        """Whether a part batch fills so slowly that the arm would wait for it."""
        few = count < 2 * (SLOTS - 3 - self._ring.free)  # small batches cost more a knot
        if self._since < 0:
            return not few
        if few and not 0 < self._reserve_left() < self._low:
            return False
        return self._age() > self._patience

    def least_ticks(self, full: bool) -> int:
        """How long the batch should last.

        Running about as fast as the lines came keeps the speed even, and the ring 3/8 full. Of
        merged lines that would be seconds, so a part batch aims at `_RESERVE_MS` if that is less.
        """
        age, reserve = self._age(), self._reserve_left()
        fill = 1.0 - self._ring.free / SLOTS
        least, gain = 0, 1.2  # how firmly the speed follows the ring's fill
        if age and not full:
            fill = min(max(fill, 0.375 * reserve / self._wanted), 1.0)
            least, gain = self._wanted - reserve, 0.8
        ticks = max(int(age / (1.0 + gain * (fill - 0.375))), least)
        self._reserve, self._paced_at = reserve + ticks, self._ring.words[RING_CLOCK]
        return ticks

    def _age(self) -> int:
        return 0 if self._since < 0 else (self._ring.words[RING_CLOCK] - self._since) & CLOCK_MASK

    def _reserve_left(self) -> int:
        passed = (self._ring.words[RING_CLOCK] - self._paced_at) & CLOCK_MASK
        return max(self._reserve - passed, 0)
