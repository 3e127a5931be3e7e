"""How long a program takes: the firmware's planner, with each segment timed in closed form.

Only the host uses it, but on MicroPython where it can: see `host_tools/timing.py`.
"""

from math import sqrt

from lib.kinematics.arm import Arm
from lib.motion.planner import Planner
from lib.motion.ring import (
    RING_AHEAD,
    RING_END,
    RING_FIRST,
    RING_HEAD,
    RING_LEAD,
    RING_NEAR,
    RING_SPEED,
    RING_STEERING,
    RING_STRIDE,
    RING_TAIL,
    RING_TRAIL_AT,
    RING_WANTED,
    RING_WINDOW,
    SEG_ACCEL,
    SEG_CAP,
    SEG_DECEL,
    SEG_EXIT,
    SEG_LENGTH,
    SLOTS,
    Ring,
)
from lib.portable import TYPE_CHECKING, const
from lib.servo.headroom import headroom

if TYPE_CHECKING:
    from lib.hints import Joints, Settings
    from lib.motion.moves import Dwell, JointMove, Line

_SQUARED = const(1 << 20)  # the ring's unit of squared speed


class Stopwatch:
    """Takes the tick's place as the ring's reader. It assumes that lines come fast enough."""

    def __init__(self, settings: "Settings", joints: "Joints") -> None:
        self._rate: int = settings["servo"]["rate"]
        self._ring = Ring()
        self._planner = Planner(settings, Arm(settings), self._ring)
        self._planner.reset(joints)
        self._ticks = 0.0
        self._squared = 0.0  # speed**2 at the end of the last segment
        self._moved = False

    def add(self, action: "Line | JointMove | Dwell") -> None:
        self._planner.add(action)
        while not self._planner.ready:
            if not self._planner.work():
                self._pass(SLOTS // 8)

    def finish(self) -> float:
        """Seconds, for all that was added."""
        self._planner.flush()
        while not self._planner.idle:
            if not self._planner.work():
                self._pass(SLOTS // 8)
        return self._ticks / self._rate

    def _pass(self, count: int) -> None:
        words = self._ring.words
        entry = words[RING_LEAD]
        for _ in range(count):
            if entry == words[RING_HEAD]:
                break
            entry += words[RING_STRIDE]
            if entry == words[RING_END]:
                entry = RING_FIRST
            if words[entry + SEG_LENGTH]:
                self._ticks += self._ticks_along(entry)
                self._moved = True
            else:
                smoothing = words[RING_WINDOW] - 0.5 if self._moved else 0.0
                self._ticks += 1.0 + smoothing + words[entry + SEG_ACCEL]
                self._moved = False
        words[RING_LEAD] = words[RING_TAIL] = entry
        words[RING_TRAIL_AT] = words[entry + SEG_LENGTH]

    def _ticks_along(self, entry: int) -> float:
        """Squared speed follows the lowest of three lines: speeding up, the cap, and braking."""
        words = self._ring.words
        length = words[entry + SEG_LENGTH]
        start = self._squared
        first, last = words[entry + SEG_CAP] ** 2, words[entry + SEG_CAP + 1] ** 2
        leave = words[entry + SEG_EXIT] * _SQUARED
        brake = leave + 2 * words[entry + SEG_DECEL] * length
        if start >= 0.999 * first and brake >= first and leave >= 0.999 * last:
            self._squared = last
            return 2.0 * length / (sqrt(first) + sqrt(last))
        reach = start + 2.0 * length * self._accel(entry, start)
        middle = min(0.5 * (start + reach), max(first, last), 0.5 * (brake + leave))
        if middle > start:
            reach = start + 2.0 * length * self._accel(entry, middle)

        # Each line's value at the start, and its change over the segment.
        gain, rise, fall = reach - start, last - first, leave - brake
        ticks, done, speed = 0.0, 0.0, sqrt(start)
        shares = [
            _crossing(first - start, gain - rise),
            _crossing(brake - first, rise - fall),
            _crossing(start - brake, fall - gain),
            1.0,
        ]
        shares.sort()
        for share in shares:
            if share > done:
                squared = min(start + gain * share, first + rise * share, brake + fall * share)
                before, speed = speed, sqrt(max(squared, 0.0))
                ticks += 2.0 * length * (share - done) / max(before + speed, 1.0)
                done = share
        self._squared = speed * speed
        return ticks

    def _accel(self, entry: int, squared: float) -> float:
        """What the tick would allow half-way along the segment."""
        words = self._ring.words
        speed = int(sqrt(squared)) + 1
        words[RING_NEAR] = entry
        words[RING_AHEAD] = max(words[entry + SEG_LENGTH] - speed, 0) // 2
        words[RING_SPEED] = speed
        words[RING_STEERING] = _SQUARED << 4
        headroom(words)
        return words[RING_WANTED] - speed


def _crossing(gap: float, closing: float) -> float:
    """The share of a segment after which two lines meet, or 1 if they do not within it."""
    return gap / closing if closing and 0.0 < gap / closing < 1.0 else 1.0
