"""From each motor's wanted torque or motion to the board's words."""

from lib.portable import const, micropython, ptr32

_IO_STEPS = const(6)
_IO_TORQUE = const(10)
_LOST = const(51)
_PUSH = const(96)
_ERROR_RATE = const(104)
_TORQUE = const(116)
_SATURATED = const(120)
_OWED = const(124)
_STEP_REST = const(128)
_CEILING = const(136)
_STEP_SIZE = const(152)
_STEP_PART = const(156)
_MOTOR_SIGN = const(160)
_RUNAWAY = const(168)


@micropython.viper
def drive(state: ptr32) -> object:
    joint = 4
    while joint:
        joint -= 1
        size = state[joint + _STEP_SIZE]
        if size:
            value = state[joint + _PUSH]
            steps = 0
            if value:
                value += state[joint + _OWED]
                steps = (value + (size >> 1)) // size
                rest = steps * state[joint + _STEP_PART] + state[joint + _STEP_REST]
                state[joint + _STEP_REST] = rest & 0x7FFF
                state[joint + _OWED] = value - steps * size - (rest >> 15)
            state[joint + _IO_STEPS] = steps
        else:
            value = state[joint + _TORQUE]
            size = state[joint + _CEILING]
            state[joint + _SATURATED] = 0
            if (value ^ value >> 31) >= size:
                state[joint + _SATURATED] = 1
                # Full torque and falling behind fast: stop before a reversed encoder gains speed.
                rest = state[joint + _ERROR_RATE]
                if (rest if value > 0 else 0 - rest) > state[joint + _RUNAWAY]:
                    state[_LOST] |= 1 << joint
                value = size if value > 0 else 0 - size
            state[joint + _IO_TORQUE] = value * state[joint + _MOTOR_SIGN]
