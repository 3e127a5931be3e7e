"""Keeps each motor ahead of its joint by half the backlash. Loaded only if a joint has some.

The play is crossed with the share of the joint's limits that the planner leaves for it.
"""

from lib.portable import const, micropython, ptr32

_UNSURE = const(47)
_MOVED = const(72)
_INCOMING = const(88)
_TAKING = const(92)
_FREE = const(132)
_SLACK = const(573)
_TAKE_SPEED = const(577)
_TAKE_ACCEL = const(581)
_HEADING = const(585)
_TAKEN = const(589)

_STILL = const(8)  # UNITS a tick: rounding, which must not count as a reversal


@micropython.viper
def take_up(state: ptr32) -> object:
    for joint in range(4):
        if not state[joint + _SLACK] or state[joint + _FREE]:
            continue
        speed = state[joint + _TAKING]
        state[joint + _MOVED] -= speed
        wanted = state[joint + _INCOMING]
        if wanted > _STILL or wanted + _STILL < 0:
            state[joint + _HEADING] = 1 if wanted > 0 else -1
        # While homing there is none, so that the motor's zero does not depend on this setting.
        gap = 0 if state[_UNSURE] else state[joint + _SLACK] * state[joint + _HEADING]
        gap -= state[joint + _TAKEN]
        sign = -1 if gap < 0 else 1
        gap *= sign
        speed *= sign
        accel = state[joint + _TAKE_ACCEL]
        wanted = speed + accel
        if wanted > 0:
            if wanted > state[joint + _TAKE_SPEED]:
                wanted = state[joint + _TAKE_SPEED]
            if wanted * wanted // (accel + accel) + wanted > gap:
                wanted = speed - accel if speed > accel + accel else accel
            if wanted > gap and speed <= accel + accel:
                wanted = gap
        state[joint + _TAKING] = wanted * sign
        state[joint + _TAKEN] += wanted * sign
