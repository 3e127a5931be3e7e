"""Pens, grippers and a servo as the wrist, through the whole controller."""

import pytest
from arm_support import FIELD, switched_on

from lib.servo.io import IO_GRIPPER, IO_OUTPUTS, IO_PEN, IO_WRIST_PULSE

UP, DOWN = 1500, 1250


def pulses_of(rig, program):
    """Runs a field program at X0 Y250. Gives each new pen pulse, with the tool's X then."""
    seen = []

    def note():
        if not seen or rig.sim.outputs[IO_PEN] != seen[-1][0]:
            seen.append((rig.sim.outputs[IO_PEN], round(rig.sim.arm.tool_pose()[0])))

    rig.ok("$H", "G10 L2 P1 X0 Y250", "G0 X-20 Y0", "M400")
    rig.sim.on_tick = note
    rig.ok(*(FIELD / program).read_text().splitlines(), "M400")
    return seen


def test_the_pen_follows_z():
    with switched_on("mdrawbot") as rig:
        assert pulses_of(rig, "pen-by-z.gcode") == [(UP, -20), (DOWN, 0), (UP, 10)]
        assert rig.sim.commanded()[2:] == rig.sim.arm.joints()[2:] == (0, 0)


def test_the_pen_follows_the_spindle_instead():
    with switched_on("mdrawbot", "pen.follows=spindle") as rig:
        pulses = pulses_of(rig, "pen-by-spindle.gcode")
        assert pulses == [(UP, -20), (2000, -20), (1300, 0), (UP, 10)]
        rig.ok("S0", "M3", "M400")
        assert (rig.sim.outputs[IO_PEN], rig.sim.outputs[IO_OUTPUTS]) == (DOWN, 0)


def test_a_closing_m300_s255_ends_the_pulses():
    with switched_on("mdrawbot", 'mcodes.M300="M280"') as rig:
        assert [pulse for pulse, _ in pulses_of(rig, "pen-m300.gcode")] == [UP, 1167, 1278, 0]


def test_a_servo_turns_the_wrist_and_a_second_one_grips():
    with switched_on("pybot", "z.travel=[0, 10]") as rig:
        rig.ok("$H", "G53 G0 X150 Y0 C30", "M280 P0 S150", "M280 P1 S25 T200", "M400")
        assert rig.sim.arm.tool_pose()[3] == pytest.approx(30, abs=0.3)
        assert (rig.sim.outputs[IO_PEN], rig.sim.outputs[IO_GRIPPER]) == (1833, 1139)
        rig.refused("G53 G0 C170", 15, "wrist")
        rig.reset()
        assert rig.sim.outputs[IO_GRIPPER] == 1139
        rig.sim.inject("estop")
        rig.alarm()
        assert not any(rig.sim.outputs[word] for word in (IO_PEN, IO_GRIPPER, IO_WRIST_PULSE))
