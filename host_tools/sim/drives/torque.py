"""A servo driver in torque mode."""

from collections import deque
from collections.abc import Sequence
from typing import TYPE_CHECKING, Self

from host_tools.sim.drives.drive import FULL_SCALE, Drive, Mount
from lib.servo.io import IO_TORQUE

if TYPE_CHECKING:
    from lib.hints import Settings


class TorqueDrive(Drive):
    """A driver with a current loop of its own, which shows as a delay."""

    def __init__(self, joint: int, machine: "Settings", delay_ticks: int) -> None:
        super().__init__(joint, machine)
        self._scale = self.sign * self.keys["peak_torque"] / FULL_SCALE
        self._word = IO_TORQUE + joint
        self._pending = deque([0] * (delay_ticks + 1), maxlen=delay_ticks + 1)

    @classmethod
    def on(cls, mount: Mount) -> Self:
        return cls(mount.joint, mount.machine, max(mount.options.drive_delay - mount.lag_ticks, 0))

    def command(self, outputs: Sequence[int]) -> None:
        duty = outputs[self._word]
        if not -FULL_SCALE <= duty <= FULL_SCALE:
            duty = FULL_SCALE if duty > 0 else -FULL_SCALE
        self._pending.append(duty)

    def torque(self, position: float, velocity: float) -> float:
        return float(self._pending[0] * self._scale * self.strength)

    def switch_off(self) -> None:
        self._pending.extend([0] * len(self._pending))
