"""Between joints and motors, where a belt couples them. Loaded only if one does.

A motor travels as far as its joint, plus a factor times another joint's travel.
"""

from lib.portable import const, micropython, ptr32

_MOVED = const(72)
_PUSH = const(96)
_TORQUE = const(116)
_BELTS = const(649)
_BELT_FROM = const(0)
_BELT_TO = const(1)
_BELT_FACTOR = const(2)
_BELT_TORQUE = const(3)
_BELT_SENSED = const(4)
_BELT_DRIVEN = const(5)
_BELT_WORDS = const(6)


@micropython.viper
def motors_to_joints(state: ptr32) -> object:
    belt = _BELTS
    while state[belt + _BELT_FROM] >= 0:
        travel = state[state[belt + _BELT_FROM] + _MOVED]
        travel = int(_carried(state, belt, belt + _BELT_SENSED, travel))
        state[state[belt + _BELT_TO] + _MOVED] -= travel
        belt += _BELT_WORDS


@micropython.viper
def joints_to_motors(state: ptr32) -> object:
    belt = _BELTS
    while state[belt + _BELT_FROM] >= 0:
        belt += _BELT_WORDS
    while belt > _BELTS:  # backwards, so that each joint's travel is read before it is changed
        belt -= _BELT_WORDS
        source = state[belt + _BELT_FROM]
        target = state[belt + _BELT_TO]
        travel = int(_carried(state, belt, belt + _BELT_DRIVEN, state[source + _PUSH]))
        state[target + _PUSH] += travel
        torque = state[target + _TORQUE] >> 2
        if (torque if torque > 0 else 0 - torque) > 8192:
            torque = 8192 if torque > 0 else -8192
        state[source + _TORQUE] -= torque * state[belt + _BELT_TORQUE] >> 8


@micropython.viper
def _carried(state: ptr32, belt: int, rest: int, travel: int) -> int:
    """The belt's factor times `travel`. The word `rest` keeps the fraction, so nothing drifts."""
    factor = state[belt + _BELT_FACTOR]
    low = (travel & 1023) * (factor & 1023) + state[rest]
    middle = (travel >> 10) * (factor & 1023) + (travel & 1023) * (factor >> 10) + (low >> 10)
    state[rest] = (middle & 1023) << 10 | low & 1023
    return int((travel >> 10) * (factor >> 10) + (middle >> 10))
