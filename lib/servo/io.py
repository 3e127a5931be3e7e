"""The words that a board and the tick share: the first `IO_WORDS` of one `array("i")`.

Each tick the board fills the inputs, calls the servo's tick, and sends the outputs to its pins.
Boards apply pin polarity; the servo applies a joint's `reverse_motor` and `reverse_encoder`.
"""

from lib.portable import const

# Written by the board.
IO_COUNTS = const(0)  # 4 words: encoder counts, signed, continuous over all 32 bits
IO_INPUTS = const(4)  # IN_ bits, 1 when active

# Written by the tick.
IO_ENABLE = const(5)  # 1 while the drives may be powered
IO_STEPS = const(6)  # 4 words: signed steps to spread evenly over the coming tick
IO_TORQUE = const(10)  # 4 words: -32767..32767 of the drive's peak torque
IO_PHASES = const(14)  # 12 words, 3 a joint: high-side duty, 0..32767
IO_OUTPUTS = const(26)  # OUT_ bits, 1 when on
IO_SPINDLE = const(27)  # duty, 0..32767
IO_PEN = const(28)  # servo pulse in microseconds; 0 for no pulse
IO_WRIST_PULSE = const(29)  # likewise for a hobby servo as the wrist
IO_GRIPPER = const(30)  # likewise for M280 P1; the main loop sets it
SERVO_PERIOD_US = const(20000)  # from one such pulse to the next

# Written by the tick for traces; no pin follows them.
IO_COMMAND = const(31)  # 4 words: commanded joint positions at this tick, in UNITS
IO_LINE = const(35)  # number of the line being run
IO_TICKS = const(36)  # ticks so far, modulo 2**30
IO_UNDERRUNS = const(37)  # times the arm came to rest because planning fell behind
IO_PAYLOAD = const(38)  # grams that the controller takes the tool to carry
IO_LEAD = const(39)  # 4 words: how far each motor is sent ahead of IO_COMMAND, for its spring
IO_WORDS = const(43)
CLOCK_MASK = const(0x3FFFFFFF)  # for a difference of IO_TICKS, or of `Board.millis` readings

# A capture's row: tick, 4 commanded and 4 measured positions, 4 motor torques, line. The torques
# are as IO_TORQUE, but positive where the joint's position is, whatever `reverse_motor` says.
CAPTURE_WORDS = const(14)

IN_HOME = const(1)  # << joint
IN_LIMIT = const(16)  # << joint
IN_ESTOP = const(256)
IN_DRIVE_FAULT = const(512)
IN_PROBE = const(1024)
IN_DOOR = const(2048)
IN_GENERAL = const(4096)  # << P of M66, 0..3; the tick debounces them in place
GENERAL_INPUTS = const(15 * IN_GENERAL)

FULL_DUTY = const(32767)

OUT_DIGITAL = const(1)  # << P of M62-M65, 0..3
GRIPPERS = const(15)  # those four, which a stop leaves alone so that nothing is dropped
OUT_SPINDLE = const(16)
OUT_REVERSE = const(32)
OUT_MIST = const(64)
OUT_FLOOD = const(128)
OUT_BRAKE = const(256)  # 1 opens the brake of z, so that a dead board leaves it closed
