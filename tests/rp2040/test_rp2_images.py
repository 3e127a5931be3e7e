"""Each MicroPython image on the emulated chip: its clocks, its flash cache and its tick."""

import numpy as np
import pytest
from rp2_rig import TICK_S, every_image, needs_image, rig

from host_tools.emulator import repl
from host_tools.emulator.chip import Chip
from host_tools.emulator.image import describe
from host_tools.emulator.script import run_script
from host_tools.errors import Failure
from host_tools.machines.load import load_machine
from host_tools.pins.fit import fit
from lib.servo import io

pytestmark = needs_image

VREG, PWM = 0x40064000, 0x40050000
# Microseconds to read a word of each of so many lines of the flash, after one such pass.
SWEEP = """
import time
@micropython.viper
def read(lines: int):
    flash = ptr32(0x10180000)
    for lap in range(8):
        for line in range(lines):
            word = flash[2 * line]
def timed(lines):
    read(lines)
    start = time.ticks_us()
    read(lines)
    return time.ticks_diff(time.ticks_us(), start) / lines / 8
print(timed(4096) - timed(1024))
"""


@every_image
def test_the_board_ticks_on_time_at_200_mhz_and_goes_back_to_125(image):
    older = "v1.24" in describe(image)  # it leaves the flash's divider at 2
    with rig("reference-stepper", image=image) as board:
        for megahertz, flash, volts in ((200, 100 if older else 50, 12), (125, 62.5, 11)):
            board.start()
            board.do("with open('file', 'w') as file: file.write('x' * 5000)")
            assert board.chip.clocks() == (megahertz * 1e6, flash * 1e6)
            assert board.chip.read_word(VREG) >> 4 & 15 == volts
            board.do("io[IO_ENABLE] = 1")
            before = board.run().steps
            board.do("play([[3, -7, 0, 0, 0]] * 50)")
            ticks = board.run().words[io.IO_TICKS]
            assert board.run(400 * TICK_S).words[io.IO_TICKS] - ticks == 400
            assert list(np.subtract(board.chip.sample.steps, before)) == [150, -350, 0, 0]
            board.do("board.stop(); SETTINGS['board']['clock_mhz'] = 125")
            ticks = board.run().words[io.IO_TICKS]
            assert board.run(10 * TICK_S).words[io.IO_TICKS] == ticks


def test_a_miss_of_the_cache_takes_28_clocks_of_the_flash():
    with Chip() as chip:
        repl.enter(chip)
        micros = float(repl.execute(chip, SWEEP))
        assert micros * chip.clocks()[1] / 1e6 == pytest.approx(28, abs=0.3)


def test_the_emulator_refuses_200_mhz_at_the_usual_voltage():
    with Chip() as chip, pytest.raises(Failure, match="needs the regulator settled at 1.15 V"):
        repl.enter(chip)
        repl.execute(chip, "import machine; machine.freq(200_000_000)")


def test_settings_from_before_the_clock_s_key_get_200_mhz():
    with rig("reference-stepper") as board:
        board.do("del SETTINGS['board']['clock_mhz']")
        board.start()
        assert board.chip.clocks()[0] == 200e6


@pytest.mark.parametrize("megahertz", [125, 200])
def test_the_slowest_pwm_keeps_its_period_and_reaches_full_duty(megahertz):
    changes = f"board.clock_mhz={megahertz}", "board.spindle_frequency=10"
    with rig("reference-stepper", *changes) as board:
        board.start()
        for duty in (8192, 32767):
            board.do(f"io[IO_SPINDLE] = {duty}; io[IO_PEN] = 1500")
            words = board.at_pins()
            assert words[io.IO_SPINDLE] == pytest.approx(duty, abs=1)
            assert words[io.IO_PEN] == pytest.approx(1500, abs=1)
        assert words[io.IO_SPINDLE] == 32767
        for signal, hertz in (("spindle_pwm", 10), ("pen", 50)):
            registers = PWM + 20 * (board.pins[signal] // 2 % 8)
            control, divider, top = (board.chip.read_word(registers + at) for at in (0, 4, 16))
            cycles = (top + 1) * divider / 16 * (2 if control & 2 else 1)
            assert megahertz * 1e6 / cycles == pytest.approx(hertz, rel=1e-3)


RECORD_IN_PIECES = """
from lib.settings.record import decode, decode_pieces, encode, encode_pieces
record = encode(SETTINGS)
cuts = [[record[at : at + size] for at in range(0, len(record), size)] for size in (97, 256)]
print([decode_pieces(pieces) == decode(record) for pieces in cuts + [encode_pieces(SETTINGS)]])
"""


@every_image
def test_settings_in_pieces_are_read_alike_however_lenient_the_image_s_json(image):
    settings = fit(load_machine("reference-stepper"), "pico")
    printed = run_script(RECORD_IN_PIECES, image, {"SETTINGS": settings})
    assert printed.strip() == "[True, True, True]"
