"""The integers of `lead.py`, and the feedback gains of an arm that flexes.

Above its resonance a motor drives only its rotor. A derivative gain made for the whole arm would
cross over where the tick's delay has used up the phase. So a joint's gains follow its inertia J
only up to the figure at which the bare rotor crosses over at `_CROSSOVER`:

    kd = 3 w min(J, most)        kp = w kd        ki = kp w / 3 * min(1, most / J)

The loop then acts on the motor as a spring and a damper do, which no stiffness or mass can upset.
`host_tools/machines/stability.py` checks it on the two-mass arm.
"""

from math import pi, sqrt

from lib.joints import JOINT_NAMES, UNITS
from lib.kinematics.dynamics import link_inertias
from lib.kinematics.springs import RADIAN, Springs
from lib.portable import TYPE_CHECKING
from lib.servo.lead import (
    ACCEL_SHIFT,
    BARE,
    BY_ELBOW,
    BY_FOLD,
    BY_INERTIA,
    BY_SHOULDER,
    BY_SPRING,
    BY_SQUARE,
    BY_SWING,
    EASING,
    FULL_SUM,
    GUESSED_ELBOW,
    HISTORY,
    HISTORY_MASK,
    INNER,
    LADEN,
    LEAD_DELAY,
    LEAD_SHIFT,
    LEAD_SPAN,
    LED_JOINTS,
    MOST_INERTIA,
    MOST_TORQUE,
    ROTOR_INERTIA,
    ROUND,
    TORQUE_SHIFT,
    TRAVEL_SHIFT,
)
from lib.servo.state import BY_SUM
from lib.servo.words import zeroed

if TYPE_CHECKING:
    from array import array
    from collections.abc import Callable

    from lib.hints import Settings

_CROSSOVER = 0.23  # radians a tick
_HIGHEST_W = 0.25  # of the crossover
_SPRING_SHARE = 0.4  # the most that kp may be of the stiffness; a stiffer loop damps the link less
_ROUNDING = 21  # ROUND for a twelfth
_MARGIN = 1.25  # on the limits, for the integers' ranges


def feedback_limits(settings: "Settings", joint: int) -> "tuple[float, float]":
    """A servo joint's bandwidth in Hz, lowered if need be, and the most inertia for its gains."""
    keys = settings[JOINT_NAMES[joint]]
    crossover = _CROSSOVER * settings["servo"]["rate"]
    damping = crossover * _least_inertia(settings, joint)
    w = min(2.0 * pi * keys["bandwidth"], _HIGHEST_W * crossover)
    if keys["stiffness"]:
        inner, outer, k = link_inertias(settings, settings["dynamics"]["payload"])
        whole = keys["rotor_inertia"] + (outer if joint else inner + outer + 2.0 * abs(k))
        stiffest = _SPRING_SHARE * keys["stiffness"] / RADIAN
        w = min(w, max(stiffest / damping, sqrt(stiffest / (3.0 * whole))))
    return w / (2.0 * pi), damping / (3.0 * w)


def _least_inertia(settings: "Settings", joint: int) -> float:
    """What the joint's motor drives at frequencies that no spring passes on."""
    name = JOINT_NAMES[joint]
    rotors = [settings[each]["rotor_inertia"] for each in JOINT_NAMES[:2]]
    least = rotors[joint]
    if not (settings[name]["stiffness"] or settings["servo"]["flexible"]):
        inner, outer, k = link_inertias(settings, 0.0)  # its link, with the other one loose
        least += (inner * outer - k * k) / (inner + outer + 2.0 * abs(k) if joint else outer)
    if least <= 0.0:
        raise ValueError(f"{name}.rotor_inertia must be above 0 for a servo with a spring")
    # With a belt past the shoulder, each motor also answers the other's error.
    shared = abs(settings["coupling"]["shoulder_to_elbow"]) * sqrt(rotors[1] / (rotors[0] or 1e9))
    return float(least / (0.5 * (shared + sqrt(shared * shared + 4.0))) ** 2)


def _shift_for(value: float, bits: int) -> int:
    shift = 0
    while value >= 1 << bits + shift:
        shift += 1
    return shift


class LeadGains:
    """Makes `words`, the servo loop's array with room for the lead, and fills in the lead's."""

    def __init__(
        self, settings: "Settings", fit: "Callable[..., int]", spare: "array[int] | None" = None
    ) -> None:
        self._settings, self._fit = settings, fit
        self._springs = springs = Springs(settings)
        self._rate = settings["servo"]["rate"]
        self._fed = settings["servo"]["feedforward"] != "none"
        history = 4 << _shift_for(2 * springs.span, 0)
        self.words = words = zeroed(HISTORY + history, spare)
        words[HISTORY_MASK] = history - 1
        words[LEAD_SPAN] = 4 * springs.span
        words[LEAD_DELAY] = 4 * springs.delay
        words[EASING] = 4096 // springs.span
        # Homing needs the lead most as it touches the switches, with the elbow at its own.
        elbow, start = settings["elbow"], settings["homing"]["start"]
        guess = elbow["home_position"] if elbow["home_switch"] or not start else start[1]
        words[GUESSED_ELBOW] = int(guess * UNITS)
        self._inertia_unit = self._set_inertias()  # kg m^2
        product = self._inertia_unit * self._set_motion_scales()
        words[TORQUE_SHIFT] = _shift_for(2.0 * max(springs.torque) / product, 16)
        self._torque_unit = product * (1 << words[TORQUE_SHIFT])  # N m
        self._set_leads()

    def _set_inertias(self) -> float:
        settings, words = self._settings, self.words
        bare = link_inertias(settings, 0.0)
        inner, outer, k = laden = link_inertias(settings, settings["dynamics"]["max_payload"])
        unit = (inner + outer + 3.0 * max(abs(k), abs(bare[2]))) / 16384.0
        for word in range(3):
            words[BARE + word] = words[INNER + word] = round(bare[word] / unit)
            words[LADEN + word] = round((laden[word] - bare[word]) / unit)
        return unit

    def _set_motion_scales(self) -> float:
        """Returns the unit of the accelerations, in radians a second squared."""
        settings, words = self._settings, self.words
        shoulder, elbow = settings["shoulder"], settings["elbow"]
        speed = _MARGIN * (shoulder["max_velocity"] + elbow["max_velocity"]) * RADIAN
        accel = _MARGIN * (shoulder["max_acceleration"] + elbow["max_acceleration"]) * RADIAN
        # The torque limits may keep it far lower, whichever way the arm is lightest.
        inner, outer, k = link_inertias(settings, 0.0)
        lightest = (inner * outer - k * k) / (inner + outer)
        by_torque = (3.0 * sum(self._springs.torque) + 2.0 * abs(k) * speed * speed) / lightest
        accel = max(min(accel, by_torque), speed * speed)

        seconds = self._springs.span / self._rate
        travel = 2.0 * speed * seconds / RADIAN * UNITS
        self._fit(travel, 0, 1 << 30, "elbow.max_velocity", "is too high for such a low stiffness")
        words[TRAVEL_SHIFT] = _shift_for(travel, 15)
        words[ACCEL_SHIFT] = _shift_for(accel * seconds * seconds / RADIAN * UNITS, 16)
        speed_unit = (1 << words[TRAVEL_SHIFT]) * RADIAN / UNITS / (2.0 * seconds)
        accel_unit = (1 << words[ACCEL_SHIFT]) * RADIAN / UNITS / (seconds * seconds)
        words[BY_SQUARE] = round(speed_unit * speed_unit / accel_unit * (1 << 27))
        return float(accel_unit)

    def _set_leads(self) -> None:
        """Each motor's spring takes its share of the torques; the belts turn that into joints."""
        words, coupling, belt = self.words, self._settings["coupling"], self._springs.belt
        scale = self._torque_unit / RADIAN * UNITS if self._fed else 0.0
        first, second = (scale * compliance for compliance in self._springs.compliance)
        columns = []
        for shoulder, elbow in ((first, -belt * first), (-belt * first, second + belt**2 * first)):
            # The wrist's belt runs round the links, so its motor must not share their lead.
            wrist = -coupling["shoulder_to_wrist"] * shoulder - coupling["elbow_to_wrist"] * elbow
            columns += [shoulder, elbow, -coupling["wrist_to_z"] * wrist, wrist]
        words[ROUND], words[ROUND + 1] = (_ROUNDING if each else 0 for each in (first, second))
        words[LED_JOINTS] = 4 if columns[3] or columns[7] else 2
        most = max(map(abs, columns))
        softest = JOINT_NAMES[second > first] + ".stiffness"
        self._fit(most * MOST_TORQUE, 0, 120 * UNITS, softest, "is too low for max_torque")
        words[LEAD_SHIFT] = shift = 24 - _shift_for(most * (1 << 24), 13)
        for joint in range(4):
            words[BY_SHOULDER + joint] = round(columns[joint] * (1 << shift))
            words[BY_ELBOW + joint] = round(columns[joint + 4] * (1 << shift))

    def set_servo(self, joint: int, set_feedback: "Callable[..., float]") -> None:
        """`set_feedback` is that of `Gains`, which makes the rest of the joint's gains."""
        settings, words, fit = self._settings, self.words, self._fit
        name = JOINT_NAMES[joint]
        keys, unit = settings[name], self._inertia_unit
        inner, outer, k = link_inertias(settings, settings["dynamics"]["max_payload"])
        heaviest = keys["rotor_inertia"] + (outer if joint else inner + outer + 2.0 * abs(k))
        bandwidth, most = feedback_limits(settings, joint)
        most = min(most, heaviest)
        inner, outer, k = link_inertias(settings, 0.0)
        lightest = keys["rotor_inertia"] + (outer if joint else inner + outer - 2.0 * abs(k))
        # EFFORT ends at four times its full figure, which must not come before the peak torque.
        full = set_feedback(joint, bandwidth, max(min(4.0 * lightest, most), most / 12.0), False)
        share = 32767.0 / keys["peak_torque"]
        key = name + ".rotor_inertia"
        words[ROTOR_INERTIA + joint] = fit(keys["rotor_inertia"] / unit, 0, 1 << 22, key) + 1
        words[MOST_INERTIA + joint] = fit(most / unit, 1, 1 << 22, key, "is too small for the arm")
        words[BY_INERTIA + joint] = round(unit * share * full * 512.0)
        words[FULL_SUM + joint] = words[BY_SUM + joint]
        if self._fed:
            by_spring = self._torque_unit * share * 4096.0
            words[BY_SPRING + joint] = fit(by_spring, 0, 32767, name + ".peak_torque")
            # The elbow's rotor turns with the shoulder too, if its belt passes there.
            scale, belt = share * 2048.0 * RADIAN * self._rate**2 / UNITS, self._springs.belt
            shared = settings["elbow"]["rotor_inertia"] * (1.0 if joint else belt)
            own = 0.0 if joint else keys["rotor_inertia"]
            words[BY_SWING + joint] = round((own + shared * belt) * scale)
            words[BY_FOLD + joint] = round(shared * scale)
