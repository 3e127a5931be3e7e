"""A stepper motor on a step and direction driver."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Self

from host_tools.sim.drives.drive import Drive, Mount
from host_tools.sim.options import SimOptions
from lib.servo.io import IO_STEPS

if TYPE_CHECKING:
    from lib.hints import Settings

_STEPPER_TEETH = 50  # 200 full steps a turn


class Stepper(Drive):
    """Torque is the sine of the rotor's lag behind the field, and falls with the step rate.

    Past a quarter of an electrical turn the rotor falls into another tooth: four full steps lost.
    """

    def __init__(
        self,
        joint: int,
        machine: "Settings",
        options: SimOptions,
        inertias: tuple[float, float],
        position: float,
    ) -> None:
        super().__init__(joint, machine)
        self.steps = 0  # pulses that the driver has taken, signed
        self.pulses_to_drop = 0  # raised to inject lost steps
        self._origin = position
        self._step_length = self.sign * math.tau / self.gearing / self.keys["steps_per_turn"]
        self._electrical = _STEPPER_TEETH * self.gearing
        self._corner = options.stepper_corner_speed * math.tau / self.gearing
        self._field = position
        self._field_velocity = self._pull_out = 0.0
        stiffness = self.keys["peak_torque"] * self._electrical
        lightest, heaviest = inertias
        # Damping acts as a lead of the lag angle, so it cannot drag a rotor that has slipped.
        self._lead = 2 * options.stepper_damping / math.sqrt(stiffness / heaviest)
        self.fastest_rate = max(math.sqrt(stiffness / lightest), stiffness * self._lead / lightest)

    @classmethod
    def on(cls, mount: Mount) -> Self:
        return cls(mount.joint, mount.machine, mount.options, mount.inertias, mount.position)

    def command(self, outputs: Sequence[int]) -> None:
        pulses = outputs[IO_STEPS + self.joint]
        if self.pulses_to_drop:
            dropped = min(abs(pulses), self.pulses_to_drop)
            self.pulses_to_drop -= dropped
            pulses -= dropped if pulses > 0 else -dropped
        self._field_velocity = velocity = pulses * self._step_length / self.period
        self._field = self._origin + self.steps * self._step_length - velocity * self.step / 2
        self.steps += pulses
        holding = self.keys["peak_torque"] * self.strength
        self._pull_out = holding / math.hypot(1, velocity / self._corner)

    def torque(self, position: float, velocity: float) -> float:
        self._field += self._field_velocity * self.step
        lag = self._field - position + self._lead * (self._field_velocity - velocity)
        return self._pull_out * math.sin(lag * self._electrical)

    def switch_off(self) -> None:
        """The driver keeps its place in the microstep table."""
