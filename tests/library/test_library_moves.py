"""Moves, frames and refusals of `import scara`, judged by where the simulated arm goes."""

import math
import subprocess
import sys

import numpy as np
import pytest
import scara
from library_support import PARK, homed, near

from host_tools.judge import tool_pose
from host_tools.runtimes.stage import ROOT
from host_tools.trace import Trace
from lib.servo.io import IO_PEN


@pytest.fixture(scope="module")
def shared_arm():
    with homed() as arm:
        yield arm


@pytest.fixture
def arm(shared_arm):
    shared_arm.stop()
    shared_arm.use_frame(None)
    shared_arm.send("G10 L2 P1 X200 Y-50 Z0 C0 R0")
    shared_arm.swing_to(PARK)
    return shared_arm


def reached(arm):
    """The true tool's place, which owes nothing to the library's own book-keeping."""
    arm.dwell(0.1)
    return near(arm.simulator.arm.tool_pose(), 0.05)


def test_importing_it_loads_no_physics_or_plots():
    script = "import sys, scara; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    assert "scara" in loaded.split()
    assert not {"numpy", "mujoco", "matplotlib", "scipy", "pydantic"} & set(loaded.split())


def test_targets_are_in_machine_coordinates_and_other_axes_stay(arm):
    arm.move_to(x=280, y=-100, z=-25, c=10)
    arm.move_to(y=50, speed=400)
    arm.move_by(z=5)
    assert reached(arm) == (280, 50, -20, 10) and near(arm.pose) == (280, 50, -20, 10)
    assert sum(arm.joints) - arm.joints.z == pytest.approx(10, abs=0.001)


@pytest.mark.parametrize("move", ["move_to", "swing_to"])
def test_the_controller_s_own_frame_changes_nothing(arm, move):
    arm.send("G10 L2 P1 X11 Y22 Z-3 C4 R30")
    arm.send("G20 G91 G18")
    getattr(arm, move)(x=300, c=5)
    assert reached(arm) == (300, 0, 0, 5)


def test_a_frame_turns_the_axes_and_the_tool(arm):
    arm.use_frame(scara.Frame.through((250, 0, -10), (250, 40)))
    arm.move_to(x=20, y=0, z=0, c=0)
    arm.move_to(y=-30)
    assert reached(arm) == (280, 20, -10, 90) and near(arm.pose) == (20, -30, 0, 0)
    arm.jog(x=5, speed=100)
    arm.move_by(z=1)
    assert reached(arm) == (280, 25, -9, 90)


def test_a_stored_frame_serves_scripts_and_g_code_alike(arm):
    arm.store_frame("G54", scara.Frame(250, 10, -5, turn=45))
    arm.send("G0 X10 Y0 Z0 C0")
    arm.wait()
    arm.use_frame("G54")
    assert near(arm.pose) == (10, 0, 0, 0)


def test_joint_moves_and_the_elbow_s_side(arm):
    arm.move_joints(shoulder=0, elbow=90)
    arm.move_by(x=10)
    assert reached(arm) == (235, 175, 0, arm.pose.c)
    arm.set_elbow("left")
    arm.move_joints(z=-4)
    arm.move_by(y=-10)
    assert reached(arm) == (235, 165, -4, arm.pose.c) and arm.joints.elbow < 0
    arm.set_elbow("right")


def test_arcs_keep_their_radius_and_sense_and_moves_blend(tmp_path):
    with homed(trace=tmp_path / "t.csv") as arm:
        arm.send("G10 L2 P1 R20")
        arm.arc_to(x=305, y=0, via=(285, 20), speed=100)
        arm.arc_to(centre=(285, 0), clockwise=True, speed=100)
        arm.wait()
    trace = Trace.read_csv(tmp_path / "t.csv")
    path = tool_pose(trace.commanded, arm.settings)
    around = path[:, 0] - 285 + 1j * path[:, 1]
    assert np.abs(around) == pytest.approx(20, abs=0.025)
    turned = np.unwrap(np.angle(around))
    assert turned[-1] - turned[0] == pytest.approx(-3 * math.pi, abs=0.001)
    speed = np.abs(np.diff(around)) / np.diff(trace.t)
    assert speed[np.abs(turned[1:] - turned[0] + math.pi) < 0.5].min() > 95


def test_can_reach_agrees_with_the_controller(arm):
    places = [(390, 0), (401, 0), (90, 0), (-200, -200), (-200, 200), (280, 0, 60)]
    for place in places:
        expected = arm.can_reach(place)
        try:
            arm.swing_to(place)
            arm.swing_to(PARK)
            assert expected, place
        except scara.Refused:
            assert not expected, place
    assert arm.can_reach((-200, -200), elbow="either") and not arm.can_reach((-200, -200))


def test_a_refusal_is_raised_at_its_call_and_the_script_can_go_on(arm):
    arm.move_to(x=300)
    with pytest.raises(scara.Error, match="reach") as raised:
        arm.move_to(x=900)
    assert raised.value.code == 15 and "error 15" in str(raised.value)
    with pytest.raises(scara.Refused, match="payload"):
        arm.set_payload(50)
    arm.move_by(y=10)
    assert reached(arm) == (300, 10, 0, 0)


@pytest.mark.parametrize("bad", [math.nan, math.inf, 1e30, 10**400, "12", "1\nG0 X0", True, [1]])
def test_a_bad_number_raises_before_anything_is_sent(arm, bad, monkeypatch):
    arm.wait()
    monkeypatch.setattr(arm.connection.controller, "send", None)
    calls = [
        lambda: arm.move_to(x=bad),
        lambda: arm.move_to((280, bad)),
        lambda: arm.move_to(x=280, speed=bad),
        lambda: arm.jump(x=280, lift=bad),
        lambda: arm.arc_to(centre=(bad, 0)),
        lambda: arm.move_joints(elbow=bad),
        lambda: arm.jog(x=1, speed=bad),
        lambda: arm.dwell(bad),
        lambda: arm.set_output(bad, True),
        lambda: arm.set_payload(bad),
        lambda: scara.Frame(turn=bad),
    ]
    for call in calls:
        with pytest.raises(scara.BadValue):
            call()


def test_other_senseless_calls(arm):
    calls = [
        arm.move_to,
        lambda: arm.move_to(x=280, speed=0),
        lambda: arm.set_output(0, "off"),
        lambda: arm.arc_to(x=285, via=(275, 0)),
        lambda: arm.send("G0 X1\nG0 X2"),
        lambda: arm.use_frame("G60"),
        lambda: scara.simulate("no-such-arm"),
    ]
    for call in calls:
        with pytest.raises(scara.Error):
            call()
    assert reached(arm) == PARK


def test_a_pallet_from_three_or_four_corners():
    tray = scara.Pallet((0, 0, 0), (30, 0, 3), (0, 40, 0), columns=4, rows=3)
    assert len(tray) == len(list(tray)) == 12
    assert near(tray[5]) == (10, 20, 1, 0) == near(tray[1, 1]) and near(tray[-1]) == (30, 40, 3, 0)
    bent = scara.Pallet((0, 0, 0), (30, 0, 0), (0, 40, 0), (36, 40, 0), columns=4, rows=3)
    assert near(bent[3, 1]) == (33, 20, 0, 0)
    with pytest.raises(IndexError, match="12 places"):
        tray[12]
    with pytest.raises(scara.BadValue, match="corners"):  # given round the edge
        scara.Pallet((0, 0, 0), (30, 0, 0), (30, 40, 0), (0, 40, 0), columns=4, rows=3)


def test_a_file_is_checked_whole_and_then_run(arm, tmp_path):
    job = tmp_path / "job.gcode"
    job.write_text("G0 X10 Y0\nG1 X900 F600\n")
    with pytest.raises(scara.ProgramRefused) as raised:
        arm.run(job)
    assert raised.value.line == 2 and reached(arm) == PARK

    job.write_text("G0 X0 Y0 Z0\nM0\nG1 X10 F600\nM2\n")
    pauses = []
    assert 1 < arm.run(job, at=(280, 20, -5), on_pause=pauses.append) < 1.6
    arm.move_by(y=1)
    assert pauses == [2] and reached(arm) == (290, 21, -5, 0)


def test_a_plotter_takes_its_own_poses_and_works_its_pen():
    with scara.simulate(ROOT / "examples/machines/plotter.toml") as arm:
        arm.home()
        start, pulses = arm.pose, []
        for z in (-1, 2):
            arm.move_to(z=z)
            arm.move_to(start.shifted(y=5 * z))
            arm.wait()
            pulses.append(arm.simulator.outputs[IO_PEN])
        assert near(arm.pose[:2]) == (start.x, start.y + 10) and pulses[0] < pulses[1]
        assert arm.can_reach(start)
        with pytest.raises(scara.Refused, match="wrist"):
            arm.move_to(c=30)
