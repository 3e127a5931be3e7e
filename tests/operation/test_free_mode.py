"""`$FREE=1`. The simulator's `load` is the hand: a torque on a joint, or a force on z."""

from pathlib import Path

import numpy as np
import pytest
from rig import BELTS, CANCEL_JOG, DOOR, RESET, SERVO, STEPPER, ready

EXAMPLES = Path(__file__).parents[2] / "examples/machines"
START = [0, 90, -20, 0]
GENTLY = {"shoulder": 1.0, "elbow": -0.5, "z": 8.0, "wrist": 0.03}  # N m, N: 2 to 3 N at the tool


def free(*machine):
    return ready(*machine or [SERVO], start=START)


def push(rig, joint, effort, seconds):
    rig.sim.inject("load", joint=joint, value=effort, duration=seconds)
    rig.run(seconds)


def joints(rig):
    return np.array(rig.sim.arm.joints())


def assert_holds_and_knows_where_it_is(rig):
    assert rig.stands_still() and rig.position_error() < 0.03 and rig.homed() == "1111"
    before = joints(rig)
    push(rig, "shoulder", 1.0, 0.2)
    assert rig.powered and joints(rig) == pytest.approx(before, abs=0.05)


@pytest.mark.parametrize(
    "machine",
    [
        (SERVO, "sim.mass_error=0.05"),
        pytest.param((SERVO, *BELTS), marks=pytest.mark.slow),
        pytest.param(("reference-geared",), marks=pytest.mark.slow),
    ],
)
def test_each_joint_yields_and_leaving_makes_no_jump(machine):
    with free(*machine) as rig:
        rig.ok("$FREE=1")
        assert rig.state() == "Jog" and rig.stats()["free"] == "1" and rig.stands_still(0.5)
        for index, (joint, effort) in enumerate(GENTLY.items()):
            before = joints(rig)
            push(rig, joint, effort * (1.5 if len(machine) > 2 else 1), 0.4)
            assert (joints(rig) - before)[index] * np.sign(effort) > 3, joint
        rig.run(0.6)
        assert rig.stands_still()
        before = joints(rig)
        rig.record()
        rig.ok("$FREE=0")
        rig.run(0.2)
        assert np.abs(rig.trace().actual - before).max() < 0.01 and rig.state() == "Idle"
        assert_holds_and_knows_where_it_is(rig)
        rig.ok("G0 X65 Y50 Z0 C0", "G4 P0.2")
        assert rig.sim.arm.tool_pose() == pytest.approx((265, 0, 0, 0), abs=0.05)


def test_z_carries_a_load_that_the_controller_was_not_told_of():
    with free() as rig:
        rig.sim.inject("load", joint="z", value=-20.0)
        rig.run(0.3)
        rig.ok("$FREE=1")
        rig.run(1.0)
        assert joints(rig)[2] == pytest.approx(START[2], abs=0.1)


def test_a_hard_push_meets_the_speed_limit_and_then_the_end_of_the_travel():
    with free() as rig:
        rig.ok("$FREE=1")
        rig.run(0.15)
        rig.sim.inject("load", joint="elbow", value=4.0, duration=1.2)
        rig.run(0.3)
        assert rig.tool_speed() == pytest.approx(250, rel=0.05)
        rig.run(0.7)
        assert 145 < joints(rig)[1] < 145.5 and rig.state() == "Jog"


def test_overpowering_a_joint_raises_no_alarm():
    with free() as rig:
        rig.ok("$FREE=1")
        push(rig, "wrist", 1.1, 0.1)
        rig.run(0.4)
        rig.ok("$FREE=0")
        assert joints(rig)[3] > 20
        assert_holds_and_knows_where_it_is(rig)


@pytest.mark.parametrize(
    "byte, state",
    [
        (b"!", "Idle"),
        (DOOR, "Door:0"),
        pytest.param(CANCEL_JOG, "Idle", marks=pytest.mark.slow),
        pytest.param(RESET, "Idle", marks=pytest.mark.slow),
    ],
)
def test_a_stop_in_mid_push_ends_it(byte, state):
    with free() as rig:
        rig.ok("$FREE=1")
        rig.sim.inject("load", joint="shoulder", value=4.0, duration=0.6)
        rig.run(0.3)
        rig.send(byte)
        rig.run(0.35)
        assert rig.state() == state
        assert_holds_and_knows_where_it_is(rig)


def test_it_ends_when_the_host_goes_or_falls_silent():
    with free(SERVO, "tool.unattended_time=0.5") as rig:
        rig.ok("$FREE=1")
        rig.sim.inject("unplug", duration=0.3)
        rig.run(0.6)
        assert rig.stats()["alarm"] == "24"
        assert_holds_and_knows_where_it_is(rig)
        rig.ok("$X", "$FREE=1")
        rig.run(0.8)
        assert rig.state() == "Jog"
        rig.polling = False
        assert rig.alarm() == (24, "[MSG:The arm was free and the host was silent]")
        assert_holds_and_knows_where_it_is(rig)


def test_a_gripper_works_but_nothing_moves_the_arm():
    with free() as rig:
        rig.ok("M3 S1000", "$FREE=1")
        assert not rig.tool_on
        push(rig, "elbow", -0.5, 0.3)
        rig.run(0.5)
        before = joints(rig)
        rig.ok("M64 P0", "M772 P1", "M400")
        assert rig.outputs == 1
        x = float(rig.ok("M114")[0].split()[0][2:])
        assert x + 200 == pytest.approx(rig.sim.arm.tool_pose()[0], abs=0.1)
        for line in ("G0 X0", "M3 S100", "$J=G91 X1 F100"):
            rig.refused(line, 9, "$FREE=0")
        rig.refused("$H", 8)
        rig.ok("$FREE=0")
        assert joints(rig)[:2] == pytest.approx(before[:2], abs=0.05) and rig.outputs == 1


@pytest.mark.parametrize("name", ["mixed-drives", "three-phase"])
@pytest.mark.slow
def test_other_drives(name):
    with free(str(EXAMPLES / f"{name}.toml")) as rig:
        rig.locate()  # again: three-phase motors turned as they found their magnets
        z = joints(rig)[2]
        rig.ok("$FREE=1")
        push(rig, "shoulder", 3.0, 0.5)
        rig.run(0.5)
        rig.ok("$FREE=0")
        assert joints(rig)[0] > 3 and joints(rig)[2] == pytest.approx(z, abs=0.1)
        assert_holds_and_knows_where_it_is(rig)


def test_it_is_refused_where_it_cannot_work():
    with free(STEPPER) as rig:
        rig.refused("$FREE=1", 20, "servo drives")
    with free() as rig:
        rig.refused("$FREE=2", 3)
        rig.ok("$FREE=0", "$DRIVES=0", "$110=6000")
        rig.refused("$FREE=1", 9, "$H")
        rig.ok("$X")
        rig.refused("$FREE=1", 9, "homed")
