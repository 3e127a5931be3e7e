"""The flashed files on the emulated chip, whose pins drive the MuJoCo arm."""

import json
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from rp2_rig import TICK_S, needs_image

from host_tools.emulator import repl
from host_tools.judge import judge, tool_pose
from host_tools.machines.load import load_machine
from host_tools.sim.driver import Driver
from host_tools.sim.simulator import simulate
from host_tools.trace import Trace
from lib.joints import JOINT_NAMES
from lib.servo import io

pytestmark = needs_image

THREE_PHASE = str(Path(__file__).parents[2] / "examples/machines/three-phase.toml")
START = "sim.start=[0.0, 90.0, 0.0, 0.0]"
SWING = "G770 A100 B20 Z-60 C200"


@contextmanager
def located(machine, *changes, **options):
    with simulate(load_machine(machine, [START, *changes]), "rp2040", **options) as sim:
        driver = Driver(sim)
        locate(driver)
        yield driver


def locate(driver):
    position = ",".join(f"{value:.5f}" for value in driver.sim.arm.joints())
    assert driver.command(f"$POS={position}")[-1] == "ok"


def move(driver, *lines):
    assert set(driver.stream([*lines, "M400"], 10)) == {"ok"}, driver.lines
    driver.run(0.1)


def at_full_speed(driver):
    driver.send(f"M3 S9000\nG770 A{-120 if driver.sim.arm.joints()[0] > 0 else 120}\n")
    driver.wait(lambda: abs(driver.sim.arm.velocities()[0]) > 280, 3)
    assert driver.sim.outputs[io.IO_ENABLE] and driver.sim.outputs[io.IO_SPINDLE]


def all_off(sim):
    return not any(sim.outputs[io.IO_ENABLE : io.IO_COMMAND])


def test_scara_run_homes_and_keeps_to_the_path_and_the_limits(tmp_path):
    program, trace = tmp_path / "circle.gcode", tmp_path / "trace.csv"
    program.write_text("G10 L2 P1 X0 Y0 Z0\nG3 X265 Y0 Z-40 C90 I40 J0 F600000\nM2\n")
    command = [sys.executable, "-m", "host_tools", "run", str(program), "--sim", "--json"]
    command += ["--runtime", "rp2040", "--trace", str(trace)]
    # Emulated seconds are dear: only z has a switch, and it starts near it.
    command += [f"--set={joint}.home_switch=false" for joint in ("shoulder", "elbow", "wrist")]
    command += ["--set=sim.start=[-40.0, 98.0, 50.0, -58.0]"]
    result = json.loads(subprocess.run(command, capture_output=True).stdout)
    assert result["ok"] and "emulated RP2040" in result["runtime"], result
    assert result["underruns"] == 0 and 20 < result["tick_us_max"] < TICK_S * 1e6

    rows, settings = Trace.read_csv(trace), load_machine()
    assert np.diff(rows.t) == pytest.approx(TICK_S, abs=1e-6)
    assert not judge(rows, settings).faults()
    for joints, tolerance in ((rows.commanded, 0.02), (rows.actual, 0.3)):
        x, y, z, _ = tool_pose(joints, settings).T
        assert np.abs(np.hypot(x - 305, y) - 40).max() < tolerance
        assert x.max() > 344.5 and z[-1] == pytest.approx(-40, abs=tolerance)


@pytest.mark.slow
def test_an_skr_pico_makes_every_step_and_stores_its_offsets(tmp_path):
    with located("reference-stepper", "board.name=skr-pico", storage=tmp_path) as driver:
        move(driver, SWING, "G770 A-10 B100 Z10 C-30", "G10 L2 P2 X12.5")
        sizes = np.divide((14.4, 20, 40, 72), 3200)
        assert driver.sim.chip.chip.sample.steps == list(np.round((-10, 10, 10, -30) / sizes))
        assert driver.sim.arm.joints() == pytest.approx((-10, 100, 10, -30), abs=0.03)
        driver.run(1)
    with simulate(load_machine(), storage=tmp_path, store_settings=False) as sim:
        assert "[G55:12.500,0.000,0.000,0.000]" in Driver(sim).command("$#")


@pytest.mark.slow
def test_encoders_make_up_for_lost_steps():
    encoders = [f"{joint}.counts_per_turn=4000" for joint in JOINT_NAMES]
    with located("reference-stepper", *encoders) as driver:
        driver.sim.inject("lost_steps", "elbow", 64)
        move(driver, SWING)
        driver.run(0.3)
        assert driver.sim.arm.joints() == pytest.approx((100, 20, -60, 200), abs=0.06)
        assert abs(driver.sim.chip.chip.sample.steps[1]) == pytest.approx(70 * 160 + 64, abs=8)


@pytest.mark.slow
def test_bare_bridges_are_aligned_and_commutated():
    with located(THREE_PHASE) as driver:
        move(driver, "G770 A1")
        locate(driver)  # aligning has turned the rotors
        move(driver, SWING)
        assert driver.sim.arm.joints() == pytest.approx((100, 20, -60, 200), abs=0.05)


def test_servo_drives_go_off_at_each_fault_of_the_board():
    with located("reference-servo", "tool.spin_up=0") as driver:
        sim = driver.sim
        at_full_speed(driver)
        sim.inject("stall", duration=0.01)
        sim.inject("drive_fault", duration=0.01)
        assert sim.run(2 * TICK_S, lambda: all_off(sim))

        driver.wait(lambda: max(map(abs, sim.arm.velocities())) < 0.1, 5)
        driver.send(b"\x18")
        driver.run(0.3)
        assert driver.command("$X")[-1] == "ok"
        at_full_speed(driver)
        sim.inject("tick_stop")
        assert sim.run(12 * TICK_S, lambda: all_off(sim))


@pytest.mark.slow
def test_ctrl_c_brakes_the_arm_and_reaches_the_repl():
    with located("reference-servo", "tool.spin_up=0") as driver:
        sim = driver.sim
        at_full_speed(driver)
        sim.cable.port.written += b"\r\x03"
        assert sim.run(1, lambda: all_off(sim))
        assert abs(sim.arm.velocities()[0]) < 5 and sim.arm.joints()[0] == pytest.approx(0, abs=119)
        sim.run(0.3)
        repl.enter(sim.chip.chip)
        sim.chip.chip.run(4)
        assert repl.execute(sim.chip.chip, "print(6 * 7)") == "42\n" and sim.chip.resets == 0
