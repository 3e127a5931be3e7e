"""Tool outputs and the payload change when the servo loop reaches the segment that has them."""

from lib.portable import const, micropython, ptr32

_IO_OUTPUTS = const(26)
_IO_SPINDLE = const(27)
_IO_PEN = const(28)
_IO_PAYLOAD = const(36)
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
_INERTIA = const(204)
_REACH = const(212)
_CROSS = const(213)
_CROSS_REACH = const(215)
_WHIRL = const(217)
_LOADED_WORDS = const(15)
_UNLOADED = const(219)
_PER_LOAD = const(234)
_FAULT_ESTOP = const(1)
_FAULT_DRIVE = const(2)

_GRIPPERS = const(15)  # the OUT_ bits that a stop leaves alone, so that nothing is dropped
_PAYLOAD = const(8191)


@micropython.viper
def allowed(state: ptr32, programmed: int) -> int:
    """A SEG_OUTPUTS word, less what faults and the operator have changed."""
    fault = state[_FAULT]
    if fault == _FAULT_ESTOP or fault == _FAULT_DRIVE:
        return 0
    programmed ^= state[_FLIPPED]
    return programmed & _GRIPPERS if fault or state[_TOOL_CUT] else programmed


@micropython.viper
def refresh(state: ptr32, programmed: int, load: int) -> object:
    state[_FLIPPED] &= -1 ^ programmed ^ state[_PROGRAMMED]  # the program has the last word
    state[_PROGRAMMED] = programmed
    programmed = int(allowed(state, programmed))
    if state[_MUTED]:
        programmed &= _GRIPPERS
    state[_IO_OUTPUTS] = programmed & 255
    programmed = (programmed >> 8) * state[_SPINDLE_SHARE] >> 10
    state[_IO_SPINDLE] = programmed if programmed < 32767 else 32767
    fault = state[_FAULT]
    state[_IO_PEN] = 0 if fault == _FAULT_ESTOP or fault == _FAULT_DRIVE else load >> 13
    state[_STALE] = 0
    changed = (load ^ state[_LOAD]) & _PAYLOAD
    state[_LOAD] = load
    if changed:
        weigh(state)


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
