"""The integers for backlash, belts, encoders on steppers and three-phase motors."""

from math import floor, pi

from lib.joints import JOINT_NAMES, UNITS
from lib.motion.limits import BACKLASH_ACCELERATION, BACKLASH_VELOCITY
from lib.portable import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Callable

    from lib.servo.gains import Gains

_COUNT_SIZE = const(144)
_STEP_SIZE = const(152)
_MOTOR_SIGN = const(160)
_SPEED_SHIFT = const(192)
_SLACK = const(573)
_TAKE_SPEED = const(577)
_TAKE_ACCEL = const(581)
_DEADBAND = const(593)
_FULL_STEP = const(597)
_NUDGE = const(601)
_POLE_PAIRS = const(605)
_TURN = const(609)
_TURN_SCALE = const(613)
_BY_TORQUE = const(625)
_BY_SPEED = const(629)
_MOST_DUTY = const(633)
_BELTS = const(649)
_BELT_FROM = const(0)
_BELT_TO = const(1)
_BELT_FACTOR = const(2)
_BELT_TORQUE = const(3)
_BELT_WORDS = const(6)

_COUPLINGS = (
    ("shoulder_to_elbow", 0, 1),
    ("shoulder_to_wrist", 0, 3),
    ("elbow_to_wrist", 1, 3),
    ("wrist_to_z", 3, 2),
)
_FULL_STEPS = const(200)  # a turn
_NUDGE_SHARE = 0.02  # of a stepper's top speed


def fill(gains: "Gains", fit: "Callable[..., int]") -> None:
    words = gains.words
    _set_belts(gains, fit)
    for joint, keys in enumerate(gains.joints):
        speed = gains.speeds[joint]
        accel = keys["max_acceleration"] * UNITS / gains.rate**2
        words[_SLACK + joint] = int(0.5 * keys["backlash"] * UNITS)
        words[_TAKE_SPEED + joint] = int(min(max(speed * BACKLASH_VELOCITY, 1.0), 40000.0))
        words[_TAKE_ACCEL + joint] = int(min(max(accel * BACKLASH_ACCELERATION, 1.0), 4000.0))
        if gains.steppers[joint] and keys["counts_per_turn"]:
            coarsest = max(abs(words[_COUNT_SIZE + joint]), abs(words[_STEP_SIZE + joint]))
            words[_DEADBAND + joint] = coarsest * 3 // 2
            words[_FULL_STEP + joint] = int(keys["travel_per_turn"] * UNITS / _FULL_STEPS)
            words[_NUDGE + joint] = int(speed * _NUDGE_SHARE) + 1
        if keys["drive"] == "three-phase":
            _set_motor(gains, joint, fit)


def _set_belts(gains: "Gains", fit: "Callable[..., int]") -> None:
    words, joints = gains.words, gains.joints
    belt = _BELTS
    for key, source, target in _COUPLINGS:
        factor = gains.settings["coupling"][key]
        if not factor:
            continue
        words[belt + _BELT_FROM] = source
        words[belt + _BELT_TO] = target
        words[belt + _BELT_FACTOR] = floor(factor * UNITS + 0.5)
        if not gains.steppers[source]:
            ratio = joints[target]["peak_torque"] / joints[source]["peak_torque"]
            if target == 2:
                ratio *= 0.18 / pi  # metres a radian, for mm a degree
            ratio *= 1024.0 * factor
            words[belt + _BELT_TORQUE] = fit(ratio, -131071, 131071, "coupling." + key)
        belt += _BELT_WORDS
    words[belt + _BELT_FROM] = -1


def _set_motor(gains: "Gains", joint: int, fit: "Callable[..., int]") -> None:
    words, keys, name = gains.words, gains.joints[joint], JOINT_NAMES[joint]
    turn = keys["counts_per_turn"]
    sign = words[_MOTOR_SIGN + joint]
    words[_POLE_PAIRS + joint] = keys["pole_pairs"] * (-sign if keys["reverse_encoder"] else sign)
    words[_TURN + joint] = turn
    words[_TURN_SCALE + joint] = 0x3FFFFFFF // turn
    turns = gains.speeds[joint] / UNITS / keys["travel_per_turn"] * keys["pole_pairs"]
    fit(turns, 0, 0.25, name + ".max_velocity", "leaves under four ticks an electrical turn")

    duty = 32767.0 / keys["supply_voltage"]  # for a volt
    radians = 2.0 * pi / keys["travel_per_turn"]  # of the motor, for a degree or mm
    gearing = radians * (1000.0 if joint == 2 else 180.0 / pi)
    amps = keys["peak_torque"] / gearing / keys["torque_constant"]
    by_torque = amps * keys["resistance"] * duty * 0.5
    cause = "needs more than twice supply_voltage"
    words[_BY_TORQUE + joint] = fit(by_torque, 1, 32767, name + ".peak_torque", cause)
    speed = (16384 << words[_SPEED_SHIFT + joint]) / UNITS * gains.rate * radians
    by_speed = speed * keys["torque_constant"] / 1.5 * duty
    words[_BY_SPEED + joint] = sign * fit(by_speed, 0, 65535, name + ".max_velocity", cause)
    words[_MOST_DUTY + joint] = min(int(keys["voltage_limit"] * duty), 16380)
