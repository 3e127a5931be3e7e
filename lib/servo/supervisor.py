"""What the tick does about faults and watched inputs, with no help from the main loop."""

from lib.portable import const, micropython, ptr32

_IO_COUNTS = const(0)
_IO_INPUTS = const(4)
_IO_ENABLE = const(5)
_IO_COMMAND = const(29)
_IN_LIMIT = const(16)
_IN_ESTOP = const(256)
_IN_DRIVE_FAULT = const(512)
_HELD = const(37)
_ALARMS = const(38)
_WATCHED = const(39)
_WATCH_LEVEL = const(40)
_LEASE = const(41)
_STALE = const(42)
_FAULT = const(48)
_FAULT_JOINT = const(49)
_FAULT_COUNT = const(50)
_LOST = const(51)
_LATCHED = const(52)
_LATCH = const(60)
_NOW = const(76)
_ERROR = const(100)
_OWED = const(124)
_FREE = const(132)
_CEILING = const(136)
_FEEDBACK = const(140)
_COUNT_SIZE = const(144)
_RING_SETTLING = const(18)
_FAULT_ESTOP = const(1)
_FAULT_DRIVE = const(2)
_FAULT_LIMIT = const(3)
_FAULT_STALL = const(4)
_FAULT_FOLLOWING = const(5)


@micropython.viper
def react(state: ptr32, ring: ptr32) -> object:
    inputs = state[_IO_INPUTS]
    if (inputs ^ state[_WATCH_LEVEL]) & state[_WATCHED]:
        state[_WATCHED] = 0
        state[_HELD] = state[_LATCHED] = 1
        for joint in range(4):
            place = state[joint + _IO_COMMAND] - state[joint + _ERROR]
            if not state[joint + _COUNT_SIZE]:  # where its last whole step has put it
                place += state[joint + _NOW] - state[joint + _OWED]
            state[joint + _LATCH] = place

    fault = state[_FAULT]
    inputs &= state[_ALARMS]
    culprits = 0
    if inputs & _IN_ESTOP:
        fault = _FAULT_ESTOP
    elif inputs & _IN_DRIVE_FAULT and state[_IO_ENABLE]:
        fault = _FAULT_DRIVE
    elif state[_LOST] and (fault == 0 or fault == _FAULT_LIMIT or fault == _FAULT_STALL):
        fault = _FAULT_FOLLOWING
        culprits = state[_LOST]
    elif not fault:
        culprits = inputs // _IN_LIMIT & 15
        if culprits:
            fault = _FAULT_LIMIT
        elif not state[_LEASE]:
            fault = _FAULT_STALL
    if fault != state[_FAULT]:
        joint = 0
        while culprits and not culprits >> joint & 1:
            joint += 1
        state[_FAULT_JOINT] = joint
        state[_FAULT_COUNT] = state[joint + _IO_COUNTS]
        state[_FAULT] = fault
        state[_STALE] = 1

    if fault == _FAULT_FOLLOWING:
        # A silent encoder may be unplugged, and then the feedforward alone still brakes its joint.
        # One that counts shows a collision or reversed wires, where any torque may do harm.
        for joint in range(4):
            if state[_LOST] >> joint & 1:
                state[joint + _FEEDBACK] = 0
                if joint != state[_FAULT_JOINT] or state[joint + _IO_COUNTS] != state[_FAULT_COUNT]:
                    state[joint + _CEILING] = 0
        if ring[_RING_SETTLING]:
            return None
    elif fault != _FAULT_ESTOP and fault != _FAULT_DRIVE:
        return None
    state[_IO_ENABLE] = 0
    state[_FREE] = state[_FREE + 1] = state[_FREE + 2] = state[_FREE + 3] = 1
