"""The firmware on the simulator's board: its clock, its link and the faults that reach it."""

import time

import numpy as np
import pytest

from host_tools.errors import BadInput, Failure
from host_tools.machines.load import load_machine
from host_tools.runtimes import interpreters
from host_tools.sim import process
from host_tools.sim.driver import Driver
from host_tools.sim.simulator import simulate
from lib.servo.io import IN_DOOR, IO_ENABLE, IO_INPUTS, IO_TICKS

START = "sim.start=[-30,90,0,0]"
LOCATE = "$POS=-30,90,0,0"
MOVES = ["G53 G0 X300 Y60 Z-20", "G53 G1 X250 Y-40 C30 F12000", "M400"]


def machine(*overrides, name="reference-servo"):
    return load_machine(name, [START, *overrides])


def located(sim):
    driver = Driver(sim)
    assert driver.command(LOCATE)[-1] == "ok"
    return driver


def traced(settings, runtime=None, on_tick=None):
    blocks = []
    with simulate(settings, runtime) as sim:
        driver = located(sim)
        sim.on_tick = on_tick
        sim.start_trace(blocks.append)
        assert set(driver.stream(MOVES)) == {"ok"}
        driver.run(0.3)
        sim.stop_trace()
        return np.concatenate(blocks), sim.arm.tool_pose()


@pytest.mark.parametrize("name", ["reference-servo", "reference-stepper"])
@pytest.mark.parametrize("runtime", [None, "cpython"])
def test_the_true_tool_goes_where_it_is_sent(name, runtime):
    rows, pose = traced(machine(name=name), runtime)
    assert pose == pytest.approx((250, -40, -20, 30), abs=0.05)
    assert np.diff(rows[:, 0]) == pytest.approx(0.0005)
    assert 0 < np.abs(rows[:, 1:5] - rows[:, 5:9]).max() < 0.5


def test_a_slow_pc_changes_nothing():
    ticks = iter(range(10**6))
    slowed, _ = traced(machine(), on_tick=lambda: next(ticks) % 200 or time.sleep(0.02))
    assert np.array_equal(traced(machine())[0], slowed)


@pytest.mark.parametrize("rate", [1000, 3000])
def test_the_firmware_ticks_once_a_physics_period(rate):
    with simulate(machine(f"servo.rate={rate}")) as sim:
        Driver(sim)
        before = sim.outputs[IO_TICKS]
        sim.run(0.5)
        assert sim.outputs[IO_TICKS] - before == rate / 2


def test_the_controller_is_not_told_of_hidden_errors():
    _, pose = traced(machine("sim.true.geometry.upper_arm=227"))
    assert np.hypot(pose[0] - 250, pose[1] + 40) == pytest.approx(2, abs=0.05)


def test_a_fault_comes_and_goes_on_schedule():
    with simulate(machine('sim.faults=[{kind="door", at=0.3, duration=0.1}]')) as sim:
        sim.run(1, lambda: sim.outputs[IO_INPUTS] & IN_DOOR)
        opened = sim.now()
        sim.run(1, lambda: not sim.outputs[IO_INPUTS] & IN_DOOR)
        assert (opened, sim.now()) == pytest.approx((0.3, 0.4), abs=0.0011)


def test_a_fault_can_wait_for_a_line():
    with simulate(machine('sim.faults=[{kind="estop", line=2}]')) as sim:
        driver = located(sim)
        driver.stream(["N1 G53 G0 X300 Y60", "G4 P0.1", "N2 G53 G0 X250 Y-40"])
        assert driver.wait_idle() == "Alarm"
        assert sim.arm.tool_pose()[:2] == pytest.approx((300, 60), abs=0.5)


def test_lost_steps_move_the_arm_and_not_the_controller():
    with simulate(machine(name="reference-stepper")) as sim:
        driver = located(sim)
        sim.inject("lost_steps", "z", 80)
        driver.stream(["G53 G1 Z-20 F600", "G4 P0.3"])
        assert sim.commanded()[2] == pytest.approx(-20, abs=1e-3)
        assert sim.arm.joints()[2] == pytest.approx(-19, abs=0.02)


def test_the_tool_picks_up_the_payload_that_a_program_announces():
    with simulate(machine("sim.mass_error=0.1")) as sim:
        located(sim).stream(["M772 P2", "G4 P0.05"])
        assert sim.arm.mechanics.model.body("payload").mass[0] == pytest.approx(2.2)


def test_the_watchdog_restarts_a_stalled_chip():
    with simulate(machine()) as sim:
        driver = located(sim)
        sim.inject("stall")
        began = sim.now()
        driver.wait(lambda: sim.chip.resets, 4)
        assert sim.now() - began == pytest.approx(3, abs=0.02)
        assert not sim.outputs[IO_ENABLE]
        driver.run(0.3)
        assert driver.status()["state"] == "Alarm"


def test_stored_files_outlast_a_power_cycle():
    with simulate(machine()) as sim:
        driver = located(sim)
        driver.stream(["G10 L2 P2 X123", "$DRIVES=0"])
        driver.run(1)
        sim.power_cycle()
        driver = Driver(sim)
        assert any(line.startswith("[G55:123.000") for line in driver.command("$#"))
        assert driver.status()["state"] == "Alarm"


def test_ctrl_d_at_the_repl_starts_the_firmware_again():
    with simulate(machine()) as sim:
        driver = located(sim)
        driver.polling = False
        driver.send("\x03")
        driver.run(0.3)
        assert "Ctrl-C" in driver.lines[-1] and not sim.outputs[IO_ENABLE]
        driver.send("\x04")
        assert Driver(sim).status()["state"] == "Alarm"


def with_firmware(monkeypatch, source):
    main = process._MAIN.replace("from firmware.main import run", source)
    monkeypatch.setattr(process, "_MAIN", main)


def test_a_crash_of_the_firmware_is_reported_with_its_cause(monkeypatch):
    with_firmware(monkeypatch, "def run(board): raise KeyError('the cause')")
    with simulate(machine()) as sim, pytest.raises(Failure, match="the cause"):
        sim.run(0.01)


def test_a_tick_that_allocates_is_a_crash(monkeypatch):
    if interpreters.find().name != "unix":
        pytest.skip("only MicroPython can lock its heap")
    with_firmware(monkeypatch, "def run(board): board.start(lambda: [0] * 9, 2000); board.idle()")
    with simulate(machine()) as sim, pytest.raises(Failure, match="MemoryError"):
        sim.run(0.01)


def test_a_firmware_that_hangs_is_ended(monkeypatch):
    with_firmware(monkeypatch, "import time; time.sleep(100)")
    monkeypatch.setattr(process, "_HANG_S", 1)
    with simulate(machine()) as sim, pytest.raises(Failure, match="did not call"):
        sim.run(0.01)


def test_a_wrong_micropython_is_named(monkeypatch, tmp_path):
    monkeypatch.setenv("SCARA_MICROPYTHON", str(tmp_path / "missing"))
    with pytest.raises(BadInput, match="missing does not run"), simulate(machine()):
        pass
