"""The SKR Pico's TMC2209 drivers, against a model of their UART."""

import math

import pytest
from rp2_rig import needs_image, rig

from host_tools.errors import Failure
from lib.servo import io

pytestmark = needs_image

GCONF, IFCNT, IHOLD_IRUN, CHOPCONF = 0x00, 0x02, 0x10, 0x6C
WATCH = "for _ in range(60): board.feed_watchdog(); time.sleep_ms(5)"


def amperes(registers, shift):
    full_scale = 0.180 if registers[CHOPCONF] >> 17 & 1 else 0.325
    return ((registers[IHOLD_IRUN] >> shift & 31) + 1) / 32 * full_scale / 0.13 / math.sqrt(2)


def test_each_driver_gets_its_current_and_microsteps():
    currents, microsteps = [1.4, 0.8, 0.95, 0.3], [16, 32, 8, 16]
    options = [f"board.tmc_current={currents}", f"board.tmc_microsteps={microsteps}"]
    with rig("reference-stepper", *options, board="skr-pico") as board:
        board.start()
        drivers = board.chip.tmc_registers()
        assert not board.run().words[io.IO_INPUTS] & io.IN_DRIVE_FAULT
        # A write of CHOPCONF as sent to a real driver.
        crc = "from boards.rp2.tmc2209 import crc; print(crc(bytes.fromhex('0500ec10000053'), 7))"
        assert board.do(crc) == str(0x9C)
    for address, current, steps in zip([0, 2, 1, 3], currents, microsteps):
        registers = drivers[address]
        assert amperes(registers, 8) == pytest.approx(current, abs=0.03)
        assert amperes(registers, 0) == pytest.approx(current / 2, abs=0.03)
        assert 256 >> (registers[CHOPCONF] >> 24 & 15) == steps
        assert registers[CHOPCONF] >> 15 & 3 == 2  # TBL
        assert registers[GCONF] & 0xC1 == 0xC0  # by UART, not by the pins or VREF


def test_a_driver_that_does_not_answer_is_named():
    tmc = {"uart": 1, "addresses": [0, 1, 3]}
    with rig("reference-stepper", board="skr-pico", tmc=tmc) as board:
        with pytest.raises(Failure, match="TMC2209 of elbow"):
            board.start()
        assert not board.at_pins()[io.IO_ENABLE]


def test_drivers_that_lose_their_supply_are_a_fault_until_set_up_again():
    def faulty():
        board.do(WATCH)
        return bool(board.run().words[io.IO_INPUTS] & io.IN_DRIVE_FAULT)

    with rig("reference-stepper", board="skr-pico") as board:
        board.chip.power_drivers(False)
        board.start()
        assert faulty()
        board.chip.power_drivers(True)
        assert not faulty()
        wanted = board.chip.tmc_registers()

        board.do("io[IO_ENABLE] = 1")
        board.chip.power_drivers(False)
        board.chip.power_drivers(True)
        assert faulty()
        board.do("io[IO_ENABLE] = 0")
        assert not faulty()
        assert board.chip.tmc_registers() == wanted


def test_undervoltage_is_a_fault_for_as_long_as_it_lasts():
    with rig("reference-stepper", board="skr-pico") as board:
        board.start()
        for undervoltage in (True, True, False):
            board.chip.disturb_drivers(undervoltage)
            board.do(WATCH)
            assert bool(board.run().words[io.IO_INPUTS] & io.IN_DRIVE_FAULT) == undervoltage


def test_damaged_datagrams_at_start_up_are_sent_again():
    with rig("reference-stepper", board="skr-pico") as board:
        board.start()
        wanted = board.chip.tmc_registers()
        for damaged in ([0], [1], [4, 13], [8, 20, 35]):
            board.chip.power_drivers(True)
            board.chip.disturb_drivers(damaged=damaged)
            board.start()
            assert not board.run().words[io.IO_INPUTS] & io.IN_DRIVE_FAULT
            for address, registers in board.chip.tmc_registers().items():
                assert registers | {IFCNT: 0} == wanted[address] | {IFCNT: 0}
