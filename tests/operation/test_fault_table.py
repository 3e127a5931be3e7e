"""Each fault comes at full speed with the spindle on; what counts is the arm's true motion."""

import random

import numpy as np
import pytest
from rig import SERVO, STEPPER, SWEEP, SWEEP_END, SWEEP_X, powered_up, ready

from host_tools.link.stream import numbered

BOTH = pytest.mark.parametrize("machine", [SERVO, STEPPER])


def goes_on_without_homing(rig):
    rig.ok("$X", SWEEP, "G4 P0.1")
    return rig.sim.arm.tool_pose()[:2] == pytest.approx((SWEEP_X, SWEEP_END), abs=0.1)


@BOTH
@pytest.mark.parametrize("fault, number", [("estop", 10), ("drive_fault", 17)])
def test_outputs_are_safe_within_two_ticks_even_with_the_main_loop_stalled(machine, fault, number):
    with ready(machine) as rig:
        rig.sweep()
        rig.sim.inject("stall", duration=0.1)
        rig.sim.run(0.001)
        rig.sim.inject(fault)
        rig.sim.run(2 / rig.settings["servo"]["rate"])
        assert rig.all_safe
        assert rig.alarm()[0] == number
        rig.refused("$X", 9)
        rig.refused("$H", 9)
        rig.sim.clear(fault)
        rig.wait(lambda: rig.speed() < 0.01, 10)
        assert rig.all_safe
        if machine == SERVO:  # its encoders counted while it coasted
            assert rig.homed() == "1111" and rig.position_error() < 0.02
        else:
            assert rig.homed() == "0000"


def test_a_servo_arm_goes_on_from_where_an_emergency_stop_left_it():
    with ready() as rig:
        rig.send("G53 G1 Y0 F6000\n")
        rig.run(0.3)
        rig.sim.inject("estop", duration=0.5)
        assert rig.alarm()[0] == 10
        rig.run(0.6)
        assert goes_on_without_homing(rig)


@BOTH
@pytest.mark.parametrize("fault, number", [("stall", 21), ("exception", 22), ("out_of_memory", 22)])
def test_a_failing_main_loop_brakes_on_the_path(machine, fault, number):
    with ready(machine) as rig:
        rig.sweep("G53 G1 Y-200")
        rig.sim.inject(fault, duration=1.0)
        rig.sim.run(0.7)
        assert rig.speed() < 1 and not rig.tool_on and rig.powered
        assert rig.alarm()[0] == number
        assert rig.stands_still()
        rig.assert_kept_to_the_sweep()
        assert goes_on_without_homing(rig)


def test_a_heap_that_stays_full_ends_with_the_drives_off():
    with ready() as rig:
        rig.sweep()
        rig.sim.inject("heap_full", duration=1.0)
        rig.send("?")  # the report needs memory
        rig.sim.run(1.0, lambda: not rig.powered)
        assert rig.speed() < 5 and not rig.tool_on
        rig.assert_kept_to_the_sweep()
        assert rig.alarm()[0] == 22
        rig.reset()
        rig.locate()
        assert goes_on_without_homing(rig)


def test_the_watchdog_ends_a_stall_that_lasts():
    with ready() as rig:
        rig.sweep()
        rig.sim.inject("stall")
        assert rig.sim.run(4, lambda: not rig.powered)
        assert rig.sim.chip.resets == 1 and rig.stands_still()
        assert rig.state() == "Alarm" and rig.homed() == "0000"
        assert any("watchdog restarted" in line for line in rig.reset())
        rig.refused("G0 X0", 9, "alarm 28")
        rig.sim.power_cycle()
        rig.run(0.3)
        assert not any("watchdog" in line for line in rig.reset())


@BOTH
def test_a_stopped_tick_is_noticed_and_the_drives_go_off(machine):
    with ready(machine) as rig:
        rig.sweep()
        rig.sim.inject("tick_stop", duration=0.5)
        assert rig.sim.run(0.02, lambda: rig.all_safe)
        assert rig.alarm()[0] == 23
        rig.refused("$H", 9, "reset")
        rig.run(0.5)
        rig.reset()
        assert rig.homed() == "0000" and rig.all_safe


@BOTH
def test_unplugging_stops_on_the_path_and_a_half_line_never_runs(machine):
    with ready(machine) as rig:
        rig.sweep()
        rig.send("G53 G0 Z-5")  # of Z-50
        rig.sim.run(0.002)
        rig.sim.inject("unplug")
        rig.sim.run(0.02)
        assert not rig.tool_on
        rig.sim.run(0.3)
        rig.assert_braked_on_the_sweep()
        rig.sim.clear("unplug")
        assert rig.state() == "Alarm" and rig.stats()["alarm"] == "24"
        rig.ok("", "$X", "G4 P0.1")
        assert rig.sim.arm.tool_pose()[2] == pytest.approx(0, abs=0.05)
        assert goes_on_without_homing(rig)


@pytest.mark.parametrize("host", ["stops reading", "hangs"])
def test_an_absent_host_leaves_the_arm_at_rest_and_the_tool_off(host):
    with ready(SERVO, "tool.unattended_time=0.5") as rig:
        rig.sweep()
        if host == "hangs":
            rig.polling = False
        else:
            rig.stop_reading()
        assert rig.run(2, lambda: not rig.tool_on)
        assert rig.stands_still()
        rig.assert_kept_to_the_sweep()
        rig.sim.clear("host_stops_reading")
        assert rig.alarm()[0] == 24


def test_a_polling_host_keeps_the_tool_on():
    with ready(SERVO, "tool.unattended_time=0.5") as rig:
        rig.ok("M3 S1000")
        rig.run(1.5)
        assert rig.tool_on


@pytest.mark.parametrize(
    "machine, changes, fault, joint, value",
    [
        (SERVO, (), "obstacle", "shoulder", None),
        (SERVO, (), "encoder_unplugged", "elbow", None),
        (SERVO, (), "encoder_reversed", "shoulder", None),
        (STEPPER, ("shoulder.counts_per_turn=4000",), "obstacle", "shoulder", None),
        (STEPPER, ("shoulder.counts_per_turn=4000",), "lost_steps", "shoulder", 20000),
    ],
)
def test_a_joint_that_does_not_follow_is_named(machine, changes, fault, joint, value):
    with ready(machine, *changes) as rig:
        rig.sweep()
        before = np.abs(rig.sim.arm.velocities())
        rig.sim.inject(fault, joint, value)
        # A rotor that gets no steps coasts along with its command for a while.
        assert rig.sim.run(0.2 if fault == "lost_steps" else 0.05, lambda: not rig.tool_on)
        fastest = before
        while rig.powered:
            assert rig.sim.now() < 2
            rig.sim.run(0.002)
            fastest = np.maximum(fastest, np.abs(rig.sim.arm.velocities()))
        number, sentence = rig.alarm()
        assert number == 20 and joint in sentence
        assert fastest[0] < 1.1 * 300 and fastest[1] < 1.1 * 450
        rig.wait(lambda: rig.speed() < 0.01, 10)
        assert rig.all_safe and rig.homed() == "0000"


@pytest.mark.parametrize("fault", ["encoder_reversed", "encoder_unplugged"])
def test_a_miswired_encoder_gives_no_runaway_at_the_first_move(fault):
    with powered_up() as rig:
        rig.sim.inject(fault, "elbow")
        start = rig.sim.arm.joints()
        rig.send("$HE\n")
        number, sentence = rig.alarm()
        assert number == 20 and "elbow" in sentence
        rig.wait(lambda: rig.speed() < 0.01, 10)
        assert abs(rig.sim.arm.joints()[1] - start[1]) < 30


@pytest.mark.parametrize("machine, homed", [(SERVO, "1111"), (STEPPER, "1011")])
def test_a_limit_switch_stops_the_arm_and_casts_doubt_on_an_open_loop_joint(machine, homed):
    with ready(machine) as rig:
        rig.sweep()
        rig.sim.inject("limit_switch", "elbow")
        number, sentence = rig.alarm()
        assert number == 1 and "elbow" in sentence and not rig.tool_on
        rig.assert_braked_on_the_sweep()
        assert rig.homed() == homed
        before = rig.sim.arm.joints()[1]
        rig.ok("$X", "$JJ=G91 E-2 F600")  # off the switch, which is still closed
        for _ in range(3):  # it bounces as it opens
            rig.sim.clear("limit_switch", "elbow")
            rig.run(0.008)
            rig.sim.inject("limit_switch", "elbow")
            rig.run(0.002)
        rig.sim.clear("limit_switch", "elbow")
        assert rig.wait_idle() == "Idle"
        assert rig.sim.arm.joints()[1] == pytest.approx(before - 2, abs=0.05)
        rig.sim.inject("limit_switch", "elbow")
        assert rig.alarm()[0] == 1


@BOTH
def test_a_reset_in_motion_brakes_and_keeps_the_position(machine):
    with ready(machine) as rig:
        rig.sweep("G53 G0 Z-50", "M0", "G53 G0 Z-20")
        rig.reset()
        assert rig.alarm()[0] == 3 and not rig.tool_on
        rig.assert_braked_on_the_sweep()
        assert goes_on_without_homing(rig)
        assert rig.sim.arm.tool_pose()[2] == pytest.approx(0, abs=0.05)


def test_ctrl_c_brakes_before_it_leaves_for_the_repl():
    with ready() as rig:
        rig.polling = False
        rig.sweep()
        rig.send(b"\r\x03")
        assert rig.sim.run(1, lambda: not rig.powered)
        assert rig.speed() < 5 and rig.all_safe
        rig.assert_kept_to_the_sweep()


def test_no_flipped_bit_of_a_line_with_a_checksum_moves_the_arm():
    line = numbered("G53 G1 X138.9 Y-193.8 F600", 38).encode()
    with ready() as rig:
        rig.polling = False
        rest = rig.sim.commanded()
        for bit in range(8 * len(line)):
            damaged = bytearray(line)
            damaged[bit // 8] ^= 1 << bit % 8
            rig.send(b"~")
            rig.ok(numbered("G90", 37))
            rig.lines.clear()
            rig.send(damaged + b"\n")
            rig.run(0.06)
            assert any(reply.startswith("error:") for reply in rig.lines), damaged
            assert rig.sim.commanded() == rest, damaged
        rig.ok(line, numbered("G4 P0.1", 39))
        assert rig.sim.arm.tool_pose()[:2] == pytest.approx((138.9, -193.8), abs=0.05)


def test_junk_and_endless_lines_get_an_error_each_and_use_no_memory():
    generator = random.Random(7)
    # Line ends and resets apart, so that the replies can be counted.
    alphabet = [byte for byte in range(256) if byte not in b"\r\n\x18"]
    with ready() as rig:
        rest, heap = rig.sim.commanded(), []
        for _ in range(3):
            junk = [b"\0" + bytes(generator.choices(alphabet, k=200)) + b"#" for _ in range(40)]
            assert set(rig.stream(junk)) <= {"error:1", "error:11"}
            rig.refused(b"G1 X1" + b"0" * 50_000, 11, "longer")
            rig.run(0.3)
            heap.append(int(rig.stats()["heap_used"]))
        assert heap[2] - heap[1] < 1000 and rig.sim.commanded() == rest
        assert rig.state() == "Idle" and goes_on_without_homing(rig)


def test_junk_at_full_speed_at_worst_stops_the_arm_on_its_path():
    with ready() as rig:
        rig.sweep()
        rig.send(b"\0" + random.Random(3).randbytes(3000) + b"\n")
        rig.run(1.0)
        rig.assert_kept_to_the_sweep()
        rig.reset()
        assert goes_on_without_homing(rig)
