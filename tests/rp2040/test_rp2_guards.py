"""What the RP2 port does when the tick or the main loop fails."""

import pytest
from rp2_rig import TICK_S, needs_image, rig

from host_tools.emulator import repl
from lib.servo import io

pytestmark = needs_image

DRIVE = "io[IO_ENABLE] = io[IO_OUTPUTS] = 1; io[IO_TORQUE] = 30000; board.feed_watchdog()"
MAIN_LOOP = "\nwhile True: board.feed_watchdog(); board.idle()"
FAILING_TICK = """
failing = False
def bad_tick():
    tick()
    while failing:
        {}
"""


def seconds_until_safe(board, limit):
    start = board.chip.seconds
    while any(board.at_pins(TICK_S / 2)):
        assert board.chip.seconds - start < limit
    return board.chip.seconds - start


@pytest.mark.parametrize(
    ("body", "cause", "limit", "resets"),
    [
        ("[1, 2]", "failing = True", 2 * TICK_S, 0),  # no memory in an interrupt
        ("break", "timer.deinit()", 7 * TICK_S, 0),
        ("pass", "failing = True", 11 * TICK_S, 1),
        ("break", "machine.disable_irq()\nwhile True: pass", 11 * TICK_S, 1),
    ],
    ids=["raises", "stops", "hangs", "is locked out"],
)
def test_torque_does_not_outlive_a_tick_that(body, cause, limit, resets):
    with rig("reference-servo") as board:
        board.do(FAILING_TICK.format(body))
        board.start("bad_tick")
        board.do("timer = timer_of(board)")
        board.do(DRIVE)
        assert board.at_pins()[io.IO_TORQUE] > 29000
        repl.begin(board.chip, f"time.sleep_ms(10); io[IO_LINE] = 1; {cause}{MAIN_LOOP}")
        while not board.run(TICK_S / 4).words[io.IO_LINE]:
            pass
        seconds_until_safe(board, limit)
        assert not any(board.at_pins(0.05))
        assert board.chip.sample.resets == resets


@pytest.mark.parametrize("machine", ["reference-servo", "reference-stepper"])
def test_the_watchdog_resets_a_board_whose_main_loop_is_gone(machine):
    with rig(machine) as board:
        board.start()
        board.do(DRIVE)
        assert board.at_pins(2.9)[io.IO_ENABLE]
        seconds_until_safe(board, 0.11)
        assert board.chip.sample.resets == 1


def test_a_released_board_is_not_reset_and_flash_may_be_written_with_the_drives_off():
    with rig("reference-servo") as board:
        board.start()
        board.do(DRIVE)
        board.run()
        board.do("io[IO_ENABLE] = 0; board.idle(); board.idle()")
        board.do("with open('file', 'w') as file: file.write('x' * 5000)")
        board.do("board.stop(); board.release()")
        assert board.run(10).resets == 0


def test_a_laser_on_a_stepper_arm_does_not_outlive_the_tick():
    with rig("reference-stepper") as board:
        board.start()
        board.do("io[IO_OUTPUTS] = OUT_SPINDLE; io[IO_SPINDLE] = 9000; board.feed_watchdog()")
        assert board.at_pins(0.05)[io.IO_SPINDLE]
        repl.begin(board.chip, "io[IO_LINE] = 1; machine.disable_irq()\nwhile True: pass")
        while not board.run(TICK_S / 4).words[io.IO_LINE]:
            pass
        seconds_until_safe(board, 11 * TICK_S)


def test_an_idle_board_sleeps_for_milliseconds_but_wakes_for_bytes():
    with rig("reference-servo") as board:
        board.start()
        loop = "while True: io[IO_LINE] += board.read_into(byte); io[IO_PEN] += 1; board.idle()"
        repl.begin(board.chip, f"byte = bytearray(1)\n{loop}")
        board.run(0.02)
        for count in range(1, 12):
            board.chip.send(b"?")
            assert board.run(2 * TICK_S).words[io.IO_LINE] == count
            board.run(0.0013 * count)
        passes = board.run().words[io.IO_PEN]
        assert board.run(0.1).words[io.IO_PEN] - passes == pytest.approx(10, abs=1)
