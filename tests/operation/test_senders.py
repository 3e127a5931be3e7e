"""What UGS, gSender, Candle, LaserGRBL and OpenPnP send, replayed.

Each `*_key` function gives the line that its sender computes for a held key, from the settings and
the position that the controller reports.
"""

import re
from pathlib import Path

import numpy as np
import pytest
from rig import CANCEL_JOG, SERVO, STEPPER, joints_at, powered_up, ready

from host_tools.judge import judge, tool_pose

KEYS = [(axis, sense) for axis in range(3) for sense in (1, -1)]
FEED = 30000


def gsender_key(numbers, place, axis, sense):
    """1.6.4. With $20=1 it would measure from machine zero."""
    assert numbers[20] == 0
    return f"$J=G21G91 {'XYZ'[axis]}{3000 * sense} F{FEED}"


def candle_key(numbers, place, axis, sense):
    """Likewise."""
    assert numbers[20] == 0
    x, y, z = (numbers[130 + axis] * sense * (each == axis) for each in range(3))
    return f"$J=G21G91X{x:.3f}Y{y:.3f}Z{z:.3f}F{FEED}"


def lasergrbl_key(numbers, place, axis, sense):
    """It heads for a side of a table that has a corner at machine zero."""
    return f"$J=G53{'XY'[axis]}{numbers[130 + axis] if sense > 0 else 0:.1f}F{FEED}"


@pytest.fixture(scope="module")
def rig():
    with ready(STEPPER, start=joints_at(265, 0)) as rig:
        yield rig


def place(rig):
    return np.array(rig.status()["MPos"].split(",")[:3], float)


def line_for(rig, sender, start, axis, sense):
    rig.ok("G771 X{} Y{} Z{}".format(*np.subtract(start, (200, -50, 0))), "M400")
    pairs = (line[1:].split("=") for line in rig.ok("$$"))
    return sender({int(name): float(value) for name, value in pairs}, place(rig), axis, sense)


def assert_at_the_edge(rig, axis, sense):
    rig.refused(f"G91 G0 {'XYZ'[axis]}{0.1 * sense}", 15)


@pytest.mark.parametrize(
    "sender, start",
    [
        (gsender_key, (265, 0, 0)),
        (candle_key, (265, 0, 0)),
        pytest.param(gsender_key, (-20, 330, -90), marks=pytest.mark.slow),
    ],
)
@pytest.mark.parametrize("axis, sense", KEYS)
def test_a_held_key_moves_its_way_to_the_edge(rig, sender, start, axis, sense):
    line = line_for(rig, sender, start, axis, sense)
    rig.record()
    assert rig.ok(line) == ["[MSG:The jog ends at the edge of the workspace]"]
    assert rig.wait_idle() == "Idle"
    trace = rig.trace()
    moved = tool_pose(trace.commanded, rig.settings)[:, :3] - start
    assert moved[-1, axis] * sense > 5 and np.abs(np.delete(moved, axis, 1)).max() < 0.03
    assert not judge(trace, rig.settings).faults()
    assert_at_the_edge(rig, axis, sense)
    rig.refused(line, 15)
    rig.ok(f"$J=G91 {'XYZ'[axis]}{-2 * sense} F{FEED}")
    rig.wait_idle()


@pytest.mark.parametrize("axis, sense", KEYS[:4])
def test_lasergrbl_keys_go_their_way_where_x_and_y_are_positive(rig, axis, sense):
    start = (265, 100, 0)
    rig.ok(line_for(rig, lasergrbl_key, start, axis, sense))
    rig.wait_idle()
    assert (place(rig) - start)[axis] * sense > 99


def test_a_released_key_ends_the_jog(rig):
    rig.ok(line_for(rig, gsender_key, (265, 0, 0), 1, 1).replace(str(FEED), "3000"))
    rig.run(0.3)
    rig.send(CANCEL_JOG)
    assert rig.wait_idle() == "Idle" and 8 < place(rig)[1] < 17


def test_a_jog_does_not_cross_the_base_to_a_place_beyond(rig):
    rig.ok("G771 X-80 Y-200 Z0", "M400", f"$J=G91 X-100 Y500 F{FEED}")
    rig.wait_idle()
    assert -250 < place(rig)[1] < 0


def test_strict_mode_refuses_a_long_jog_whole(rig):
    rig.ok("$STRICT=1")
    rig.refused("$J=G91 Z500 F600", 15)
    rig.ok("$STRICT=0")


def test_ugs_jogs_in_short_steps_up_to_the_edge(rig):
    rig.ok("G771 X190 Y50 Z0", "M400")
    replies = [rig.command("$J=G21G91X0.6F3600")[-1] for _ in range(20)]
    assert replies == ["ok"] * 17 + ["error:15"] * 3
    assert rig.wait_idle() == "Idle" and place(rig) == pytest.approx((400, 0, 0), abs=0.05)


def test_the_grbl_senders_connect_before_homing():
    with powered_up(SERVO) as rig:
        assert re.match(r"GRBL\s\d\.\d.", rig.reset()[0].upper())
        version, options, *_ = rig.ok("$I")  # UGS, LaserGRBL
        assert re.match(r"\[VER:1\.1h\.\d+:", version) and options.startswith("[OPT:")
        assert all(re.fullmatch(r"\$\d+=[\d.]+", line) for line in rig.ok("$$"))  # all four
        assert rig.ok("$G")[0].startswith("[GC:") and rig.ok("$#")[0].startswith("[G54:")
        assert "checked" in rig.ok("$20=1")[0], "settings saved from an earlier version"


def test_no_message_holds_a_word_that_ends_a_reply_for_candle():
    with ready(SERVO) as rig:
        rig.ok("M117 an error, ok?", "G4 P0 (MSG, errors)")
        rig.command("$error")
        rig.sim.inject("obstacle", joint="elbow")
        rig.command("G770 B130")
        rig.wait(lambda: "ALARM:20" in rig.lines, 5)
        messages = [line for line in rig.lines if line.startswith("[MSG:")]
        assert len(messages) >= 4 and not re.search("ok|error", "".join(messages))


def test_a_bad_setting_is_refused_before_the_drives_must_go_off():
    with ready(SERVO) as rig:
        for line in ("$110=0", "$22=0", "$130=100", "$110=99999999"):
            *said, reply = rig.command(line)
            assert reply == "error:42" and "DRIVES" not in said[0], line
        rig.refused("$110=6000", 8, "$DRIVES=0")
        assert rig.powered and rig.homed() == "1111"


def test_openpnp_connects_homes_and_moves():
    lines = (Path(__file__).parents[1] / "field/openpnp.txt").read_text().splitlines()
    quick = ["wrist.home_position=5", "shoulder.home_position=5"]  # less way to the park
    with powered_up(STEPPER, *quick, start=[3, 140, 48, 3]) as rig:
        said = {line: rig.ok(line + " ; as it comments them") for line in lines[:-1]}
    assert re.match(r"FIRMWARE_NAME:.*Grbl", said["M115"][0])  # for which it proposes $H
    number = r":(-?\d+\.\d+)\s*"
    reported = re.match("^.*" + "".join(axis + number for axis in "XYZC"), said["M114"][-1])
    assert tuple(map(float, reported.groups())) == (10, 10, 0, 15)


def test_before_homing_only_lines_that_move_and_switch_nothing_are_taken():
    with powered_up(SERVO) as rig:
        rig.ok("G20 G91", "M400", "G4 P0.01", "M204 S500", "(a comment)", "F100")
        modes = rig.ok("$G")
        for line in ("G21 G0 X1", "G21 M3 S100", "M64 P0", "M8", "M280 S90", "G92 X0", "G28", "M0"):
            rig.refused(line, 9, "Home the arm")
        assert "G20 G91" in modes[0] and rig.ok("$G") == modes
        assert rig.state() == "Alarm" and rig.all_safe


def test_m115_is_answered_in_every_state():
    def answers(rig, state):
        return rig.state() == state and rig.ok("m115 ; who")[-1].startswith("FIRMWARE_NAME:")

    with ready(SERVO) as rig:
        assert answers(rig, "Idle")
        rig.ok("$J=G91 Z10 F60")
        assert answers(rig, "Jog")
        rig.reset()
        assert answers(rig, "Alarm")
        rig.refused("G20", 9, "alarm 3")
        rig.ok("$X", "G1 Z10 F60")
        rig.send("!")
        rig.run(0.2)
        assert answers(rig, "Hold:0")
        rig.reset()
        rig.ok("$C")
        assert answers(rig, "Check")
        rig.reset()
        rig.ok("$SLP")
        assert answers(rig, "Sleep")
