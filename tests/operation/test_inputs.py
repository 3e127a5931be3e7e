"""The general inputs, and outputs that switch on the way, with the whole controller."""

import os

import numpy as np
import pytest
from rig import STEPPER, joints_at, ready

from host_tools.judge import tool_pose
from host_tools.machines.load import load_machine
from host_tools.pins.fit import PinError, fit, wiring_of
from lib.servo.io import OUT_DIGITAL

PARK = joints_at(265, 0)


@pytest.fixture(scope="module")
def shared_rig():
    with ready(start=PARK) as rig:
        yield rig


@pytest.fixture
def rig(shared_rig):
    rig = shared_rig
    rig.sim.arm.forced_on = 0
    rig.sim.arm.input_sensors.clear()
    rig.sim.on_tick = None
    rig.reset()
    rig.ok("$X", "G53 G0 X265 Y0 Z0 M65 P0", "M400")
    rig.lines.clear()
    return rig


def test_inputs_show_in_the_status_and_are_read_at_rest(rig):
    rig.sim.inject("input_0")
    rig.sim.inject("input_3")
    rig.run(0.01)
    assert rig.status()["Pn"] == "03"
    rig.ok("G0 Z-20")
    assert rig.ok("M66 P3 L0") == ["[INPUT:3:1]"] and rig.state() == "Idle"
    assert rig.ok("M66 P1") == ["[INPUT:1:0]"]
    assert rig.ok("M66 P0 L3 Q1") == ["[INPUT:0:1]"] and rig.ok("M66 P1 L4 Q1") == ["[INPUT:1:0]"]


@pytest.mark.parametrize(("until", "after", "level"), [(1, 0.2, 1), (2, 0.1, 0), (4, 0.1, 0)])
def test_m66_waits_for_an_edge_or_a_level(rig, until, after, level):
    rig.sim.inject("input_2", duration=0.12)
    rig.sim.inject("input_2", at=0.22, duration=0.01)
    rig.run(0.02)
    began = rig.sim.now()
    assert rig.ok(f"M66 P2 L{until} Q1") == [f"[INPUT:2:{level}]"]
    assert rig.sim.now() - began == pytest.approx(after + 0.005, abs=0.004)
    rig.run(0.15)


def test_chatter_is_no_edge_and_a_time_out_stops_the_job(rig):
    rig.sim.arm.input_sensors[1] = lambda: rig.sim.now() % 0.006 < 0.004
    rig.ok("M64 P0")
    began = rig.sim.now()
    rig.send("M66 P1 L1 Q0.2\nG0 Z-50\n")
    while rig.sim.now() - began < 0.1:
        assert "Pn" not in rig.status()
    assert rig.alarm() == (30, "[MSG:Input 1 did not come on within 0.2 s]")
    assert rig.sim.now() - began == pytest.approx(0.2, abs=0.02)
    assert rig.stands_still() and abs(rig.sim.arm.tool_pose()[2]) < 0.1
    assert rig.outputs == OUT_DIGITAL and rig.homed() == "1111"


def test_a_pulse_is_not_missed_while_the_main_loop_is_busy(rig):
    rig.send("M66 P0 L1 Q1\n")
    rig.run(0.02)
    rig.sim.inject("stall", duration=0.06)
    rig.sim.inject("input_0", at=0.02, duration=0.01)
    rig.run(0.1)
    assert rig.lines == ["[INPUT:0:1]", "ok"]


def test_a_hold_stops_the_clock_and_a_reset_ends_the_wait(rig):
    rig.send("M66 P0 L3 Q0.1\n")
    rig.run(0.02)
    rig.send("!")
    rig.run(0.2)
    assert not rig.lines
    assert not any(line.startswith("ALARM") for line in rig.reset()) and rig.state() == "Idle"


def test_a_move_ends_on_an_input_and_says_where(rig):
    rig.sim.arm.input_sensors[1] = lambda: rig.sim.arm.tool_pose()[2] <= -12.3
    (said,) = rig.ok("G38.3 P1 Z-40 F3000")
    assert said.endswith(":1]") and float(said.split(",")[2]) == pytest.approx(-12.3, abs=0.05)
    rest = rig.sim.commanded()[2]
    assert -14 < rest < -12.3
    (said,) = rig.ok("G38.3 P1 Z-40")
    assert said.endswith(":1]") and rig.sim.commanded()[2] == rest
    rig.ok("G91 G0 Z1", "M400")
    assert rig.sim.commanded()[2] == pytest.approx(rest + 1, abs=0.001)
    assert rig.ok("G38.3 P2 Z-1")[0].endswith(":0]")
    rig.send("G38.2 P2 Z-1\n")
    assert rig.alarm() == (5, "[MSG:Input 2 did not trip within the move]")


@pytest.mark.parametrize("move", ["G0 Z-40", "G1 Z-40 F6000"])
def test_an_output_switches_on_the_way_down_and_costs_no_time(rig, move):
    def descend(more):
        rig.ok("G0 Z0", "M400")
        switched = []
        rig.sim.on_tick = lambda: switched.append(rig.outputs & OUT_DIGITAL)
        rig.record()
        rig.ok(move + more, "M400")
        z = tool_pose(rig.trace().commanded, rig.settings)[:, 2]
        return z, np.count_nonzero(np.diff(z)), np.argmax(switched)

    _, plain_ticks, _ = descend("")
    z, ticks, at = descend(" M62 P0 D5")
    assert z[at - 1] > -35.001 and z[at] < -34.999 and abs(ticks - plain_ticks) <= 2


def test_on_a_board_an_input_needs_a_pin():
    with ready(STEPPER, "board.name=pico", "inputs.wired=1", start=PARK) as rig:
        assert rig.ok("M66 P0") == ["[INPUT:0:0]"]
        rig.refused("M66 P1", 4, "inputs.wired")
        rig.refused("G38.3 P1 Z-1 F60", 4, "input_1")


@pytest.mark.slow
@pytest.mark.skipif(not os.environ.get("SCARA_UF2"), reason="SCARA_UF2 names no MicroPython image")
def test_the_pins_of_the_emulated_chip():
    with ready(STEPPER, "inputs.wired=4", start=PARK, runtime="rp2040") as rig:
        for number in range(4):
            rig.sim.inject(f"input_{number}", at=0.05, duration=0.003)
            rig.sim.inject(f"input_{number}", at=0.2, duration=0.1)
            began = rig.sim.now()
            assert rig.ok(f"M66 P{number} L1 Q1") == [f"[INPUT:{number}:1]"]
            assert rig.sim.now() - began > 0.2 and rig.status()["Pn"] == str(number)
            rig.ok(f"M66 P{number} L4 Q1")
        rig.sim.arm.input_sensors[0] = lambda: rig.sim.arm.tool_pose()[2] <= -5
        (said,) = rig.ok("G38.2 P0 Z-20 F3000")
        assert float(said.split(",")[2]) == pytest.approx(-5, abs=0.1)
        rig.send("G0 Z0 M62 P0 D2\nM66 P1 L3 Q0.1\n")
        assert rig.alarm()[0] == 30 and rig.outputs == OUT_DIGITAL


@pytest.mark.parametrize("board", ["pico", "skr-pico", "pyboard", "pybd-sf6"])
def test_every_map_offers_four_inputs_but_claims_none_unasked(board):
    def inputs(*changes):
        wiring = wiring_of(fit(load_machine(STEPPER, changes), board))
        return [signal for signal in wiring if signal.startswith("input_")]

    assert not inputs() and len(inputs("inputs.wired=4")) == 4


def test_too_many_inputs_for_a_layout_are_refused_by_name():
    with pytest.raises(PinError, match="input_2.*inputs.wired"):
        fit(load_machine("reference-servo", ["inputs.wired=3"]), "pico")
