"""`scara selftest` on the emulated boards, with and without faults."""

import os

import pytest
from board_rigs import STM32_BOARDS, machine, stm32_image_or_skip
from test_flash_command import scara

from host_tools.emulator.script import chip_at_repl
from host_tools.errors import BadInput
from host_tools.pins.maps import board_names
from host_tools.selftest import checks
from host_tools.selftest.emulated import Emulated
from host_tools.selftest.plan import make_plan

LATE_TICKS = """
import machine, time
from boards.rp2.board import Board
from boards.selftest import Probe
board = Board()
def masked_millis(millis=board.millis):
    state = machine.disable_irq()
    start = time.ticks_us()
    while time.ticks_diff(time.ticks_us(), start) < 1500:
        pass
    machine.enable_irq(state)
    return millis()
board.millis = masked_millis
"""


@pytest.mark.skipif(not os.environ.get("SCARA_UF2"), reason="SCARA_UF2 names no MicroPython image")
@pytest.mark.parametrize("board", ["pico", "skr-pico"])
def test_the_emulated_rp2040_passes(board):
    result = scara("selftest", "--sim", "--board", board)
    assert result.exit_code == 0, result.output
    assert "sent 2240, counted 2240" in result.stdout and "MicroPython 1." in result.stdout
    assert result.stdout.endswith(" passed, 0 failed, 0 untested\n")


@pytest.mark.slow
@pytest.mark.parametrize("board", STM32_BOARDS)
def test_an_stm32_in_renode_passes(board):
    stm32_image_or_skip(board)
    result = scara("selftest", "--sim", "--board", board)
    assert result.exit_code == 0, result.output
    assert result.stdout.endswith(" passed, 0 failed, 0 untested\n")


@pytest.mark.skipif(not os.environ.get("SCARA_UF2"), reason="SCARA_UF2 names no MicroPython image")
def test_a_missing_jumper_late_ticks_and_an_open_stop_circuit_fail():
    plan = make_plan(machine("servo.rate=1000", base="reference-stepper"), "pico")
    with chip_at_repl() as chip:
        prompt = Emulated(chip, plan)
        prompt.press(["estop"])
        prompt.run(LATE_TICKS + f"probe = Probe(board, {plan.settings!r}, time.ticks_us)")
        results = checks.measure(prompt, plan, lambda _: False)
    by_name = {check.name.split(" (")[0]: check for check in results}
    assert [by_name[name].verdict for name in ("tick timing", "estop")] == ["FAIL"] * 2, results
    assert by_name["steps at 250 Hz"].detail.startswith("sent 25, counted 0: is GP2 ")


@pytest.mark.parametrize("board", board_names())
def test_the_plan_has_no_pin_that_powers_anything(board):
    pins = make_plan(machine(base="reference-stepper"), board).settings["board"]["pins"]
    assert "estop" in pins
    assert not [name for name in pins if "enable" in name or "spindle" in name or "output" in name]


def test_a_tool_on_the_test_s_pins_is_refused():
    settings = machine(
        "board.pins.shoulder_step=GP11", "board.pins.spindle=GP2", base="reference-stepper"
    )
    with pytest.raises(BadInput, match="drives GP2, which is this machine's spindle"):
        make_plan(settings, "pico")


def test_a_board_is_left_alone_until_someone_says_that_the_motors_are_off(tmp_path):
    result = scara("selftest", "--port", tmp_path / "none")
    assert result.exit_code == 2 and "motors unpowered? Give --yes" in result.stderr
