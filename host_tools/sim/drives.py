"""Motors with their drivers: from the board's outputs to torque.

Position, velocity and torque are the motor's, expressed at its joint: rad or m, and N m or N.
"""

import cmath
import math
from collections import deque
from collections.abc import Sequence
from typing import TYPE_CHECKING

from host_tools.sim.model import SI
from host_tools.sim.options import SimOptions
from lib.joints import JOINT_NAMES
from lib.servo.io import IO_PHASES, IO_STEPS, IO_TORQUE, IO_WRIST_PULSE, SERVO_PERIOD_US

if TYPE_CHECKING:
    from lib.hints import Settings

FULL_SCALE = 32767
_STEPPER_TEETH = 50  # 200 full steps a turn
_PHASE_AXES = tuple(cmath.rect(2 / 3, phase * math.tau / 3) for phase in range(3))
_SERVO_SPEED = math.radians(600)  # of a hobby servo without a load: 60 degrees in 0.1 s
_SERVO_BAND = math.radians(8)  # the error at which it gives its motor the full voltage
_MAGNET_ANGLE = 1.0  # electrical, at the joint's zero: arbitrary, as on a real motor


class Drive:
    """What every kind has. `command` is called once a tick, and `torque` once a physics step."""

    def __init__(self, joint: int, machine: "Settings") -> None:
        self.joint = joint
        self.keys = machine[JOINT_NAMES[joint]]
        self.strength = 1.0  # lowered to inject a weak motor
        # Radians at the motor, in its own sense of rotation, for one at the joint.
        self.gearing = math.tau / (self.keys["travel_per_turn"] * SI[joint])
        self.sign = -1 if self.keys["reverse_motor"] else 1
        self.fastest_rate = 0.0  # 1/s; the physics step must resolve it
        self.period = self.step = 0.0  # of the tick and of the physics, set by the arm

    def command(self, outputs: Sequence[int]) -> None:
        raise NotImplementedError

    def torque(self, position: float, velocity: float) -> float:
        """The mean over the coming step, in the middle of which the motor is at `position`."""
        raise NotImplementedError

    def switch_off(self) -> None:
        raise NotImplementedError


class TorqueDrive(Drive):
    """A driver with a current loop of its own, which shows as a delay."""

    def __init__(self, joint: int, machine: "Settings", delay_ticks: int) -> None:
        super().__init__(joint, machine)
        self._scale = self.sign * self.keys["peak_torque"] / FULL_SCALE
        self._word = IO_TORQUE + joint
        self._pending = deque([0] * (delay_ticks + 1), maxlen=delay_ticks + 1)

    def command(self, outputs: Sequence[int]) -> None:
        duty = outputs[self._word]
        if not -FULL_SCALE <= duty <= FULL_SCALE:
            duty = FULL_SCALE if duty > 0 else -FULL_SCALE
        self._pending.append(duty)

    def torque(self, position: float, velocity: float) -> float:
        return float(self._pending[0] * self._scale * self.strength)

    def switch_off(self) -> None:
        self._pending.extend([0] * len(self._pending))


class NoDrive(Drive):
    """Of a joint that the arm lacks."""

    def command(self, outputs: Sequence[int]) -> None:
        """No wire leads here."""

    def torque(self, position: float, velocity: float) -> float:
        return 0.0

    def switch_off(self) -> None:
        """It was never on."""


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
