"""A hobby servo as the wrist."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Self

from host_tools.sim.drives.drive import Drive, Mount
from lib.servo.io import IO_WRIST_PULSE, SERVO_PERIOD_US

if TYPE_CHECKING:
    from lib.hints import Settings

_SERVO_SPEED = math.radians(600)  # of a hobby servo without a load: 60 degrees in 0.1 s
_SERVO_BAND = math.radians(8)  # the error at which it gives its motor the full voltage


class HobbyServo(Drive):
    """A DC motor with a proportional loop of its own. It hears one pulse every 20 ms."""

    def __init__(self, joint: int, machine: "Settings", inertias: tuple[float, float]) -> None:
        super().__init__(joint, machine)
        self._target: float | None = None  # without pulses it is limp
        self._until_pulse = 0.0
        stall, inertia = self.keys["peak_torque"], inertias[0]
        self.fastest_rate = max(
            math.sqrt(stall / _SERVO_BAND / inertia), stall / _SERVO_SPEED / inertia
        )

    @classmethod
    def on(cls, mount: Mount) -> Self:
        return cls(mount.joint, mount.machine, mount.inertias)

    def command(self, outputs: Sequence[int]) -> None:
        self._until_pulse -= self.period
        if self._until_pulse < 0:
            self._until_pulse += SERVO_PERIOD_US / 1e6
            (low, high), (first, last) = self.keys["travel"], self.keys["pulse"]
            pulse = outputs[IO_WRIST_PULSE]
            angle = low + (high - low) * (pulse - first) / (last - first)
            self._target = math.radians(angle) if pulse else None

    def torque(self, position: float, velocity: float) -> float:
        if self._target is None:
            return 0.0
        voltage = min(max((self._target - position) / _SERVO_BAND, -1.0), 1.0)
        return float(self.keys["peak_torque"] * self.strength * (voltage - velocity / _SERVO_SPEED))

    def switch_off(self) -> None:
        self._target = None
