"""The RP2 port's serial link, against TinyUSB in the image and an emulated host."""

import pytest
from rp2_rig import every_image, needs_image, rig

from host_tools.emulator import repl
from lib.servo import io

pytestmark = needs_image

ECHO = """
micropython.kbd_intr(-1)
buffer, slowest = bytearray(100), 0
while True:
    count = board.read_into(buffer)
    data = memoryview(buffer)[:count]
    while data:
        data = data[board.write(data):]
    time.sleep_ms(2)
"""


def test_every_byte_value_passes_both_ways_even_when_the_buffers_are_full():
    data = bytes(range(256)) * 20
    with rig("reference-servo") as board:
        repl.begin(board.chip, ECHO)
        board.chip.send(data)
        board.run(0.3)
        assert board.chip.received == data


CHATTER = """
board.start(tick, 2000)
while True:
    start = time.ticks_us()
    io[IO_SPINDLE] = board.connected()
    io[IO_LINE] += board.write((b"0123456789" * 9)[io[IO_LINE] % 10:])
    io[IO_UNDERRUNS] = max(io[IO_UNDERRUNS], time.ticks_diff(time.ticks_us(), start))
    board.idle()
"""


@pytest.mark.parametrize("state", ["unread", "closed", "unplugged"])
def test_writing_never_waits_for_a_host(state):
    with rig("reference-servo") as board:
        board.do("board.configure(SETTINGS, io); import gc; gc.collect()")
        repl.begin(board.chip, CHATTER)
        assert board.run(0.02).words[io.IO_SPINDLE] == 1
        board.chip.set_usb(state)
        assert board.run(0.05).words[io.IO_SPINDLE] == (state == "unread")
        board.chip.set_usb("open")
        before = len(board.chip.received)
        words = board.run(0.05).words
        assert words[io.IO_SPINDLE] == 1 and len(board.chip.received) > before + 500
        assert words[io.IO_UNDERRUNS] < 2000  # microseconds of the slowest pass
        if state == "unread":
            received = bytes(board.chip.received)
            assert received == (b"0123456789" * len(received))[: len(received)]


WATCH = """
byte = bytearray(1)
while True:
    if board.read_into(byte):
        board.write(byte)
    here = board.connected()
    if here and not io[IO_SPINDLE]:
        board.write(b"hello")
        io[IO_LINE] += 1
    io[IO_SPINDLE] = here
    time.sleep_ms(2)
"""


@every_image
def test_each_opening_of_the_port_is_seen_whatever_requests_follow_it(image):
    with rig("reference-servo", image=image) as board:
        chip = board.chip
        board.do("board.configure(SETTINGS, io)")
        repl.begin(chip, WATCH)
        for opening in (1, 2, 3):
            assert chip.read_until(b"hello", 0.05) == b"hello"
            chip.send(b"left over" * 3)
            chip.run(0.001)
            chip.set_usb("closed")
            words = board.run(0.15).words
            assert (words[io.IO_LINE], words[io.IO_SPINDLE]) == (opening, 0)
            chip.set_usb("open")
            chip.run(0.005)
            chip.received.clear()  # as a sender does on opening


def test_a_host_that_leaves_dtr_low_counts_as_there_once_it_sends():
    with rig("reference-servo") as board:
        board.do("board.configure(SETTINGS, io)")
        repl.begin(board.chip, WATCH)
        board.chip.set_usb("closed")
        assert not board.run(0.15).words[io.IO_SPINDLE]
        board.chip.send(b"?")
        assert board.run(0.01).words[io.IO_SPINDLE]


# A packet that is due in the last fifth of a frame is held back, with the endpoint idle.
LATE_WRITES = """
data = b"x" * 300
for delay in range(700, 1100, 20):
    frame = machine.mem32[0x50110048]
    while machine.mem32[0x50110048] == frame: pass
    time.sleep_us(delay)
    start = time.ticks_us()
    for _ in range(3): io[IO_LINE] += board.write(data)
    io[IO_UNDERRUNS] = max(io[IO_UNDERRUNS], time.ticks_diff(time.ticks_us(), start))
io[IO_PEN] = 1
"""


def test_a_write_does_not_wait_while_tinyusb_holds_a_packet_back():
    with rig("reference-servo") as board:
        board.do("board.configure(SETTINGS, io); import gc; gc.collect()")
        repl.begin(board.chip, LATE_WRITES)
        board.run(0.03)
        board.chip.set_usb("unread")
        words = board.run(0.1).words
        assert words[io.IO_PEN] and words[io.IO_UNDERRUNS] < 2000
        board.chip.set_usb("open")
        assert repl.finish(board.chip) == "x" * words[io.IO_LINE]


def test_an_image_with_another_fifo_is_served_a_byte_at_a_time():
    data = bytes(range(256)) * 3
    with rig("reference-servo") as board:
        board.do("from boards.rp2.usb import Usb; usb = Usb(); usb.fifo = 0; board = usb")
        repl.begin(board.chip, ECHO)
        board.chip.set_usb("unread")
        board.chip.send(data)
        board.run(0.1)
        board.chip.set_usb("open")
        board.run(0.2)
        assert board.chip.received == data
