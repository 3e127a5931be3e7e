"""Inputs, early outputs and free mode, as a script meets them."""

import pytest
import scara
from library_support import PARK, homed, near

from lib.servo.io import IO_OUTPUTS, OUT_DIGITAL


@pytest.fixture(scope="module")
def shared_arm():
    with homed("sim.parts=[[265, 0, -10]]") as arm:
        yield arm


@pytest.fixture
def arm(shared_arm):
    shared_arm.move_to(PARK)
    yield shared_arm
    shared_arm.simulator.on_tick = None
    shared_arm.use_frame(None)


def test_a_part_is_sensed_only_where_it_lies(arm):
    arm.set_output(0, True)
    arm.dwell(0.02)
    assert not arm.read_input(0)
    arm.move_to(z=-10)
    assert arm.read_input(0) and arm.inputs == (True, False, False, False)
    arm.move_to(x=270)
    arm.set_output(0, False)
    arm.wait_for_input(0, False, timeout=1)
    assert [near(place, 0.05) for place in arm.simulator.arm.parts.places] == [(270, 0, -10)]


def test_an_edge_is_waited_for_and_a_time_out_names_the_input(arm):
    sim = arm.simulator
    arm.wait()
    began = sim.now()
    sim.inject("input_2", duration=0.3)
    sim.inject("input_2", at=began + 0.5 - sim.now(), duration=0.05)
    arm.dwell(0.05)
    arm.wait_for_input(2, edge=True, timeout=2)
    assert sim.now() - began == pytest.approx(0.5, abs=0.05)
    with pytest.raises(scara.Alarm, match="nput 3"):
        arm.wait_for_input(3, timeout=0.1)
    arm.unlock()


def test_a_move_ends_on_an_input_and_says_where(arm):
    truth = arm.simulator.arm
    truth.input_sensors[1] = lambda: truth.tool_pose()[1] > 12
    arm.use_frame(scara.Frame(265, 0, turn=90))
    assert arm.move_until(1, x=5, speed=100) is None
    assert near(arm.move_until(1, x=50, speed=20)[:3], 0.15) == (12, 0, 0)
    stopped = arm.pose
    arm.move_by(z=1)
    arm.wait()
    del truth.input_sensors[1]
    assert stopped.x < 13 and near(arm.pose) == stopped.shifted(z=1)


def test_an_output_switches_on_the_way(arm):
    sim, heights = arm.simulator, []
    arm.wait()
    on = OUT_DIGITAL << 2
    sim.on_tick = lambda: sim.outputs[IO_OUTPUTS] & on and heights.append(sim.commanded()[2])
    arm.move_to(z=-40, speed=50, switch=scara.Switch(2, True, before=6))
    arm.set_output(2, False)
    arm.wait()
    assert heights[0] == pytest.approx(-34, abs=0.3)


def test_a_pose_is_taught_by_hand(arm):
    arm.set_free(True)
    arm.simulator.inject("load", joint="elbow", value=0.6, duration=0.2)
    arm.simulator.run(0.8)
    assert arm.state == "Free"
    taught = arm.pose
    assert taught.y > 3 and near(taught, 0.2) == arm.simulator.arm.tool_pose()
    with pytest.raises(scara.Refused, match="free"):
        arm.move_to(PARK)
    arm.set_free(False)
    arm.move_by(z=-1)
    arm.wait()
    assert near(arm.pose, 0.2) == taught.shifted(z=-1)


def test_an_override_outlasts_a_stop(arm):
    arm.set_override(50)
    arm.stop()
    arm.move_by(x=1)
    arm.wait()
    began = arm.simulator.now()
    arm.move_by(x=20, speed=100)
    arm.wait()
    arm.set_override(100)
    assert arm.simulator.now() - began == pytest.approx(0.45, abs=0.05)
