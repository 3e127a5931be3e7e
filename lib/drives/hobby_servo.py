"""A hobby servo as the wrist. It drives its own motor, and is told an angle by a pulse."""

from math import floor

from lib.drives.drive import Drive
from lib.portable import TYPE_CHECKING
from lib.servo.state import PULSE_A_DEGREE, PULSE_AT_ZERO, PULSE_LEAST, PULSE_MOST

if TYPE_CHECKING:
    from lib.drives.drive import Fit, Gains, Stage


class HobbyServo(Drive):
    signals = ("pulse",)

    def stage(self, joint: int) -> "Stage":
        from lib.servo.hobby_servo import send_pulse

        return send_pulse

    def set_gains(self, gains: "Gains", joint: int, fit: "Fit") -> None:
        words, keys = gains.words, gains.joints[joint]
        (low, high), pulses = keys["travel"], keys["pulse"]
        slope = (pulses[1] - pulses[0]) / (high - low)
        if abs(slope) * max(-low, high) > 10000.0:  # the tick's product has room for 32767
            raise ValueError("wrist.travel is too narrow, or too far from 0, for a hobby servo")
        words[PULSE_AT_ZERO] = floor(pulses[0] - slope * low + 0.5)
        words[PULSE_A_DEGREE] = floor(256.0 * slope + 0.5)
        words[PULSE_LEAST], words[PULSE_MOST] = min(pulses), max(pulses)
