"""The board's part of the tick: pins to `io`, the servo's tick, `io` to pins.

`setup` writes all that depends on the machine, register addresses included, into one table of
words: a head, then lists of records, each list ended by a 0.
"""

from lib.portable import const, micropython, ptr32

_IO_INPUTS = const(4)
_IO_ENABLE = const(5)
_IO_OUTPUTS = const(26)

# The head: addresses, ...
IO = const(0)
SIO = const(1)
MICROS = const(2)
WATCHDOG_LOAD = const(3)
# ... settings, ...
ENABLE_PINS = const(4)
SWITCHED_PINS = const(5)  # all that the tick sets or clears
TICK_CYCLES = const(6)
STEP_OVERHEAD = const(7)  # cycles of a step's period that are not its pause
MOST_STEPS = const(8)  # in a tick
MOST_STEPS_TURNING = const(9)  # few enough for the first pause to cover the set-up time
SHORT_LOAD = const(10)  # for the watchdog while PWM drives are on; 0 if there are none
LONG_LOAD = const(11)
# ... and state.
LEASE = const(12)  # ticks for which the main loop has vouched
GUARDING = const(13)  # 1 while the watchdog has the short time
EXTRA_INPUTS = const(14)  # IN_ bits that come from no pin
STARTED = const(15)  # microseconds, of the last tick
LONGEST = const(16)
HEAD_WORDS = const(17)

# An encoder: address of its state machine's INSTR, ...
_ENCODER_FIFO = const(1)
_ENCODER_A = const(2)  # pin masks; 0 to count pulses
_ENCODER_B = const(3)
_ENCODER_WORD = const(4)  # index in `io`
_ENCODER_BYTES = const(20)
# A switch: pin mask, IN_ bit. An on/off output: OUT_ bit, pin mask.
_PAIR_BYTES = const(8)
# A PWM channel: address of its slice's CC, ...
_PWM_WORD = const(1)
_PWM_SHIFT = const(2)  # 0 for channel A, 16 for B
_PWM_SCALE = const(3)  # counts for a value of 32768
_PWM_DIRECTION = const(4)  # pin mask, high for a positive value
_PWM_TOOL = const(5)  # 1 if it does not wait for IO_ENABLE
_PWM_BYTES = const(24)
# A stepper: address of its state machine's TX FIFO, ...
_STEP_WORD = const(1)
_STEP_LEVELS = const(2)  # address of FLEVEL
_STEP_LEVEL_SHIFT = const(3)
_STEP_OWED = const(4)  # steps put off to the next tick
_STEP_FORWARDS = const(5)
_STEP_RUNNING = const(6)
_STEP_BYTES = const(28)

_GPIO_IN = const(1)  # words of the SIO
_GPIO_OUT = const(4)
_GPIO_OUT_XOR = const(7)
_IN_X_16 = const(0x4030)  # PIO instructions; the second pushes the word
_IN_Y_16 = const(0x4050)
_PAUSE_SHIFT = const(13)


@micropython.viper
def exchange(record: ptr32, tick: object) -> int:
    value = 0  # the first three locals live in registers
    head = record
    started = ptr32(head[MICROS])[0]
    io = ptr32(head[IO])
    sio = ptr32(head[SIO])
    record = ptr32(int(record) + 4 * HEAD_WORDS)

    while record[0]:
        register = ptr32(record[0])
        register[0] = _IN_X_16
        register[0] = _IN_Y_16
        pins = sio[_GPIO_IN]
        word = record[_ENCODER_WORD]
        value = ptr32(record[_ENCODER_FIFO])[0]
        value -= value >> 16
        if record[_ENCODER_A]:
            # After n edges of A the count is 2n - 1 or 2n, or one beyond if an edge came just
            # now. The pins' levels, a Gray code of its last two bits, tell which of the four.
            phase = 1 if pins & record[_ENCODER_A] else 0
            if pins & record[_ENCODER_B]:
                phase ^= 3
            value += value - 2
            value += (phase - value) & 3
        io[word] += ((value - io[word]) << 16) >> 16  # extends 16 bits to 32
        record = ptr32(int(record) + _ENCODER_BYTES)
    record = ptr32(int(record) + 4)

    pins = sio[_GPIO_IN]
    value = head[EXTRA_INPUTS]
    while record[0]:
        if pins & record[0]:
            value |= record[1]
        record = ptr32(int(record) + _PAIR_BYTES)
    record = ptr32(int(record) + 4)
    io[_IO_INPUTS] = value

    tick()  # type: ignore[operator]

    enabled = io[_IO_ENABLE]
    pins = head[ENABLE_PINS] if enabled else 0
    value = io[_IO_OUTPUTS]
    while record[0]:
        if value & record[0]:
            pins |= record[1]
        record = ptr32(int(record) + _PAIR_BYTES)
    record = ptr32(int(record) + 4)

    while record[0]:
        value = io[record[_PWM_WORD]] if enabled | record[_PWM_TOOL] else 0
        if value > 0:
            pins |= record[_PWM_DIRECTION]
        else:
            value = 0 - value
        register = ptr32(record[0])
        value = ((value * record[_PWM_SCALE]) >> 15) << record[_PWM_SHIFT]
        # Channels share the word, and a write of half of it would fill both halves.
        register[0] ^= (register[0] ^ value) & (0xFFFF << record[_PWM_SHIFT])
        record = ptr32(int(record) + _PWM_BYTES)
    record = ptr32(int(record) + 4)
    sio[_GPIO_OUT_XOR] = (sio[_GPIO_OUT] ^ pins) & head[SWITCHED_PINS]

    while record[0]:
        value = record[_STEP_OWED] + io[record[_STEP_WORD]] if enabled else 0
        record[_STEP_OWED] = value
        if not value:
            record[_STEP_RUNNING] = 0
        elif (ptr32(record[_STEP_LEVELS])[0] >> record[_STEP_LEVEL_SHIFT]) & 15 <= 2:
            word = 1 if value > 0 else 0
            most = head[MOST_STEPS if word == record[_STEP_FORWARDS] else MOST_STEPS_TURNING]
            record[_STEP_FORWARDS] = word
            if not word:
                value = 0 - value
            if value > most:
                value = most
            record[_STEP_OWED] += 0 - value if word else value
            # A tick's steps last exactly a tick. The first after a rest last a quarter more, so
            # the state machine is still busy when later ones come, however long their tick took.
            cycles = head[TICK_CYCLES]
            if not record[_STEP_RUNNING]:
                record[_STEP_RUNNING] = 1
                cycles += cycles >> 2
            period = cycles // value
            longer = cycles - period * value  # so many periods take one cycle more
            word |= (period - head[STEP_OVERHEAD]) << _PAUSE_SHIFT
            register = ptr32(record[0])
            if longer:
                register[0] = word + (1 << _PAUSE_SHIFT) + ((longer - 1) << 1)
            register[0] = word + ((value - longer - 1) << 1)
        record = ptr32(int(record) + _STEP_BYTES)

    # Torque must not outlive the tick, so while it is on, only the tick holds off the watchdog.
    register = ptr32(head[WATCHDOG_LOAD])
    if enabled and head[SHORT_LOAD]:
        head[GUARDING] = 1
        if head[LEASE]:
            head[LEASE] -= 1
            register[0] = head[SHORT_LOAD]
    elif head[GUARDING]:
        head[GUARDING] = 0
        register[0] = head[LONG_LOAD]

    head[STARTED] = started
    value = ptr32(head[MICROS])[0] - started
    if value > head[LONGEST]:
        head[LONGEST] = value
    return 0  # Viper cannot declare None


@micropython.viper
def write_registers(pair: ptr32) -> int:
    """Writes a list of (address, value), ended by a 0. Allocates nothing."""
    while pair[0]:
        ptr32(pair[0])[0] = pair[1]
        pair = ptr32(int(pair) + _PAIR_BYTES)
    return 0


@micropython.viper
def micros_since_tick(head: ptr32) -> int:
    started = head[STARTED]  # first, as a tick may come in between
    return int(ptr32(head[MICROS])[0] - started)
