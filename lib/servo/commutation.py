"""Sinusoidal commutation of three-phase motors, by voltage. Loaded only if there is one.

Vq = resistance * torque / torque constant + back EMF at the commanded speed
phase k = -Vq sin(angle - k 120 degrees), with the magnet's north pole on phase A at angle 0
"""

from lib.portable import const, micropython, ptr32

_IO_ENABLE = const(5)
_IO_TORQUE = const(10)
_IO_PHASES = const(14)
_COUNT = const(64)
_PUSH = const(96)
_SATURATED = const(120)
_FREE = const(132)
_FEEDBACK = const(140)
_SPEED_SHIFT = const(192)
_SINES = const(253)
_POLE_PAIRS = const(605)
_TURN = const(609)
_TURN_SCALE = const(613)
_ROTOR = const(617)
_ROTOR_COUNT = const(621)
_BY_TORQUE = const(625)
_BY_SPEED = const(629)
_MOST_DUTY = const(633)
_FIELD = const(637)
_FIELD_DUTY = const(641)
_MAGNET = const(645)

_HALF_DUTY = const(16384)
_SIN_120 = const(14189)  # 1 as 16384


@micropython.viper
def commutate(state: ptr32) -> object:
    joint = 4
    while joint:
        joint -= 1
        if state[joint + _POLE_PAIRS]:
            turn = state[joint + _TURN]
            angle = state[joint + _COUNT]
            change = ((angle - state[joint + _ROTOR_COUNT] + 0x8000) & 0xFFFF) - 0x8000
            state[joint + _ROTOR_COUNT] = angle
            change *= state[joint + _POLE_PAIRS]
            angle = (state[joint + _ROTOR] + change) % turn
            state[joint + _ROTOR] = angle
            if state[joint + _FREE]:
                angle = state[joint + _FIELD] - 64
                duty = state[joint + _FIELD_DUTY] if state[_IO_ENABLE] else 0
            else:
                # The duty lasts a tick, so it is made for where the rotor will be half-way.
                angle = (angle + state[joint + _MAGNET] + (change >> 1)) % turn
                angle = ((angle * state[joint + _TURN_SCALE] >> 21) + 1) >> 1
                duty = state[joint + _PUSH] >> state[joint + _SPEED_SHIFT]
                duty = duty * state[joint + _BY_SPEED] >> 14
                duty += state[joint + _IO_TORQUE] * state[joint + _BY_TORQUE] >> 14
                most = state[joint + _MOST_DUTY]
                if not state[joint + _FEEDBACK]:
                    duty = 0  # after a fault, shorted windings brake the motor
                elif duty > most or duty + most < 0:
                    duty = most if duty > 0 else 0 - most
                    state[joint + _SATURATED] = 1
            angle = (angle & 255) + _SINES
            first = 0 - (duty * state[angle] >> 14)
            second = ((duty * state[angle + 64] >> 14) * _SIN_120 >> 14) - (first >> 1)
            angle = joint * 3 + _IO_PHASES
            state[angle] = _HALF_DUTY + first
            state[angle + 1] = _HALF_DUTY + second
            state[angle + 2] = _HALF_DUTY - first - second
