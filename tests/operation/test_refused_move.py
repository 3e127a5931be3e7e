"""A refused move ends a streamed job, and changes nothing for a host that waits or is strict."""

from pathlib import Path

import pytest
from rig import STEPPER, joints_at, ready

JOB = (Path(__file__).parents[1] / "field/out-of-reach.gcode").read_text().splitlines()
BEFORE = ["G21 G90", "M3 S1000", "M64 P0", "G1 X40 Y20 Z0 F6000"]
AFTER = ["G1 Z-5", "G1 X60 Y80"]
LAST_GOOD = pytest.approx((240, -30, 0), abs=0.001)


@pytest.fixture(scope="module")
def arm():
    with ready(STEPPER, "tool.spin_up=0", start=joints_at(245, -30)) as rig:
        yield rig


@pytest.fixture
def rig(arm):
    arm.reset()
    arm.ok("$X", "G0 X45 Y20 Z0", "M400")
    arm.lines.clear()
    return arm


def place(rig):
    return tuple(map(float, rig.status()["MPos"].split(",")[:3]))


def test_the_out_of_reach_job_ends_at_its_last_good_move(rig):
    assert rig.stream(JOB) == ["ok"] * 6 + ["error:15"] + ["error:9"] * 4
    assert rig.alarm()[0] == 2 and rig.state() == "Alarm" and place(rig) == LAST_GOOD
    rig.ok("$X", "G0 X0 Y0", "M400")
    assert place(rig) == (200, -50, 0)


@pytest.mark.parametrize(
    "line",
    ["G0 X400", "G2 X60 Y20 R1", "N7 G1 X50*1", "G1 X5O", "x400", "G1 X50 M999", "G770 A200"],
)
def test_any_refused_move_ends_the_job_with_the_tool_off(rig, line):
    replies = rig.stream([*BEFORE, line, *AFTER])
    assert replies[:4] == ["ok"] * 4 and replies[4] != "ok" and replies[5:] == ["error:9"] * 2
    assert rig.alarm()[0] == 2 and place(rig) == LAST_GOOD
    assert not rig.tool_on and rig.outputs == 1, "the gripper keeps its load"


def test_a_job_cannot_unlock_itself(rig):
    replies = rig.stream([*BEFORE, "G0 X400", "$G", "$X", "$H", "$POS=0,90,0,0", *AFTER])
    assert replies[4:] == ["error:15", "ok"] + ["error:9"] * 5 and place(rig) == LAST_GOOD


def test_a_line_still_on_its_way_counts_as_sent_ahead(rig):
    rig.ok(*BEFORE)
    rig.send("G0 X400\n")
    rig.run(0.02)
    rig.send("G1 Z-5\n")
    assert rig.alarm()[0] == 2 and place(rig) == LAST_GOOD


def test_the_last_line_of_a_job_ends_it_too(rig):
    assert rig.stream([*BEFORE, "G0 X400"])[-1] == "error:15"
    assert rig.alarm()[0] == 2 and not rig.tool_on


def test_a_host_that_waits_for_each_reply_goes_on(rig):
    rig.stream(BEFORE)
    rig.refused("G0 X400", 15)
    assert rig.stream(["G0 X400", "$G"]) == ["error:15", "ok"], "senders poll $G at any time"
    rig.ok("G1 Z-5", "M400")
    assert rig.state() == "Idle" and rig.tool_on and place(rig) == (240, -30, -5)


def test_strict_mode_skips_the_rest_without_an_alarm(rig):
    replies = rig.stream(["$STRICT=1", *BEFORE, "G0 X400", *AFTER])
    assert replies[5:] == ["error:15", "error:44", "error:44"]
    assert rig.wait_idle() == "Idle" and place(rig) == LAST_GOOD


def test_a_refused_line_that_is_no_move_lets_the_job_go_on(rig):
    replies = rig.stream([*BEFORE, "M999 X80 (a)", "G12 ; X1", *AFTER, "M400"])
    assert replies[4:] == ["error:20"] * 2 + ["ok"] * 3 and place(rig) == (260, 30, -5)


def test_check_mode_lists_every_refused_move(rig):
    rig.ok("$C")
    assert rig.stream(["G0 X400", "G0 X0", "G0 Y900"]) == ["error:15", "ok", "error:15"]
    assert rig.state() == "Check"


def test_a_sender_that_holds_at_the_error_gets_the_alarm_when_it_resumes(rig):
    rig.send("G1 X40 F300\nG0 X400\nG1 Z-5\n")
    rig.wait(lambda: "error:15" in rig.lines)
    rig.send("!")
    rig.run(0.3)
    assert rig.state() == "Hold:0"
    rig.send("~")
    assert rig.alarm()[0] == 2 and place(rig) == LAST_GOOD
