"""Finds where each three-phase motor's magnets are. Loaded only while it does.

A steady field drags the rotor half an electrical turn to catch it, then half a turn on and back.
Friction makes the rotor lag each way alike, so the mean lag over both is the encoder's offset.
"""

from math import asin, pi

from lib.joints import JOINT_NAMES
from lib.portable import TYPE_CHECKING, const

if TYPE_CHECKING:
    from array import array

    from lib.hints import Settings

_IO_TICKS = const(34)
_LOST = const(51)
_FREE = const(132)
_MOTOR_SIGN = const(160)
_WEIGHT = const(212)
_TURN = const(609)
_ROTOR = const(617)
_BY_TORQUE = const(625)
_MOST_DUTY = const(633)
_FIELD = const(637)
_FIELD_DUTY = const(641)
_MAGNET = const(645)

_SWEEP_S = 0.4
_HOLDING = const(20000)  # of 32767: what the field can hold against
_CLOCK_MASK = const(0x3FFFFFFF)


class Alignment:
    def __init__(self, settings: "Settings", state: "array[int]") -> None:
        self._state = state
        self._sweep_ticks = _SWEEP_S * settings["servo"]["rate"]
        self._elapsed = 0.0  # in sweeps
        self._ticks = state[_IO_TICKS]
        self._joints = [j for j in range(4) if settings[JOINT_NAMES[j]]["drive"] == "three-phase"]
        # For each joint, in electrical turns: the rotor's angle, unwrapped, now and at the start of
        # the measuring; then sums over time of its lag, and of how well it follows.
        self._rotor = [0.0] * 4
        self._start = [0.0] * 4
        self._lag = [0.0] * 4
        self._following = [0.0] * 4
        self._measured = 0.0
        for joint in self._joints:
            state[_FIELD + joint] = 0
            state[_FIELD_DUTY + joint] = self._duty(joint)

    def advance(self) -> bool:
        """Call every few milliseconds. Returns True once the motors are handed to their loops."""
        state = self._state
        ticks = state[_IO_TICKS]
        # A late call must not make the field jump.
        step = min(((ticks - self._ticks) & _CLOCK_MASK) / self._sweep_ticks, 0.05)
        self._ticks = ticks
        for joint in self._joints:
            self._observe(joint, step)
        if self._elapsed >= 2.0:
            self._measured += step
        self._elapsed += step
        if self._elapsed >= 4.0:
            for joint in self._joints:
                self._finish(joint)
            return not state[_LOST]
        sweeps = max(self._elapsed - 1.0, 0.0)  # the first sweep's time lets the rotor settle
        for joint in self._joints:
            state[_FIELD + joint] = int(128.0 * min(sweeps, 4.0 - sweeps))
        return False

    def _duty(self, joint: int) -> int:
        return min(
            _HOLDING * self._state[_BY_TORQUE + joint] >> 14, self._state[_MOST_DUTY + joint]
        )

    def _observe(self, joint: int, step: float) -> None:
        state = self._state
        turned = (state[_ROTOR + joint] / state[_TURN + joint] - self._rotor[joint] + 0.5) % 1.0
        self._rotor[joint] = rotor = self._rotor[joint] + turned - 0.5
        if self._elapsed >= 2.0:
            field = state[_FIELD + joint] / 256.0
            self._lag[joint] += (field - rotor) * step
            # The mean of rotor * (field - 0.75) is 1/48 if the rotor keeps up with the field.
            self._following[joint] += (rotor - self._start[joint]) * (field - 0.75) * 48.0 * step
        else:
            self._start[joint] = rotor

    def _finish(self, joint: int) -> None:
        state = self._state
        if not 0.6 < self._following[joint] / self._measured < 1.4:
            state[_LOST] |= 1 << joint  # wrong wires, pole pairs or counts, or it is blocked
            return
        holding = (self._duty(joint) << 14) / state[_BY_TORQUE + joint]
        sag = asin(min(state[_WEIGHT + joint] / holding, 1.0)) * state[_MOTOR_SIGN + joint]
        offset = self._lag[joint] / self._measured - sag / (2.0 * pi)
        state[_MAGNET + joint] = int(offset % 1.0 * state[_TURN + joint])
        state[_FREE + joint] = 0
