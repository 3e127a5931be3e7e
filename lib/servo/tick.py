"""One tick, as the timer interrupt runs it. Nothing here or below allocates."""

from lib.portable import TYPE_CHECKING, const, micropython, ptr32
from lib.servo.follower import advance, aim
from lib.servo.headroom import headroom
from lib.servo.interpolator import interpolate
from lib.servo.outputs import refresh, weigh
from lib.servo.supervisor import react

if TYPE_CHECKING:
    from array import array
    from collections.abc import Callable
    from typing import Any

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
_EXTRAS = const(59)
_RING_HOLD = const(1)
_RING_CLOCK = const(7)
_RING_UNDERRUNS = const(8)
_RING_TAIL = const(13)
_RING_SETTLING = const(18)
_RING_STEERING = const(29)
_SEG_LINE = const(13)
_SEG_OUTPUTS = const(14)
_SEG_LOAD = const(15)
_PAYLOAD = const(8191)

_CLOCK_MASK = const(0x3FFFFFFF)


@micropython.viper
def _address(words: ptr32) -> ptr32:
    """Compiled, a number, which is quicker to pass than the array. Interpreted, the array."""
    return words


def tick_parts(state: "array[int]", ring: "array[int]", stages: "tuple[Any, ...]") -> "list[Any]":
    """What `make_tick` needs. The last part is a stage for captures, or None."""
    motion = [aim, headroom, advance, interpolate]
    parts = [_address(state), _address(ring), react, refresh, weigh] + motion + list(stages)
    return parts + [(state, ring), None]  # an address alone might not keep its array alive


def make_tick(parts: "list[Any]") -> "Callable[[], object]":
    """A closure, since a global or an attribute costs the tick a microsecond or two each time.

    `early` and `late` are the stages that only some machines have.
    """

    @micropython.viper
    def tick() -> object:
        state = ring = ptr32(0)  # the first two locals live in registers
        (servo, path, react, refresh, weigh, aim, headroom, advance, interpolate,
         sense, early, regulate, arm, late, drive, commutate, _, record) = parts  # fmt: skip
        state = ptr32(servo)
        ring = ptr32(path)
        inputs = state[_IO_INPUTS]
        news = inputs & state[_ALARMS] | (inputs ^ state[_WATCH_LEVEL]) & state[_WATCHED]
        if news | state[_FAULT] | state[_LOST] or not state[_LEASE]:
            react(servo, path)
        ring[_RING_HOLD] = state[_HELD] | state[_FAULT] | inputs & _IN_DOOR

        aim(path)
        if ring[_RING_STEERING]:
            headroom(path)
        advance(path)
        interpolate(path, servo)

        entry = ring[_RING_TAIL]
        state[_IO_LINE] = ring[entry + _SEG_LINE]
        outputs = ring[entry + _SEG_OUTPUTS]
        load = ring[entry + _SEG_LOAD]
        news = load ^ state[_LOAD]
        if news | outputs ^ state[_PROGRAMMED] | state[_STALE]:
            refresh(servo, outputs, load)
            if news & _PAYLOAD:
                weigh(servo)

        sense(servo)
        if state[_EXTRAS]:
            for stage in early:
                stage(servo)
        regulate(servo)
        if arm:
            arm(servo)
        if state[_EXTRAS]:
            for stage in late:
                stage(servo)
        drive(servo)
        if commutate:
            commutate(servo)
        if record:
            record(servo)

        if (ring[_RING_SETTLING] | state[_IO_OUTPUTS] & _OUT_SPINDLE) and state[_LEASE]:
            state[_LEASE] = state[_LEASE] - 1
        state[_IO_UNDERRUNS] = ring[_RING_UNDERRUNS]
        state[_IO_TICKS] = ring[_RING_CLOCK] = (state[_IO_TICKS] + 1) & _CLOCK_MASK

    return tick
