"""Debounces the general inputs. The tick calls this only while one of them is changing."""

from lib.portable import micropython, ptr32
from lib.servo.io import GENERAL_INPUTS, IN_GENERAL, IO_INPUTS
from lib.servo.state import BOUNCING, DEBOUNCE, EDGES, STEADY


@micropython.viper
def debounce(state: ptr32) -> object:
    """A new level counts once it has outlasted DEBOUNCE ticks. IO_INPUTS gets those that count."""
    counts = 0
    changing = state[IO_INPUTS] ^ state[STEADY]
    for number in range(4):
        bit = IN_GENERAL << number
        if changing & bit:
            ticks = (state[BOUNCING] >> 7 * number & 127) + 1
            if ticks > state[DEBOUNCE]:
                state[STEADY] = state[STEADY] ^ bit
                state[EDGES] = state[EDGES] | (bit if state[STEADY] & bit else bit << 4)
            else:
                counts |= ticks << 7 * number
    state[BOUNCING] = counts
    state[IO_INPUTS] = state[IO_INPUTS] & (-1 ^ GENERAL_INPUTS) | state[STEADY]
