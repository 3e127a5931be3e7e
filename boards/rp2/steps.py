"""Hands each tick's steps to the PIO's step generators. Loaded only for machines with steppers.

`setup` writes the table: a head, a record for each stepper, and a 0.
"""

from lib.portable import const, micropython, ptr32

_ENABLE = const(0)  # address in `io`
_TICK_CYCLES = const(1)
_OVERHEAD = const(2)  # cycles of a step's period that are not its pause
_MOST = const(3)  # steps in a tick
_MOST_TURNING = const(4)  # few enough for the first pause to cover the set-up time
_HEAD_BYTES = const(20)

_FIFO = const(0)  # address of the state machine's TX FIFO
_STEPS = const(1)  # address in `io`
_LEVELS = const(2)  # address of FLEVEL
_LEVEL_SHIFT = const(3)
_OWED = const(4)  # steps put off to the next tick
_FORWARDS = const(5)
_RUNNING = const(6)
_RECORD_BYTES = const(28)

_PAUSE_SHIFT = const(13)


@micropython.viper
def send_steps(record: ptr32) -> object:
    steps = 0  # the first three locals live in registers
    head = record
    enabled = ptr32(head[_ENABLE])[0]
    record = ptr32(int(record) + _HEAD_BYTES)
    while record[_FIFO]:
        steps = record[_OWED] + ptr32(record[_STEPS])[0] if enabled else 0
        record[_OWED] = steps
        if not steps:
            record[_RUNNING] = 0
        elif (ptr32(record[_LEVELS])[0] >> record[_LEVEL_SHIFT]) & 15 <= 2:
            word = 1 if steps > 0 else 0
            most = head[_MOST if word == record[_FORWARDS] else _MOST_TURNING]
            record[_FORWARDS] = word
            if not word:
                steps = 0 - steps
            if steps > most:
                steps = most
            record[_OWED] += 0 - steps if word else steps
            # A tick's steps last exactly a tick. The first after a rest last a quarter more, so
            # the state machine is still busy when later ones come, however long their tick took.
            cycles = head[_TICK_CYCLES]
            if not record[_RUNNING]:
                record[_RUNNING] = 1
                cycles += cycles >> 2
            period = cycles // steps
            longer = cycles - period * steps  # so many periods take one cycle more
            word |= (period - head[_OVERHEAD]) << _PAUSE_SHIFT
            fifo = ptr32(record[_FIFO])
            if longer:
                fifo[0] = word + (1 << _PAUSE_SHIFT) + ((longer - 1) << 1)
            fifo[0] = word + ((steps - longer - 1) << 1)
        record = ptr32(int(record) + _RECORD_BYTES)
