import random

import numpy as np
import pytest
from rig import BELTS, SERVO, STEPPER, home_from, powered_up, random_pose, ready

from host_tools.machines.load import load_machine
from lib.joints import JOINT_NAMES

NEAR_HOME = [-125.0, 140.0, 45.0, -350.0]
NO_SWITCHES = [f"{name}.home_switch=false" for name in JOINT_NAMES]


@pytest.mark.parametrize(
    "machine, changes, start",
    [
        (SERVO, (), random_pose(load_machine(), random.Random(1))),
        (SERVO, BELTS, [40.0, 0.0, 0.0, -200.0]),
        (STEPPER, BELTS, [-20.0, 140.0, 30.0, -300.0]),
        (STEPPER, (), [-137.0, 152.0, 57.0, -375.0]),
    ],
    ids=["random", "belts, arm straight", "belts, elbow folded", "on every switch"],
)
def test_homing_finds_the_true_angles(machine, changes, start):
    errors, elbow, _ = home_from(start, machine, *changes)
    assert np.abs(errors).max() <= 1
    assert elbow < max(start[1] + 0.1, 149)  # the switch is at 147


def test_home_angles_of_either_sign_and_within_the_travel():
    changes = [
        *("shoulder.home_position=20.0", "shoulder.home_direction=1"),
        *("elbow.home_position=-10.0", "elbow.home_direction=-1"),
        *("z.home_position=-5.0", "z.home_direction=1"),
        *("wrist.home_position=15.0", "wrist.home_direction=-1"),
    ]
    errors, _, _ = home_from([45.0, 20.0, -20.0, -30.0], SERVO, *changes)
    assert np.abs(errors).max() <= 1


def test_an_arm_that_brakes_gently_seeks_slowly_enough_to_spare_its_stops():
    gentle = "motion.tool_acceleration=1200", "motion.tool_jerk=20000"
    with powered_up(SERVO, *gentle, start=[0.0, 120.0, 0.0, 0.0]) as rig:
        rig.record()
        rig.ok("$HE")
        assert 147 < rig.trace().actual[:, 1].max() < 149.2


def test_joints_home_one_at_a_time_in_the_given_order_and_then_park():
    order = 'homing.order=["z", "wrist", "shoulder", "elbow"]'
    with powered_up(SERVO, order, start=NEAR_HOME) as rig:
        rig.refused("G0 X10", 9, "Home the arm")
        rig.record()
        rig.send("$H\n")
        rig.run(0.2)
        assert rig.state() == "Home"
        rig.wait(lambda: "ok" in rig.lines)
        moved = np.abs(rig.trace().actual - NEAR_HOME) > 1
        assert list(np.argsort(moved.argmax(axis=0))) == [2, 3, 0, 1]
        status = rig.status()
        assert (status["state"], status["MPos"]) == ("Idle", "265.000,0.000,0.000,0.000")
        assert rig.sim.arm.tool_pose() == pytest.approx((265, 0, 0, 0), abs=0.05)


@pytest.mark.parametrize("machine, joint", [(STEPPER, "z"), (SERVO, "elbow")])
def test_a_dead_switch_is_named_before_the_hard_stop_is_reached(machine, joint):
    with powered_up(machine, start=NEAR_HOME) as rig:
        rig.sim.inject("dead_switch", joint)
        rig.record()
        rig.send("$H\n")
        number, sentence = rig.alarm(20)
        assert number == 9 and joint in sentence
        index = JOINT_NAMES.index(joint)
        assert rig.trace().actual[:, index].max() < rig.sim.arm.mechanics.stops[index][1] - 0.5
        rig.ok("$X")
        rig.refused("G0 X10", 9)
        rig.sim.clear("dead_switch", joint)
        rig.ok("$H" + joint[0])
        assert rig.homed()[index] == "1"


@pytest.mark.parametrize("machine", [SERVO, STEPPER])
def test_a_dead_switch_without_a_limit_switch_ends_after_bounded_travel(machine):
    with powered_up(machine, "sim.limit_margin=[50.0, 50.0, 50.0, 50.0]", start=NEAR_HOME) as rig:
        rig.sim.inject("dead_switch", "z")
        rig.send("$H\n")
        number, sentence = rig.alarm(1.2 * 152 / rig.settings["z"]["home_seek_speed"])
        assert number == 9 and " z " in sentence
        assert rig.homed() == "0000"


def test_a_stuck_switch_is_named_after_bounded_travel():
    with powered_up(start=NEAR_HOME) as rig:
        rig.sim.inject("stuck_switch", "shoulder")
        rig.send("$HS\n")
        number, sentence = rig.alarm()
        assert number == 8 and "shoulder" in sentence
        assert 0 < rig.sim.arm.joints()[0] - NEAR_HOME[0] < 14


def test_homing_starts_from_the_far_limit_switch():
    with powered_up(start=[0.0, 90.0, -104.5, 0.0]) as rig:
        rig.ok("$HZ")
        assert rig.sim.arm.joints()[2] == pytest.approx(50, abs=0.05)
        assert rig.homed() == "0010"
        rig.refused("G0 Z0", 9)


@pytest.mark.parametrize("byte, alarm", [(b"\x18", 6), (b"!", 6), (b"\x84", 7)])
def test_interrupted_homing_leaves_the_arm_unhomed(byte, alarm):
    with ready() as rig:
        rig.send("$H\n")
        rig.run(0.3)
        rig.send(byte)
        assert rig.alarm()[0] == alarm
        assert rig.stands_still() and rig.homed() == "0000"


def test_a_machine_without_switches_is_told_where_it_is():
    with powered_up(STEPPER, *NO_SWITCHES, start=[0.0, 0.0, 0.0, 0.0]) as rig:
        rig.refused("$H", 5, "$POS=")
        rig.refused("$POS=0,0,0", 3)
        rig.refused("$POS=0,nan,0,0", 2)
        rig.refused("$POS=0,200,0,0", 15, "elbow")
        rig.ok("$POS=0,0,,")
        rig.refused("G53 G0 X350", 9)
        rig.ok("$POS=,,0,0", "G53 G0 X350", "G4 P0.1")
        assert rig.sim.arm.tool_pose() == pytest.approx((350, 0, 0, 0), abs=0.1)
        assert rig.sim.arm.joints()[1] > 0
