"""The torques that depend on the elbow's angle, and those that one link puts on the other.

The equations are in `lib/kinematics/dynamics.py`.
"""

from lib.portable import const, micropython, ptr32

_IO_COMMAND = const(29)
_COUPLED = const(55)
_SWING_SHIFT = const(56)
_WHIRL_SHIFT = const(57)
_NOW = const(76)
_NEXT = const(80)
_LATER = const(84)
_EFFORT = const(112)
_TORQUE = const(116)
_BY_ACCEL = const(172)
_STIFFNESS = const(188)
_REACH = const(216)
_CROSS = const(217)
_CROSS_REACH = const(219)
_WHIRL = const(221)
_SINES = const(253)

_TURN_A_DEGREE = const(2913)  # 2**20 / 360
_HALF_PI = const(201)  # 1 as 128


@micropython.viper
def add_arm_torques(state: ptr32) -> object:
    shoulder = state[_EFFORT]
    elbow = state[_EFFORT + 1]
    # The nearest entry below the angle, and one Taylor step. A turn is 2**16.
    angle = state[_IO_COMMAND + 1] + state[_NOW + 1] + (state[_NEXT + 1] >> 1)
    angle = (angle >> 12) * _TURN_A_DEGREE >> 12
    word = (angle >> 8 & 255) + _SINES
    angle = (angle & 255) * _HALF_PI >> 7
    sine = state[word]
    cosine = state[word + 64]
    word = sine * angle >> 14
    sine += cosine * angle >> 14
    cosine -= word

    on_shoulder = (state[_REACH] * cosine >> 14) * shoulder >> 8
    on_elbow = 0
    if state[_COUPLED]:
        swing = state[_NEXT] >> state[_SWING_SHIFT]
        fold = state[_NEXT + 1] >> state[_SWING_SHIFT]
        word = state[_WHIRL_SHIFT]
        on_shoulder -= (state[_WHIRL] * sine >> 14) * (fold * (swing + swing + fold) >> 14) >> word
        on_elbow = (state[_WHIRL + 1] * sine >> 14) * (swing * swing >> 14) >> word
    else:  # only the feedback crosses over
        word = (state[_LATER] - state[_NOW]) * state[_BY_ACCEL] >> 4
        shoulder -= (word >> 4) * state[_STIFFNESS] >> 11
        word = (state[_LATER + 1] - state[_NOW + 1]) * state[_BY_ACCEL + 1] >> 4
        elbow -= (word >> 4) * state[_STIFFNESS + 1] >> 11
    word = state[_CROSS] + (state[_CROSS_REACH] * cosine >> 14)
    state[_TORQUE] += on_shoulder + (word * elbow >> 8)
    word = state[_CROSS + 1] + (state[_CROSS_REACH + 1] * cosine >> 14)
    state[_TORQUE + 1] += on_elbow + (word * shoulder >> 8)
