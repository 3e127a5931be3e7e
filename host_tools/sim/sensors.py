"""Encoders and switches. Positions are in degrees and mm."""

import math
from typing import Any

from host_tools.sim.options import swept_range
from lib.servo.io import IN_HOME, IN_LIMIT

_HYSTERESIS = 0.05  # a closed switch opens this far from where it closed
_HALF_RANGE = 1 << 31
_ANY_INDEX = 0.37  # turns from the joint's zero, where `index_zero` does not say


class Encoder:
    """Incremental, on the motor's shaft: it counts from 0 wherever the arm was at power-on."""

    def __init__(self, keys: dict[str, Any], position: float) -> None:
        sign = -1 if keys["reverse_encoder"] else 1
        self.direction = 1  # 0 when unplugged, -1 when wired backwards
        self.count = 0
        self._edges_per_unit = sign * keys["counts_per_turn"] / keys["travel_per_turn"]
        self._edge = math.floor(position * self._edges_per_unit)
        self.passed_index = False  # since the reading before; the pulse is one count wide
        self._turn = keys["counts_per_turn"] if keys.get("index") else 0
        index = keys.get("index_zero", -1)
        index = index if index >= 0 else _ANY_INDEX * keys["travel_per_turn"]
        self._index = math.floor(index * self._edges_per_unit)

    def read(self, position: float) -> int:
        edge = math.floor(position * self._edges_per_unit)
        count = self.count + self.direction * (edge - self._edge)
        if not -_HALF_RANGE <= count < _HALF_RANGE:
            count = (count + _HALF_RANGE) % (2 * _HALF_RANGE) - _HALF_RANGE
        if self._turn:
            to_index = (self._index - self._edge) * (1 if edge > self._edge else -1)
            reached = (to_index - 1) % self._turn < abs(edge - self._edge)
            self.passed_index = reached and self.direction != 0
        self._edge, self.count = edge, count
        return int(count)


class Switches:
    """One joint's home switch, and a limit switch at each end.

    The home switch is closed from its place to the stop, or over its `home_width`.
    """

    def __init__(
        self,
        joint: int,
        keys: dict[str, Any],
        limit_margin: float,
        span: tuple[float, float] | None = None,
    ) -> None:
        """The limit switches lie `limit_margin` beyond `span`: by default, travel and switch."""
        self._home_bit = IN_HOME << joint if keys["home_switch"] else 0
        self._limit_bit = IN_LIMIT << joint
        self._home, self._direction = keys["home_position"], keys["home_direction"]
        self._width = keys["home_width"] or math.inf
        self._at_motor = keys["home_senses"] == "motor"
        low, high = span or swept_range(keys, 0.0)
        self._low, self._high = low - limit_margin, high + limit_margin
        self._closed = 0

    def read(self, position: float, motor: float = math.nan) -> int:
        """The IN_ bits of those that are closed."""
        closed = 0
        slack = _HYSTERESIS if self._closed & self._home_bit else 0
        beyond = ((motor if self._at_motor else position) - self._home) * self._direction
        if -slack <= beyond <= self._width + slack:
            closed = self._home_bit
        slack = _HYSTERESIS if self._closed & self._limit_bit else 0
        if not self._low + slack < position < self._high - slack:
            closed |= self._limit_bit
        self._closed = closed
        return closed
