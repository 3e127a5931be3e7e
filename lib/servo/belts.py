"""Between joints and motors, where a belt couples them. Loaded only if one does.

A motor travels as far as its joint, plus a factor times another joint's travel.
"""

from lib.portable import micropython, ptr32
from lib.servo.state import (
    BELT_DRIVEN,
    BELT_FACTOR,
    BELT_FROM,
    BELT_SENSED,
    BELT_TO,
    BELT_TORQUE,
    BELT_WORDS,
    BELTS,
    MOVED,
    PUSH,
    TORQUE,
)


@micropython.viper
def motors_to_joints(state: ptr32) -> object:
    belt = BELTS
    while state[belt + BELT_FROM] >= 0:
        travel = state[state[belt + BELT_FROM] + MOVED]
        travel = int(_carried(state, belt, belt + BELT_SENSED, travel))
        state[state[belt + BELT_TO] + MOVED] -= travel
        belt += BELT_WORDS


@micropython.viper
def joints_to_motors(state: ptr32) -> object:
    belt = BELTS
    while state[belt + BELT_FROM] >= 0:
        belt += BELT_WORDS
    while belt > BELTS:  # backwards, so that each joint's travel is read before it is changed
        belt -= BELT_WORDS
        source = state[belt + BELT_FROM]
        target = state[belt + BELT_TO]
        travel = int(_carried(state, belt, belt + BELT_DRIVEN, state[source + PUSH]))
        state[target + PUSH] += travel
        torque = state[target + TORQUE] >> 2
        if (torque if torque > 0 else 0 - torque) > 8192:
            torque = 8192 if torque > 0 else -8192
        state[source + TORQUE] -= torque * state[belt + BELT_TORQUE] >> 8


@micropython.viper
def _carried(state: ptr32, belt: int, rest: int, travel: int) -> int:
    """The belt's factor times `travel`. The word `rest` keeps the fraction, so nothing drifts."""
    factor = state[belt + BELT_FACTOR]
    low = (travel & 1023) * (factor & 1023) + state[rest]
    middle = (travel >> 10) * (factor & 1023) + (travel & 1023) * (factor >> 10) + (low >> 10)
    state[rest] = (middle & 1023) << 10 | low & 1023
    return int((travel >> 10) * (factor >> 10) + (middle >> 10))
