"""A three-phase motor on a bare bridge."""

import cmath
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Self

from host_tools.sim.drives.drive import FULL_SCALE, Drive, Mount
from host_tools.sim.options import SimOptions
from lib.servo.io import IO_PHASES

if TYPE_CHECKING:
    from lib.hints import Settings

_PHASE_AXES = tuple(cmath.rect(2 / 3, phase * math.tau / 3) for phase in range(3))
_MAGNET_ANGLE = 1.0  # electrical, at the joint's zero: arbitrary, as on a real motor


class ThreePhaseMotor(Drive):
    """A permanent-magnet motor in star on a bare bridge: L di/dt = v - R i - back EMF.

    Currents and voltages are space vectors, with phase A on the real axis.
    """

    def __init__(
        self, joint: int, machine: "Settings", options: SimOptions, inertias: tuple[float, float]
    ) -> None:
        super().__init__(joint, machine)
        self.current = 0j  # its length is the peak phase current
        self.voltage = 0j
        self._resistance: float = self.keys["resistance"]
        self._time_constant = options.winding_time_constant
        self._electrical: float = self.sign * self.gearing * self.keys["pole_pairs"]
        # torque = 3/2 * pole pairs * flux * quadrature current
        self._flux: float = self.keys["torque_constant"] / (1.5 * self.keys["pole_pairs"])
        self._torque_per_amp: float = self.sign * self.gearing * self.keys["torque_constant"]
        stiffness = abs(self._torque_per_amp * self._electrical) * self.keys["voltage_limit"]
        damping = self._torque_per_amp**2 / 1.5
        load = self._resistance * inertias[0]
        self.fastest_rate = max(math.sqrt(stiffness / load), damping / load)

    def electrical_angle(self, position: float) -> float:
        """From phase A to the magnet's north pole."""
        return position * self._electrical + _MAGNET_ANGLE

    @classmethod
    def on(cls, mount: Mount) -> Self:
        return cls(mount.joint, mount.machine, mount.options, mount.inertias)

    def command(self, outputs: Sequence[int]) -> None:
        first = IO_PHASES + 3 * self.joint
        duties = (min(max(duty, 0), FULL_SCALE) for duty in outputs[first : first + 3])
        vector = sum(duty * axis for duty, axis in zip(duties, _PHASE_AXES))
        self.voltage = vector * self.keys["supply_voltage"] / FULL_SCALE

    def torque(self, position: float, velocity: float) -> float:
        """Solves the step exactly for a steady speed, in the rotor's frame."""
        speed = velocity * self._electrical
        turn = 1j * speed * self.step
        rotor = cmath.exp(1j * self.electrical_angle(position) - turn / 2)  # at the step's start
        driven = self.voltage / self._resistance / rotor
        induced = -1j * speed * self._flux / self._resistance
        induced /= 1 + 1j * speed * self._time_constant
        transient = self.current / rotor - driven - induced
        decay = turn + self.step / self._time_constant
        mean = induced + driven * _mean_of_decay(turn) + transient * _mean_of_decay(decay)
        end = induced + driven * cmath.exp(-turn) + transient * cmath.exp(-decay)
        self.current = end * rotor * cmath.exp(turn)
        return mean.imag * self._torque_per_amp * self.strength

    def switch_off(self) -> None:
        self.current = self.voltage = 0j


def _mean_of_decay(exponent: complex) -> complex:
    """Of exp(-exponent * s) for s from 0 to 1."""
    return (1 - cmath.exp(-exponent)) / exponent if abs(exponent) > 1e-6 else 1 - exponent / 2
