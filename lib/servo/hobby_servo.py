"""A hobby servo as the wrist. Loaded only if there is one.

The wrist is planned like any joint, and the servo gets its commanded angle as a pulse.
"""

from lib.joints import WRIST
from lib.portable import micropython, ptr32
from lib.servo.io import IO_COMMAND, IO_ENABLE, IO_WRIST_PULSE
from lib.servo.state import PULSE_A_DEGREE, PULSE_AT_ZERO, PULSE_LEAST, PULSE_MOST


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
