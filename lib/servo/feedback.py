"""Each joint's own loop: the encoder, the PID, and the feedforward of its own terms.

    demand = error + error_sum + BY_RATE error_rate + BY_ACCEL acceleration     (as a position)
    effort = STIFFNESS demand                                                  (an acceleration)
    torque = INERTIA effort + friction + WEIGHT

Feedback passes through the inertia like feedforward does, so the loop's bandwidth is the same
for every pose and payload. A torque acts in the tick after the coming one, so it is made for that.
"""

from lib.portable import const, micropython, ptr32

_IO_COUNTS = const(0)
_IO_COMMAND = const(29)
_LOST = const(51)
_COUNT = const(64)
_COUNT_REST = const(68)
_MOVED = const(72)
_NOW = const(76)
_NEXT = const(80)
_LATER = const(84)
_INCOMING = const(88)
_TAKING = const(92)
_PUSH = const(96)
_ERROR = const(100)
_ERROR_RATE = const(104)
_ERROR_SUM = const(108)
_EFFORT = const(112)
_TORQUE = const(116)
_SATURATED = const(120)
_OWED = const(124)
_FREE = const(132)
_FEEDBACK = const(140)
_COUNT_SIZE = const(144)
_COUNT_PART = const(148)
_TOLERANCE = const(164)
_BY_ACCEL = const(172)
_BY_RATE = const(176)
_BY_SUM = const(180)
_SPAN = const(184)
_STIFFNESS = const(188)
_SPEED_SHIFT = const(192)
_VISCOUS = const(196)
_COULOMB = const(200)
_STILL_BAND = const(204)
_INERTIA = const(208)
_WEIGHT = const(212)

_CREEP_BITS = const(2)  # of 14; below that speed the direction of friction is left to the feedback


@micropython.viper
def sense(state: ptr32) -> object:
    """How far each motor has moved. One without an encoder is taken to have done as told."""
    joint = 4
    while joint:
        joint -= 1
        if state[joint + _COUNT_SIZE]:
            counts = state[joint + _IO_COUNTS]
            change = ((counts - state[joint + _COUNT] + 0x8000) & 0xFFFF) - 0x8000
            state[joint + _COUNT] = counts
            counts = change * state[joint + _COUNT_PART] + state[joint + _COUNT_REST]
            state[joint + _COUNT_REST] = counts & 0x7FFF
            state[joint + _MOVED] = change * state[joint + _COUNT_SIZE] + (counts >> 15)
        else:
            state[joint + _MOVED] = state[joint + _PUSH]


@micropython.viper
def regulate(state: ptr32) -> object:
    joint = 4
    while joint:
        joint -= 1
        if state[joint + _FREE]:
            # The command follows the encoder, so that nothing jumps when the drive comes on.
            state[joint + _IO_COMMAND] += state[joint + _MOVED] - state[joint + _ERROR]
            for word in range(joint + _NOW, _OWED, 4):
                state[word] = 0
            continue
        value = state[joint + _NOW]
        state[joint + _IO_COMMAND] = state[joint + _IO_COMMAND] + value
        change = value - state[joint + _MOVED]
        error = state[joint + _ERROR] + change
        state[joint + _ERROR] = error
        value = state[joint + _NEXT]
        state[joint + _NOW] = value
        state[joint + _PUSH] = value + state[joint + _TAKING]
        speed = state[joint + _LATER]
        state[joint + _NEXT] = speed
        incoming = state[joint + _INCOMING]
        state[joint + _LATER] = incoming
        value = (incoming - value) * state[joint + _BY_ACCEL] >> 4

        span = state[joint + _SPAN]
        if (error ^ error >> 31) > state[joint + _TOLERANCE]:  # its size, near enough
            state[_LOST] |= 1 << joint
        elif state[joint + _FEEDBACK]:
            change = (change + state[joint + _ERROR_RATE]) >> 1  # halves the encoder's noise
            state[joint + _ERROR_RATE] = change
            total = state[joint + _ERROR_SUM]
            value += error + (total >> 4) + (change >> 2) * state[joint + _BY_RATE]
            if not speed and (error ^ error >> 31) <= state[joint + _STILL_BAND]:
                # Else the sum would grow until friction lets go, and spoil the next move's start.
                state[joint + _ERROR_SUM] = total - (total >> 7)
            elif not state[joint + _SATURATED]:
                state[joint + _ERROR_SUM] = total + ((error >> 4) * state[joint + _BY_SUM] + 8 >> 4)
        if span:
            if (value ^ value >> 31) > span:
                value = span if value > 0 else 0 - span
                state[joint + _ERROR_SUM] -= state[joint + _ERROR_SUM] >> 6
            value = value * state[joint + _STIFFNESS] >> 15
            state[joint + _EFFORT] = value
            speed >>= state[joint + _SPEED_SHIFT]
            value = (value * state[joint + _INERTIA] >> 8) + (speed * state[joint + _VISCOUS] >> 14)
            sign = speed >> 31
            if (speed ^ sign) >> _CREEP_BITS:
                value += state[joint + _COULOMB] ^ sign
            state[joint + _TORQUE] = value + state[joint + _WEIGHT]
