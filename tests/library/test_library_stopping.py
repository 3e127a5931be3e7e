"""Holds, stops, alarms and the end of a script: the arm rests, and a gripper keeps its load."""

import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest
import scara
from library_support import PARK, QUICK, homed, near

from host_tools import port_finding as finding
from host_tools.machines.load import load_machine
from host_tools.sim.simulator import simulate
from lib.servo.io import IO_OUTPUTS, OUT_DIGITAL, OUT_SPINDLE


@pytest.fixture
def arm():
    with homed() as arm:
        yield arm


@pytest.fixture
def board():
    """A simulator that keeps its own time, and has been told where it is."""
    settings = load_machine("reference-servo", [*QUICK, "tool.unattended_time=1"])
    with simulate(settings, link="pty") as sim, sim.real_time():
        with scara.connect(sim.port) as arm:
            arm.send("$POS=" + ",".join(f"{at:.5f}" for at in sim.arm.joints()))
            arm.move_to(PARK)
            arm.wait()
        yield sim


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def creep(arm):
    arm.move_to(x=380, speed=1)
    arm.wait()


def test_another_thread_holds_resumes_and_stops(arm):
    with ThreadPoolExecutor() as pool:
        moving = pool.submit(creep, arm)
        until(lambda: arm.pose.x > 265.1)
        arm.hold()
        held = arm.pose
        time.sleep(0.1)
        assert (arm.state, arm.pose) == ("Hold", held)
        arm.resume()
        until(lambda: arm.pose.x > held.x + 0.1)
        arm.stop()
        assert isinstance(moving.exception(), scara.Stopped)
    assert arm.state == "Idle" and arm.pose.x < 300
    arm.move_by(y=5)
    arm.wait()
    assert arm.pose.y == pytest.approx(5, abs=0.002)


def test_a_script_that_slept_through_a_stop_does_not_go_on(arm):
    stopper = threading.Thread(target=arm.stop)
    stopper.start()
    stopper.join()
    with pytest.raises(scara.Stopped):
        arm.move_to(x=300)
    arm.wait()
    assert near(arm.pose) == PARK


def test_a_held_file_waits_for_resume_and_a_stopped_one_names_its_line(arm, tmp_path):
    job = tmp_path / "job.gcode"
    job.write_text("G21\nG1 X180 F60\n")
    with ThreadPoolExecutor() as pool:
        running = pool.submit(arm.run, job)
        until(lambda: arm.pose.x > 265.1)
        arm.hold()
        time.sleep(0.3)
        assert arm.state == "Hold"
        arm.resume()
        arm.set_override(150)
        until(lambda: arm.status.speed == 90)
        arm.stop()
        assert isinstance(running.exception(), scara.Stopped) and running.exception().line == 2


def test_ctrl_c_stops_the_arm_even_if_the_script_catches_it(arm):
    arm.set_output(1, True)
    arm.simulator.on_tick = lambda: arm.simulator.arm.tool_pose()[0] > 265.3 and press()

    def press():
        arm.simulator.on_tick = None
        signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        creep(arm)
    assert arm.state == "Idle" and arm.pose.x < 266
    assert arm.simulator.outputs[IO_OUTPUTS] == OUT_DIGITAL << 1


def test_an_alarm_is_raised_and_no_later_move_runs(arm):
    arm.move_to(x=300, speed=50)
    arm.simulator.inject("estop", at=0.1, duration=0.1)
    for call in (arm.wait, lambda: arm.move_to(x=270)):
        with pytest.raises(scara.Alarm, match="Emergency stop") as raised:
            call()
        assert raised.value.code == 10
    arm.simulator.run(0.5)
    arm.unlock()
    arm.move_to(PARK)
    arm.wait()
    assert near(arm.pose) == PARK


def test_a_move_before_homing_says_so():
    with scara.simulate() as arm:
        assert arm.can_reach(x=300)
        with pytest.raises(scara.Error, match="not homed"):
            arm.move_to(x=300)


def test_a_simulated_arm_moves_on_while_the_script_sleeps(arm):
    arm.move_to(x=275, speed=50)
    until(lambda: arm.simulator.arm.tool_pose()[0] > 274.9)


@pytest.mark.parametrize("failing", [False, True])
def test_leaving_the_block_brakes_and_keeps_the_load(board, failing, caplog):
    try:
        with scara.connect(board.port) as arm:
            arm.set_output(0, True)
            arm.send("M3 S100")
            arm.move_to(x=380, speed=2)
            until(lambda: arm.pose.x > 265.1)
            assert not failing
    except AssertionError:
        assert failing
    assert ("call wait()" in caplog.text) != failing
    with pytest.raises(scara.LinkLost, match="closed"):
        arm.wait()
    with scara.connect(board.port) as arm:
        assert arm.state == "Idle" and arm.pose.x < 300
    assert board.outputs[IO_OUTPUTS] == OUT_DIGITAL


def test_the_link_lives_while_the_script_sleeps(board):
    with scara.connect(board.port) as arm:
        arm.send("M3 S100")
        arm.wait()
        began = board.now()
        until(lambda: board.now() > began + 1.3)
        assert board.outputs[IO_OUTPUTS] & OUT_SPINDLE


def test_reports_in_inches_change_nothing(board):
    with scara.connect(board.port) as arm:
        arm.send("$13=1")
    with scara.connect(board.port) as arm:
        arm.swing_to(x=280)
        arm.wait()
        assert near(arm.pose, 0.01) == (280, 0, 0, 0) == near(board.arm.tool_pose(), 0.1)
        assert arm.stored_frames()["G54"].x == pytest.approx(200, abs=0.002)


def test_the_one_board_is_found(board, monkeypatch):
    ports = [SimpleNamespace(device="modem", vid=0x1234)]
    monkeypatch.setattr(finding.list_ports, "comports", lambda: ports)
    with pytest.raises(scara.Error, match="No board"):
        scara.connect()
    ports.append(SimpleNamespace(device=board.port, vid=0x2E8A))
    with scara.connect() as arm:
        assert near(arm.pose) == PARK
    ports.append(SimpleNamespace(device="other", vid=0xF055))
    with pytest.raises(scara.Error, match="boards on"):
        scara.connect("auto")
