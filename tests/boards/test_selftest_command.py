"""`scara selftest` on the emulated RP2040 and on the STM32 model, with and without faults."""

import os

import pytest
from board_rigs import HERTZ, machine, stm32_pin_numbers, stm32_rig
from test_flash_command import scara

from host_tools.errors import BadInput
from host_tools.pins.maps import board_names
from host_tools.selftest import checks
from host_tools.selftest.plan import make_plan


@pytest.mark.skipif(not os.environ.get("SCARA_UF2"), reason="SCARA_UF2 names no MicroPython image")
@pytest.mark.parametrize("board", ["pico", "skr-pico"])
def test_the_emulated_rp2040_passes(board):
    result = scara("selftest", "--sim", "--board", board)
    assert result.exit_code == 0, result.output
    assert "sent 2240, counted 2240" in result.stdout and "MicroPython 1." in result.stdout
    assert result.stdout.endswith(" passed, 0 failed, 0 untested\n")


def on_the_model(board, jumper=True, before="", inputs=0):
    """The verdicts by name. The probe is started here, as the model has a `time` of its own."""
    settings = machine("servo.rate=1000", base="reference-stepper")
    plan = make_plan(settings, board)
    watched = ["enable", "elbow_step", "spindle"]
    with stm32_rig(settings, board, jumpers=[plan.jumper] * jumper, record=watched) as rig:
        rig.run(1, inputs=inputs)
        rig.do(f"{before}\nimport boards.selftest\nboards.selftest.gc = Clock")
        rig.do("Clock.collect = lambda: None")  # takes no modelled time, and much of the PC's
        rig.do(f"probe = boards.selftest.Probe(board, {plan.settings!r}, Clock.ticks_us)")
        rig.run, estop = rig.do, stm32_pin_numbers(board)[plan.switches["estop"][0].name]

        def press_the_stop(waiting):
            rig.do(f"with model: chip.drive({estop}, True)")
            return "estop" in waiting and not inputs

        results = checks.measure(rig, plan, press_the_stop)
        assert rig.value("bench.edges") == []  # no driver was enabled
    return {check.name.split(" (")[0]: check for check in results}


@pytest.mark.parametrize("board", HERTZ)
def test_the_stm32_port_passes(board):
    verdicts = [check.verdict for check in on_the_model(board).values()]
    assert verdicts[:6] == ["pass"] * 6 and set(verdicts[6:]) == {"untested"}


def test_a_missing_jumper_late_ticks_and_an_open_stop_circuit_fail():
    results = on_the_model("pyboard", False, "chip.latencies = [300] * 9 + [50000]", inputs=256)
    assert results["tick timing"].verdict == results["estop"].verdict == "FAIL"
    assert (
        results["steps at 250 Hz"].detail
        == "sent 25, counted 0: is Y6 (PB13) to X1 (PA0) jumpered?"
    )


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
