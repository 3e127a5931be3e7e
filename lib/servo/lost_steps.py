"""Makes up the steps that a stepper's encoder shows it has lost. Loaded only if one has one."""

from lib.portable import const, micropython, ptr32

_FAULT = const(48)
_NOW = const(76)
_PUSH = const(96)
_ERROR = const(100)
_DEADBAND = const(593)
_FULL_STEP = const(597)
_NUDGE = const(601)


@micropython.viper
def make_up_steps(state: ptr32) -> object:
    for joint in range(4):
        band = state[joint + _DEADBAND]
        if not band or state[_FAULT]:
            continue
        speed = state[joint + _NOW]
        if speed:  # the rotor lags its field under load, and the steps lag the tick
            band += state[joint + _FULL_STEP] + 2 * (speed if speed > 0 else 0 - speed)
        error = state[joint + _ERROR]
        size = error if error > 0 else 0 - error
        if size > band:
            size = (size >> 7) + 1  # slowly, so that the rotor's resonance is not fed
            if size > state[joint + _NUDGE]:
                size = state[joint + _NUDGE]
            state[joint + _PUSH] += size if error > 0 else 0 - size
