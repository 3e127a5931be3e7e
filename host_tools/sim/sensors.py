"""Encoders and switches. Positions are in degrees and mm."""

import math
from typing import Any

from host_tools.sim.options import swept_range
from lib.servo.io import IN_HOME, IN_LIMIT

_HYSTERESIS = 0.05  # a closed switch opens this far from where it closed
_HALF_RANGE = 1 << 31


class Encoder:
    """Incremental, on the motor's shaft: it counts from 0 wherever the arm was at power-on."""

    def __init__(self, keys: dict[str, Any], position: float) -> None:
        sign = -1 if keys["reverse_encoder"] else 1
        self.direction = 1  # 0 when unplugged, -1 when wired backwards
        self.count = 0
        self._edges_per_unit = sign * keys["counts_per_turn"] / keys["travel_per_turn"]
        self._edge = math.floor(position * self._edges_per_unit)

    def read(self, position: float) -> int:
        edge = math.floor(position * self._edges_per_unit)
        count = self.count + self.direction * (edge - self._edge)
        if not -_HALF_RANGE <= count < _HALF_RANGE:
            count = (count + _HALF_RANGE) % (2 * _HALF_RANGE) - _HALF_RANGE
        self._edge, self.count = edge, count
        return int(count)


class Switches:
    """One joint's home switch, closed from its place to the stop, and a limit switch each end."""

    def __init__(self, joint: int, keys: dict[str, Any], limit_margin: float) -> None:
        self._home_bit = IN_HOME << joint if keys["home_switch"] else 0
        self._limit_bit = IN_LIMIT << joint
        self._home, self._direction = keys["home_position"], keys["home_direction"]
        self._low, self._high = swept_range(keys, limit_margin)
        self._closed = 0

    def read(self, position: float) -> int:
        """The IN_ bits of those that are closed."""
        closed = 0
        slack = _HYSTERESIS if self._closed & self._home_bit else 0
        if (position - self._home) * self._direction >= -slack:
            closed = self._home_bit
        slack = _HYSTERESIS if self._closed & self._limit_bit else 0
        if not self._low + slack < position < self._high - slack:
            closed |= self._limit_bit
        self._closed = closed
        return closed
