"""The torques that depend on the elbow's angle, and those that one link puts on the other.

The equations are in `lib/kinematics/dynamics.py`.
"""

from lib.portable import const, micropython, ptr32
from lib.servo.io import IO_COMMAND
from lib.servo.state import (
    BY_ACCEL,
    CENTRIFUGAL,
    CENTRIFUGAL_SHIFT,
    COUPLED,
    CROSS,
    CROSS_REACH,
    EFFORT,
    LATER,
    NEXT,
    NOW,
    REACH,
    SINES,
    STIFFNESS,
    SWING_SHIFT,
    TORQUE,
    TURN_A_DEGREE,
)

_HALF_PI = const(201)  # 1 as 128


@micropython.viper
def add_arm_torques(state: ptr32) -> object:
    shoulder = state[EFFORT]
    elbow = state[EFFORT + 1]
    # The nearest entry below the angle, and one Taylor step. A turn is 2**16.
    angle = state[IO_COMMAND + 1] + state[NOW + 1] + (state[NEXT + 1] >> 1)
    angle = (angle >> 12) * TURN_A_DEGREE >> 12
    word = (angle >> 8 & 255) + SINES
    angle = (angle & 255) * _HALF_PI >> 7
    sine = state[word]
    cosine = state[word + 64]
    word = sine * angle >> 14
    sine += cosine * angle >> 14
    cosine -= word

    on_shoulder = (state[REACH] * cosine >> 14) * shoulder >> 8
    on_elbow = 0
    if state[COUPLED]:
        swing = state[NEXT] >> state[SWING_SHIFT]
        fold = state[NEXT + 1] >> state[SWING_SHIFT]
        word = state[CENTRIFUGAL_SHIFT]
        squared = fold * (swing + swing + fold) >> 14
        on_shoulder -= (state[CENTRIFUGAL] * sine >> 14) * squared >> word
        on_elbow = (state[CENTRIFUGAL + 1] * sine >> 14) * (swing * swing >> 14) >> word
    else:  # only the feedback crosses over
        word = (state[LATER] - state[NOW]) * state[BY_ACCEL] >> 4
        shoulder -= (word >> 4) * state[STIFFNESS] >> 11
        word = (state[LATER + 1] - state[NOW + 1]) * state[BY_ACCEL + 1] >> 4
        elbow -= (word >> 4) * state[STIFFNESS + 1] >> 11
    word = state[CROSS] + (state[CROSS_REACH] * cosine >> 14)
    state[TORQUE] += on_shoulder + (word * elbow >> 8)
    word = state[CROSS + 1] + (state[CROSS_REACH + 1] * cosine >> 14)
    state[TORQUE + 1] += on_elbow + (word * shoulder >> 8)
