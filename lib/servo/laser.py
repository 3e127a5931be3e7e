"""Laser mode: the tick decides the beam, so that nothing the main loop does can leave it burning.

The interpreter gives rapids no power (`lib/gcode/laser.py`). Of what a segment does have:

- Under M4 the beam gets the share that the tool's speed is of F, which keeps the energy a
  millimetre even. At rest that is none.
- Under M3 it gets all of it while the tool moves. At rest it burns only in a dwell, or if the
  program has switched it on there; so it is off when the moves run out.

It is always off at rest in a hold, and at once at an open door or a fault.
"""

from lib.motion.ring import (
    RING_END,
    RING_FIRST,
    RING_HISTORY,
    RING_HOLD,
    RING_SETTLING,
    RING_STRIDE,
    RING_TAIL,
    RING_WAIT,
    RING_WINDOW,
    SEG_FEED,
    SEG_LENGTH,
)
from lib.portable import const, micropython, ptr32
from lib.servo.io import (
    FULL_DUTY,
    IN_DOOR,
    IO_INPUTS,
    IO_OUTPUTS,
    IO_SPINDLE,
    OUT_REVERSE,
    OUT_SPINDLE,
)
from lib.servo.state import (
    BEAM_ASKED,
    BEAM_AT,
    BEAM_MOTION,
    FAULT,
    MUTED,
    PROGRAMMED,
    SPINDLE_SHARE,
    TOOL_CUT,
)

# Values of BEAM_MOTION.
_MOVING = const(0)
_STOPPED = const(1)
_SWITCHED_AT_REST = const(2)


@micropython.viper
def set_beam(state: ptr32, ring: ptr32) -> object:
    """Runs after `outputs.refresh`, and overrules its spindle."""
    # The oldest place in the ring's history is where the servo loop will be after this tick.
    word = ring[RING_END] + ring[RING_WINDOW] + ring[RING_HISTORY]
    entry = ring[word]
    at = ring[word + 1]
    step = at - state[BEAM_AT]
    state[BEAM_AT] = at
    share = 0  # the tool's speed as a share of F, 1 as 4096
    feed = ring[entry + SEG_FEED] if ring[RING_SETTLING] else 0
    passed = ring[RING_TAIL]
    while feed and passed != entry:
        step += ring[passed + SEG_LENGTH]
        passed += ring[RING_STRIDE]
        if passed == ring[RING_END]:
            passed = RING_FIRST
    if feed and step > 0:
        covered = (at >> 2) // ((ring[entry + SEG_LENGTH] >> 8) + 1)  # of 64
        feed += (ring[entry + (SEG_FEED + 1)] - feed >> 6) * covered
        if step >> 1 > feed:  # no feed override passes 200 %
            step = feed << 1
        while feed >> 17:
            feed >>= 2
            step >>= 2
        share = (step << 12) // feed | 1 if feed > 0 else 1

    outputs = state[PROGRAMMED]
    before = state[BEAM_MOTION]
    motion = before or _STOPPED
    if share:
        motion = _MOVING
    elif outputs != state[BEAM_ASKED]:
        motion = _SWITCHED_AT_REST
    state[BEAM_MOTION] = motion
    state[BEAM_ASKED] = outputs

    duty = (outputs >> 8) * state[SPINDLE_SHARE] >> 10
    if state[FAULT] | state[TOOL_CUT] | state[MUTED] | state[IO_INPUTS] & IN_DOOR:
        duty = 0
    elif share and before != _MOVING:  # PROGRAMMED is still that of the stop
        duty = 0
    elif outputs & OUT_REVERSE:
        duty = duty * share >> 12
    elif not share and (ring[RING_HOLD] or (motion == _STOPPED and not ring[RING_WAIT])):
        duty = 0

    state[IO_SPINDLE] = FULL_DUTY if duty > FULL_DUTY else duty
    if duty:  # some lasers have only an on/off input
        state[IO_OUTPUTS] = state[IO_OUTPUTS] | outputs & OUT_SPINDLE
    else:
        state[IO_OUTPUTS] = state[IO_OUTPUTS] & (-1 ^ OUT_SPINDLE)
