"""The integers for backlash, belts, encoders on steppers and three-phase motors."""

from math import floor, pi

from lib.joints import COUPLINGS, JOINT_NAMES, UNITS
from lib.motion.limits import BACKLASH_ACCELERATION, BACKLASH_VELOCITY
from lib.portable import TYPE_CHECKING, const
from lib.servo.state import (
    BELT_FACTOR,
    BELT_FROM,
    BELT_TO,
    BELT_TORQUE,
    BELT_WORDS,
    BELTS,
    BY_SPEED,
    BY_TORQUE,
    COUNT_SIZE,
    DEADBAND,
    FULL_STEP,
    MOST_DUTY,
    MOTOR_SIGN,
    NUDGE,
    POLE_PAIRS,
    SLACK,
    SPEED_SHIFT,
    STEP_SIZE,
    TAKE_ACCEL,
    TAKE_SPEED,
    TURN,
    TURN_SCALE,
)

if TYPE_CHECKING:
    from array import array
    from collections.abc import Callable
    from typing import Any, Protocol

    from lib.hints import Settings

    class Gains(Protocol):
        """What `lib/servo/gains.py` has worked out by then."""

        settings: Settings
        words: array[int]
        joints: list[Any]
        rate: Any
        speeds: list[Any]
        steppers: list[Any]


_FULL_STEPS = const(200)  # a turn
_NUDGE_SHARE = 0.02  # of a stepper's top speed


def fill(gains: "Gains", fit: "Callable[..., int]") -> None:
    words = gains.words
    _set_belts(gains, fit)
    for joint, keys in enumerate(gains.joints):
        speed = gains.speeds[joint]
        accel = keys["max_acceleration"] * UNITS / gains.rate**2
        words[SLACK + joint] = int(0.5 * keys["backlash"] * UNITS)
        words[TAKE_SPEED + joint] = int(min(max(speed * BACKLASH_VELOCITY, 1.0), 40000.0))
        words[TAKE_ACCEL + joint] = int(min(max(accel * BACKLASH_ACCELERATION, 1.0), 4000.0))
        if gains.steppers[joint] and keys["counts_per_turn"]:
            coarsest = max(abs(words[COUNT_SIZE + joint]), abs(words[STEP_SIZE + joint]))
            words[DEADBAND + joint] = coarsest * 3 // 2
            words[FULL_STEP + joint] = int(keys["travel_per_turn"] * UNITS / _FULL_STEPS)
            words[NUDGE + joint] = int(speed * _NUDGE_SHARE) + 1
        if keys["drive"] == "three-phase":
            _set_motor(gains, joint, fit)


def _set_belts(gains: "Gains", fit: "Callable[..., int]") -> None:
    words, joints = gains.words, gains.joints
    belt = BELTS
    for key, source, target in COUPLINGS:
        factor = gains.settings["coupling"][key]
        if not factor:
            continue
        words[belt + BELT_FROM] = source
        words[belt + BELT_TO] = target
        words[belt + BELT_FACTOR] = floor(factor * UNITS + 0.5)
        if not gains.steppers[source]:
            ratio = joints[target]["peak_torque"] / joints[source]["peak_torque"]
            if target == 2:
                ratio *= 0.18 / pi  # metres a radian, for mm a degree
            ratio *= 1024.0 * factor
            words[belt + BELT_TORQUE] = fit(ratio, -131071, 131071, "coupling." + key)
        belt += BELT_WORDS
    words[belt + BELT_FROM] = -1


def _set_motor(gains: "Gains", joint: int, fit: "Callable[..., int]") -> None:
    words, keys, name = gains.words, gains.joints[joint], JOINT_NAMES[joint]
    turn = keys["counts_per_turn"]
    sign = words[MOTOR_SIGN + joint]
    words[POLE_PAIRS + joint] = keys["pole_pairs"] * (-sign if keys["reverse_encoder"] else sign)
    words[TURN + joint] = turn
    words[TURN_SCALE + joint] = 0x3FFFFFFF // turn
    turns = gains.speeds[joint] / UNITS / keys["travel_per_turn"] * keys["pole_pairs"]
    fit(turns, 0, 0.25, name + ".max_velocity", "leaves under four ticks an electrical turn")

    duty = 32767.0 / keys["supply_voltage"]  # for a volt
    radians = 2.0 * pi / keys["travel_per_turn"]  # of the motor, for a degree or mm
    gearing = radians * (1000.0 if joint == 2 else 180.0 / pi)
    amps = keys["peak_torque"] / gearing / keys["torque_constant"]
    by_torque = amps * keys["resistance"] * duty * 0.5
    cause = "needs more than twice supply_voltage"
    words[BY_TORQUE + joint] = fit(by_torque, 1, 32767, name + ".peak_torque", cause)
    speed = (16384 << words[SPEED_SHIFT + joint]) / UNITS * gains.rate * radians
    by_speed = speed * keys["torque_constant"] / 1.5 * duty
    words[BY_SPEED + joint] = sign * fit(by_speed, 0, 65535, name + ".max_velocity", cause)
    words[MOST_DUTY + joint] = min(int(keys["voltage_limit"] * duty), 16380)
