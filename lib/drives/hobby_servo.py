"""A hobby servo as the wrist. It is planned like any joint, and told its angle by a pulse."""

from math import floor

from lib.drives.drive import Drive
from lib.joints import WRIST
from lib.portable import TYPE_CHECKING, micropython, ptr32
from lib.servo.io import IO_COMMAND, IO_ENABLE, IO_WRIST_PULSE
from lib.servo.state import PULSE_A_DEGREE, PULSE_AT_ZERO, PULSE_LEAST, PULSE_MOST

if TYPE_CHECKING:
    from lib.drives.drive import Fit, Gains, Stage


@micropython.viper
def send_pulse(state: ptr32) -> object:
    pulse = 0
    if state[IO_ENABLE]:
        pulse = (state[IO_COMMAND + WRIST] >> 12) * state[PULSE_A_DEGREE] + 0x8000 >> 16
        pulse += state[PULSE_AT_ZERO]
        if pulse < state[PULSE_LEAST]:
            pulse = state[PULSE_LEAST]
        elif pulse > state[PULSE_MOST]:
            pulse = state[PULSE_MOST]
    state[IO_WRIST_PULSE] = pulse


class HobbyServo(Drive):
    signals = ("pulse",)

    def stage(self, joint: int) -> "Stage":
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
