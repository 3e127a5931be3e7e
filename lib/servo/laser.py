"""Laser mode: the tick decides the beam, so that nothing the main loop does can leave it burning.

The interpreter gives rapids no power (`lib/gcode/laser.py`). Of what a segment does have:

- Under M4 the beam gets the share that the tool's speed is of F, which keeps the energy a
  millimetre even. At rest that is none.
- Under M3 it gets all of it while the tool moves. At rest it burns only in a dwell, or if the
  program has switched it on there; so it is off when the moves run out.

It is always off at rest in a hold, and at once at an open door or a fault.
"""

from lib.motion.ring import RING_HOLD, RING_STEP, RING_TAIL, RING_WAIT, SEG_FEED
from lib.portable import micropython, ptr32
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
    BEAM_AT_REST,
    BEAM_STEPS,
    FAULT,
    MUTED,
    PROGRAMMED,
    SPINDLE_SHARE,
    TOOL_CUT,
)


@micropython.viper
def set_beam(state: ptr32, ring: ptr32) -> object:
    """Runs after `outputs.refresh`, and overrules its spindle."""
    step = state[BEAM_STEPS]  # the length of path that the servo loop covers in the coming tick
    state[BEAM_STEPS] = state[BEAM_STEPS + 1]
    state[BEAM_STEPS + 1] = ring[RING_STEP]
    outputs = state[PROGRAMMED]
    if step or outputs != state[BEAM_ASKED]:
        state[BEAM_AT_REST] = 0 if step else 1
        state[BEAM_ASKED] = outputs

    duty = (outputs >> 8) * state[SPINDLE_SHARE] >> 10
    if state[FAULT] | state[TOOL_CUT] | state[MUTED] | state[IO_INPUTS] & IN_DOOR:
        duty = 0
    elif outputs & OUT_REVERSE:
        entry = ring[RING_TAIL]
        feed = (ring[entry + SEG_FEED] >> 1) + (ring[entry + (SEG_FEED + 1)] >> 1)
        if step >> 1 > feed:  # no feed override passes 200 %
            step = feed << 1
        while feed >> 17:
            feed >>= 2
            step >>= 2
        duty = duty * ((step << 12) // feed) >> 12 if feed else 0
    elif not step and (ring[RING_HOLD] or not state[BEAM_AT_REST] | ring[RING_WAIT]):
        duty = 0

    state[IO_SPINDLE] = FULL_DUTY if duty > FULL_DUTY else duty
    if duty:  # some lasers have only an on/off input
        state[IO_OUTPUTS] = state[IO_OUTPUTS] | outputs & OUT_SPINDLE
    else:
        state[IO_OUTPUTS] = state[IO_OUTPUTS] & (-1 ^ OUT_SPINDLE)
