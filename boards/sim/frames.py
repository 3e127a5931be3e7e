"""What the simulator and its board exchange, once a tick: int32 words, then serial bytes."""

from lib.portable import const
from lib.servo.io import IO_WORDS

SERIAL_BYTES = const(512)  # at most, each way and tick: about what full-speed USB carries

# To the board. The first five words are IO_COUNTS and IO_INPUTS.
DOWN_FLAGS = const(5)
DOWN_ROOM = const(6)  # serial bytes that the board may send
DOWN_LENGTH = const(7)  # serial bytes that follow
DOWN_ANSWER = const(8)  # bytes of a sensor that follow those
DOWN_WORDS = const(9)

CONNECTED = const(1)
STALL = const(2)  # the main loop gets no turn
TICK_STOP = const(4)
HEAP_FULL = const(8)  # every allocation of the main loop fails
RAISE = const(16)  # this and the next are sent for one tick
RAISE_MEMORY = const(32)
INDEX_PULSE = const(64)  # << joint

# From the board. The first words are those of `lib/servo/io.py`, as its pins hold them.
UP_ROOM = IO_WORDS
UP_LENGTH = IO_WORDS + 1
UP_RATE = IO_WORDS + 2  # ticks a second; 0 when the chip resets itself
UP_BY_WATCHDOG = IO_WORDS + 3  # not 0 if that is why
# Bytes for a sensor that follow the serial ones: the joint, the I2C address, the SPI mode, the
# number of bytes to read, and those to send. The next frame down answers them.
UP_QUESTION = IO_WORDS + 4
UP_WORDS = IO_WORDS + 5
