"""One tick, as the timer interrupt runs it. Nothing here or below allocates."""

from lib.portable import TYPE_CHECKING, const, micropython, ptr32
from lib.servo.follower import follow
from lib.servo.interpolator import interpolate
from lib.servo.outputs import refresh
from lib.servo.supervisor import react

if TYPE_CHECKING:
    from array import array
    from collections.abc import Callable

    from lib.motion.ring import Ring

_IO_INPUTS = const(4)
_IO_OUTPUTS = const(26)
_IO_LINE = const(33)
_IO_TICKS = const(34)
_IO_UNDERRUNS = const(35)
_IN_DOOR = const(2048)
_OUT_SPINDLE = const(16)
_HELD = const(37)
_ALARMS = const(38)
_WATCHED = const(39)
_WATCH_LEVEL = const(40)
_LEASE = const(41)
_STALE = const(42)
_FAULT = const(48)
_LOST = const(51)
_PROGRAMMED = const(53)
_LOAD = const(54)
_RING_HOLD = const(1)
_RING_CLOCK = const(7)
_RING_UNDERRUNS = const(8)
_RING_TAIL = const(13)
_RING_SETTLING = const(18)
_SEG_LINE = const(13)
_SEG_OUTPUTS = const(14)
_SEG_LOAD = const(15)

_CLOCK_MASK = const(0x3FFFFFFF)


class Tick:
    """`stages` take the motion from the interpolator to the drives: only those the machine needs."""

    def __init__(self, words: "array[int]", ring: "Ring") -> None:
        self.words = words
        self.ring = ring.words
        self.stages: tuple[Callable[[ptr32], object], ...] = ()

    @micropython.viper
    def run(self) -> object:
        state = ptr32(self.words)
        ring = ptr32(self.ring)
        value = state[_IO_INPUTS]
        if (
            value & state[_ALARMS]
            | (value ^ state[_WATCH_LEVEL]) & state[_WATCHED]
            | state[_FAULT]
            | state[_LOST]
        ) or not state[_LEASE]:
            react(state, ring)
        ring[_RING_HOLD] = state[_HELD] | state[_FAULT] | value & _IN_DOOR
        interpolate(ring, state, follow(ring))

        value = ring[_RING_TAIL]
        state[_IO_LINE] = ring[value + _SEG_LINE]
        programmed = ring[value + _SEG_OUTPUTS]
        value = ring[value + _SEG_LOAD]
        if programmed ^ state[_PROGRAMMED] | value ^ state[_LOAD] | state[_STALE]:
            refresh(state, programmed, value)

        for stage in self.stages:
            stage(state)

        if (ring[_RING_SETTLING] | state[_IO_OUTPUTS] & _OUT_SPINDLE) and state[_LEASE]:
            state[_LEASE] -= 1
        state[_IO_UNDERRUNS] = ring[_RING_UNDERRUNS]
        state[_IO_TICKS] = ring[_RING_CLOCK] = (state[_IO_TICKS] + 1) & _CLOCK_MASK
