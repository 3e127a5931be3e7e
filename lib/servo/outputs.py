"""Tool outputs and the payload change when the servo loop reaches the segment that has them."""

from lib.portable import const, micropython, ptr32

_IO_OUTPUTS = const(26)
_IO_SPINDLE = const(27)
_IO_PEN = const(28)
_IO_PAYLOAD = const(36)
_GRIPPERS = const(15)
_STALE = const(42)
_FLIPPED = const(43)
_MUTED = const(44)
_TOOL_CUT = const(45)
_SPINDLE_SHARE = const(46)
_UNSURE = const(47)
_FAULT = const(48)
_PROGRAMMED = const(53)
_LOAD = const(54)
_MOST_GRAMS = const(58)
_INERTIA = const(208)
_REACH = const(216)
_CROSS = const(217)
_CROSS_REACH = const(219)
_WHIRL = const(221)
_LOADED_WORDS = const(15)
_UNLOADED = const(223)
_PER_LOAD = const(238)
_PAYLOAD = const(8191)
_FAULT_ESTOP = const(1)
_FAULT_DRIVE = const(2)


@micropython.viper
def refresh(state: ptr32, outputs: int, load: int) -> object:
    """Takes a segment's SEG_OUTPUTS and SEG_LOAD, less what faults and the operator forbid."""
    state[_FLIPPED] = state[_FLIPPED] & (-1 ^ outputs ^ state[_PROGRAMMED])  # the program overrules
    state[_PROGRAMMED] = outputs
    state[_LOAD] = load
    state[_STALE] = 0
    outputs ^= state[_FLIPPED]
    fault = state[_FAULT]
    if fault | state[_TOOL_CUT] | state[_MUTED]:
        outputs &= _GRIPPERS
        if fault == _FAULT_ESTOP or fault == _FAULT_DRIVE:
            outputs = load = 0
    state[_IO_OUTPUTS] = outputs & 255
    outputs = (outputs >> 8) * state[_SPINDLE_SHARE] >> 10
    state[_IO_SPINDLE] = 32767 if outputs >> 15 else outputs
    state[_IO_PEN] = load >> 13


@micropython.viper
def weigh(state: ptr32) -> object:
    """Schedules the gains on the payload."""
    word = _INERTIA
    payload = state[_LOAD] & _PAYLOAD
    state[_IO_PAYLOAD] = (payload * state[_MOST_GRAMS] + 2048) >> 12
    while word < _UNLOADED:
        extra = state[word + (_PER_LOAD - _INERTIA)] * payload >> 12
        state[word] = state[word + _LOADED_WORDS] + extra
        word += 1
    if state[_UNSURE]:
        # Half the gains for a square elbow are stable wherever the elbow really is.
        state[_REACH] = state[_CROSS_REACH] = state[_CROSS_REACH + 1] = 0
        state[_WHIRL] = state[_WHIRL + 1] = 0
        for word in range(2):
            state[word + _INERTIA] >>= 1
            state[word + _CROSS] >>= 1
