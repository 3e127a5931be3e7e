"""Hold, door, overrides, jogging and probing."""

import pytest
from rig import CANCEL_JOG, DOOR, SERVO, STEPPER, SWEEP, SWEEP_END, powered_up, ready

from host_tools.judge import judge
from lib.servo.io import IO_SPINDLE, OUT_FLOOD, OUT_MIST


@pytest.mark.parametrize("machine", [SERVO, STEPPER])
def test_hold_and_resume_keep_to_the_path_and_the_limits(machine):
    with ready(machine) as rig:
        rig.sweep()
        rig.send("!")
        assert rig.state() == "Hold:1"
        assert rig.wait_idle() == "Hold:0" and rig.stands_still() and rig.tool_on
        assert rig.sim.arm.tool_pose()[1] < SWEEP_END - 20
        for byte in "~!~!~":  # also before it has come to rest
            rig.send(byte)
            rig.run(0.04)
        assert rig.wait_idle() == "Idle"
        assert rig.sim.arm.tool_pose()[1] == pytest.approx(SWEEP_END, abs=0.1)
        rig.assert_kept_to_the_sweep()


def test_a_hold_gets_past_a_full_planner_and_a_full_buffer():
    with ready() as rig:
        rig.ok("G91 G1 F12000", "X100", "Y400", "X-10", "Y-400", "X10")
        rig.send("Y400\nY-400\n" * 93)
        rig.run(1.0)
        places, room = map(int, rig.status()["Bf"].split(","))
        assert places == 0 and room < 40
        assert rig.tool_speed() == pytest.approx(200, rel=0.02)
        rig.send("!")
        rig.run(0.03)
        assert rig.tool_speed(0.005) < 150


def test_reset_in_a_finished_hold_needs_no_unlocking():
    with ready() as rig:
        rig.sweep()
        rig.send("!")
        rig.wait_idle()
        assert not any("ALARM" in line for line in rig.reset())
        assert rig.state() == "Idle" and not rig.tool_on
        rig.assert_braked_on_the_sweep()


def test_m0_waits_for_resume():
    with ready() as rig:
        rig.lines.clear()
        rig.send("G91 G0 Z-5\nM0 Change the pen\nZ-5\n")
        assert rig.wait_idle() == "Hold:0" and rig.lines == ["ok", "[MSG:Change the pen]"]
        assert rig.stands_still() and rig.sim.commanded()[2] == pytest.approx(-5, abs=1e-3)
        rig.send("~")
        assert rig.wait_idle() == "Idle" and rig.sim.commanded()[2] == pytest.approx(-10, abs=1e-3)


def test_the_door_stops_arm_and_tool_until_it_is_closed_and_the_operator_resumes():
    with ready(SERVO, "tool.spin_up=0.4") as rig:
        rig.sweep()
        rig.sim.inject("door")
        rig.run(0.01)
        assert rig.state() == "Door:2" and not rig.tool_on
        rig.send("~")
        assert rig.wait_idle() == "Door:1"
        rig.send("~")
        assert rig.stands_still() and not rig.tool_on
        rig.sim.clear("door")
        assert rig.stands_still() and rig.state() == "Door:0"
        rig.send("~")
        assert rig.state() == "Door:3" and rig.tool_on and rig.stands_still()
        assert rig.wait_idle() == "Idle"
        assert rig.sim.arm.tool_pose()[1] == pytest.approx(SWEEP_END, abs=0.1)
        rig.assert_kept_to_the_sweep()


def test_an_open_door_outlasts_a_reset_and_bars_all_motion():
    with ready() as rig:
        rig.sim.inject("door")
        rig.run(0.02)
        rig.send(b"\x18G91 G0 Z-5 M3 S100\n")
        assert rig.stands_still() and not rig.tool_on and rig.state() == "Door:1"
        assert rig.sim.commanded()[2] == pytest.approx(0, abs=1e-3)
        rig.refused("$J=G91 Z1 F100", 8)
        rig.refused("$H", 8)


def test_feed_and_rapid_overrides_change_the_true_speed():
    with ready() as rig:
        rig.polling = False  # only the first report after a change has Ov
        rig.ok("G53 G1 Y250 F3000")
        for byte, percent in ((b"\x91" * 15, 200), (b"\x92\x94\x97", 189), (b"\x92" * 30, 10)):
            rig.send(byte)
            assert rig.status()["Ov"].startswith(f"{percent},")
            rig.run(0.15)
            assert rig.tool_speed(0.2) == pytest.approx(0.5 * percent, rel=0.03)
        rig.reset()
        rig.ok("$X", "G53 G0 Z50", "G4 P0")
        speeds = []
        for byte, move in ((b"\x96", "Z-100"), (b"\x97", "Z50")):
            rig.send(byte)
            rig.ok("G53 G0 " + move)
            rig.run(0.2)
            speeds.append(rig.tool_speed())
            rig.wait_idle()
        assert speeds == pytest.approx([300, 150], rel=0.03)


def test_a_feed_override_passes_no_joint_limit():
    with ready() as rig:
        rig.record()
        rig.ok(SWEEP.replace("600000", "36000"))
        for byte in (b"\x91" * 10, b"\x92" * 19, b"\x91" * 19):
            rig.send(byte)
            rig.run(0.15)
        rig.wait_idle()
        rig.assert_kept_to_the_sweep()


def test_spindle_and_coolant_overrides():
    with ready() as rig:
        rig.ok("M3 S12000", "G4 P0")
        rig.send(b"\x9a\x9a\xa0")
        status = rig.status()
        assert (status["FS"], status["Ov"], status["A"]) == ("0,14400", "100,100,120", "SF")
        assert rig.sim.outputs[IO_SPINDLE] == pytest.approx(0.6 * 32767, abs=20)
        rig.ok("G91 G0 Z-1", "G4 P0")
        assert rig.outputs & (OUT_FLOOD | OUT_MIST) == OUT_FLOOD
        rig.send(b"\x9e")  # only in a hold
        rig.run(0.01)
        assert rig.tool_on
        rig.send(b"!\x9e")
        rig.run(0.01)
        assert not rig.tool_on
        rig.send("~")
        rig.run(0.01)
        assert rig.tool_on


def test_jogs_leave_the_modes_alone_and_ignore_overrides():
    with ready() as rig:
        modes = rig.ok("$G")
        rig.send(b"\x92" * 5)
        rig.ok("$J=G91 G20 Y1 F120")
        rig.run(0.1)
        assert rig.state() == "Jog" and rig.tool_speed() == pytest.approx(50.8, rel=0.03)
        rig.refused("G0 X0", 9, "jogging")
        rig.ok("$J=X0 Y0 F20000")
        assert rig.wait_idle() == "Idle" and rig.ok("$G") == modes
        assert rig.sim.arm.tool_pose()[:2] == pytest.approx((200, -50), abs=0.05)
        rig.refused("$JJ=G91 E500 F1000", 15)
        rig.refused("$J=G91 X5", 22)
        rig.refused("$J=G1 X5 F100", 16)
        assert rig.state() == "Idle"
        rig.ok("G1 X10 F60")
        rig.refused("$J=G91 X5 F100", 8)


@pytest.mark.parametrize("byte, state", [(CANCEL_JOG, "Idle"), (b"!", "Idle"), (DOOR, "Door:0")])
def test_cancel_drops_every_jog_sent_before_it(byte, state):
    with ready() as rig:
        rig.lines.clear()
        rig.record()
        rig.send("$J=G91 Y450 F30000\n$J=G91 Y-450 F30000\n" * 10)
        rig.run(0.3)
        rig.send(byte)
        assert rig.wait_idle() == state
        rig.assert_braked_on_the_sweep()
        assert sum(line == "ok" or line.startswith("error") for line in rig.lines) == 20
        y = rig.sim.arm.tool_pose()[1]
        rig.send("~")
        rig.run(2.1 if byte == DOOR else 0.01, lambda: "Idle" in rig.report)
        rig.ok("G91 G0 Y1", "G4 P0.1")
        assert rig.sim.arm.tool_pose()[1] == pytest.approx(y + 1, abs=0.05)


@pytest.mark.parametrize("period", [0.025, 0.05])
def test_small_jogs_from_a_held_key_start_at_once_and_become_one_smooth_move(period):
    with ready() as rig:
        speeds = []
        for _ in range(40):
            rig.ok(f"$J=G91 Y{50 * period} F3000")
            speeds.append(rig.tool_speed(period - 0.002))
        assert max(speeds[: round(0.2 / period)]) > 40 and min(speeds[25:]) > 48


def test_joint_jogs_before_and_after_homing():
    with powered_up() as rig:
        start = rig.sim.arm.joints()
        rig.refused("$JJ=G91 S5 F600", 9)
        rig.ok("$X")
        rig.refused("$J=G91 X5 F600", 9)
        rig.refused("$JJ=S5 F600", 9)
        rig.ok("$JJ=G91 S10 F60000")
        rig.run(0.15)
        assert rig.speed() == pytest.approx(rig.settings["shoulder"]["home_seek_speed"], rel=0.05)
        rig.wait_idle()
        assert rig.sim.arm.joints() == pytest.approx((start[0] + 10, *start[1:]), abs=0.05)
        rig.run(0.5)
        rig.locate()
        rig.refused("$JJ=E150 F600", 15, "elbow")
        rig.record()
        rig.ok("$JJ=S0 E-90 Z-10 W45 F600000")
        rig.wait_idle()
        assert rig.stands_still() and not judge(rig.trace(), rig.settings).faults()
        assert rig.sim.arm.tool_pose() == pytest.approx((225, -175, -10, -45), abs=0.05)


def probed(replies):
    pose, tripped = next(line for line in replies if line.startswith("[PRB:"))[5:-1].split(":")
    return float(pose.split(",")[2]), tripped


@pytest.mark.parametrize("machine", [SERVO, STEPPER])
def test_probing_towards_and_away(machine):
    with ready(machine, "sim.probe_height=-7.25") as rig:
        assert probed(rig.ok("G38.2 Z-20 F600")) == (pytest.approx(-7.25, abs=0.03), "1")
        assert rig.status()["Pn"] == "P" and -7.5 < rig.sim.arm.tool_pose()[2] < -7.25
        assert probed(rig.ok("G38.4 Z0 F60")) == (pytest.approx(-7.25, abs=0.03), "1")
        assert probed(rig.ok("$#"))[1] == "1"
        rig.ok("G91 G0 Z1", "G4 P0.1")
        assert rig.sim.arm.tool_pose()[2] == pytest.approx(-6.25, abs=0.06)


def test_failed_probes():
    with ready(SERVO, "sim.probe_height=-7.25") as rig:
        assert probed(rig.ok("G38.3 Z-2 F1200")) == (-2, "0") and rig.state() == "Idle"
        rig.ok("G38.2 Z-4")
        assert rig.alarm()[0] == 5 and rig.state() == "Alarm"
        rig.ok("$X", "G38.5 Z0")
        assert rig.alarm()[0] == 4
        rig.ok("$X", "G0 Z-9")
        assert probed(rig.ok("G38.5 Z-8"))[1] == "0" and rig.homed() == "1111"


def test_a_hold_during_probing_does_not_end_it():
    with ready(SERVO, "sim.probe_height=-7.25") as rig:
        rig.send("G38.2 Z-20 F1200\n")
        rig.run(0.15)
        rig.send("!")
        assert rig.wait_idle() == "Hold:0" and rig.stands_still()
        rig.send("~")
        assert rig.wait_idle() == "Idle"
        assert probed(rig.lines) == (pytest.approx(-7.25, abs=0.03), "1")
