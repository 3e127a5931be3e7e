"""How long a program takes: the firmware's planner, with each segment timed in closed form."""

from math import sqrt
from typing import TYPE_CHECKING

from lib.kinematics.arm import Arm
from lib.motion import ring as layout
from lib.motion.moves import Dwell, JointMove, Line
from lib.motion.planner import Planner
from lib.servo.headroom import headroom

if TYPE_CHECKING:
    from lib.hints import Joints, Settings

_SQUARED = 1 << 20  # the ring's unit of squared speed


class Stopwatch:
    """Takes the tick's place as the ring's reader. It assumes that lines come fast enough."""

    def __init__(self, settings: "Settings", joints: "Joints") -> None:
        self._rate: int = settings["servo"]["rate"]
        self._ring = layout.Ring()
        self._planner = Planner(settings, Arm(settings), self._ring)
        self._planner.reset(joints)
        self._ticks = 0.0
        self._squared = 0.0  # speed**2 at the end of the last segment
        self._moved = False

    def add(self, action: Line | JointMove | Dwell) -> None:
        self._planner.add(action)
        while not self._planner.ready:
            if not self._planner.work():
                self._pass(layout.SLOTS // 8)

    def finish(self) -> float:
        """Seconds, for all that was added."""
        self._planner.flush()
        while not self._planner.idle:
            if not self._planner.work():
                self._pass(layout.SLOTS // 8)
        return self._ticks / self._rate

    def _pass(self, count: int) -> None:
        words = self._ring.words
        entry = words[layout.RING_LEAD]
        for _ in range(count):
            if entry == words[layout.RING_HEAD]:
                break
            entry += words[layout.RING_STRIDE]
            if entry == words[layout.RING_END]:
                entry = layout.RING_FIRST
            if words[entry + layout.SEG_LENGTH]:
                self._ticks += self._ticks_along(entry)
                self._moved = True
            else:
                smoothing = words[layout.RING_WINDOW] - 0.5 if self._moved else 0.0
                self._ticks += 1.0 + smoothing + words[entry + layout.SEG_ACCEL]
                self._moved = False
        words[layout.RING_LEAD] = words[layout.RING_TAIL] = entry
        words[layout.RING_TRAIL_AT] = words[entry + layout.SEG_LENGTH]

    def _ticks_along(self, entry: int) -> float:
        """Squared speed follows the lowest of three lines: speeding up, the cap, and braking."""
        words = self._ring.words
        length = words[entry + layout.SEG_LENGTH]
        start = self._squared
        first, last = words[entry + layout.SEG_CAP] ** 2, words[entry + layout.SEG_CAP + 1] ** 2
        leave = words[entry + layout.SEG_EXIT] * _SQUARED
        brake = leave + 2 * words[entry + layout.SEG_DECEL] * length
        if start >= 0.999 * first and brake >= first and leave >= 0.999 * last:
            self._squared = last
            return 2.0 * length / (sqrt(first) + sqrt(last))
        reach = start + 2.0 * length * self._accel(entry, start)
        middle = min(0.5 * (start + reach), max(first, last), 0.5 * (brake + leave))
        if middle > start:
            reach = start + 2.0 * length * self._accel(entry, middle)

        lines = ((start, reach - start), (first, last - first), (brake, leave - brake))
        shares = [1.0]
        for index, (value, slope) in enumerate(lines):
            other, other_slope = lines[index - 1]
            if slope != other_slope and 0.0 < (other - value) / (slope - other_slope) < 1.0:
                shares.append((other - value) / (slope - other_slope))
        ticks, done, speed = 0.0, 0.0, sqrt(start)
        for share in sorted(shares):
            self._squared = max(min(value + slope * share for value, slope in lines), 0.0)
            ticks += 2.0 * length * (share - done) / max(speed + sqrt(self._squared), 1.0)
            done, speed = share, sqrt(self._squared)
        return ticks

    def _accel(self, entry: int, squared: float) -> float:
        """What the tick would allow half-way along the segment."""
        words = self._ring.words
        speed = int(sqrt(squared)) + 1
        words[layout.RING_NEAR] = entry
        words[layout.RING_AHEAD] = max(words[entry + layout.SEG_LENGTH] - speed, 0) // 2
        words[layout.RING_SPEED] = speed
        words[layout.RING_STEERING] = _SQUARED << 4
        headroom(words)
        return words[layout.RING_WANTED] - speed
