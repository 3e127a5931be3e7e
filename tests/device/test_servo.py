"""The tick's behaviour, on every interpreter."""

import gc
import struct
import sys

from motion_rig import Rig
from support import assert_close, raises, settings, skip

from lib.joints import UNITS
from lib.servo import gains, io, servo as faults, state

FAR = ["G1 X265 Y120 Z-30 F600000"]
BELTS = {
    "coupling.shoulder_to_elbow": 1 / 3,
    "coupling.shoulder_to_wrist": -1.0,
    "coupling.elbow_to_wrist": 0.5,
    "coupling.wrist_to_z": 0.01,
}


def moving(name="reference-servo", lines=FAR, changes=None):
    rig = Rig(settings(name, changes))
    rig.queue(lines)
    rig.tick(150)
    assert not rig.servo.at_rest
    return rig


def ticks_to_rest(rig):
    ticks = 0
    while not rig.servo.at_rest:
        rig.tick()
        ticks += 1
    return ticks


def test_the_tick_allocates_nothing():
    if sys.implementation.name != "micropython":
        skip("only MicroPython can lock its heap")
    if sys.platform == "webassembly":
        skip("interpreted, large integers and call frames live on the heap")
    import micropython

    changes = dict(BELTS)
    changes.update({"elbow.backlash": 0.1, "z.drive": "stepper", "z.steps_per_turn": 3200})
    for key, value in (("drive", "three-phase"), ("pole_pairs", 4), ("torque_constant", 0.08)):
        changes["shoulder." + key] = value
    for key, value in (("resistance", 0.6), ("supply_voltage", 48.0), ("voltage_limit", 20.0)):
        changes["shoulder." + key] = value
    rig = Rig(settings("reference-servo", changes))
    rig.io[state.FREE] = 0  # as if aligned
    rig.queue(["M3 S100", "M772 P1"] + FAR)
    rig.servo.start_capture(1)
    rig.servo.watch(io.IN_PROBE, 0)
    tick, words, start = rig.servo.tick, rig.io, rig.position()
    gc.collect()
    micropython.heap_lock()
    try:
        for count in range(1500):
            if count == 1200:
                words[io.IO_INPUTS] = io.IN_PROBE | io.IN_ESTOP
            tick()
    finally:
        micropython.heap_unlock()
    assert words[io.IO_TICKS] == 1500 and rig.position() != start
    assert rig.servo.fault[0] == faults.FAULT_ESTOP and rig.servo.latched


def test_steps_follow_the_belts_and_come_back_to_zero():
    changes = dict(BELTS)
    changes["elbow.reverse_motor"] = True
    rig = Rig(settings("reference-stepper", changes))
    before = rig.servo.commanded()
    rig.run(["G0 X200 Y150 Z-20 C70"])
    s, e, z, w = (b - a for a, b in zip(before, rig.servo.commanded()))
    motors = (s / 14.4, -(e + s / 3) / 20, (z + 0.01 * w) / 40, (w - s + 0.5 * e) / 72)
    assert_close(rig.steps, [3200 * turns for turns in motors], 0.51)
    rig.start = (200.0, 150.0, -20.0, 70.0)
    rig.run(["G0 X265 Y0 Z0 C0"])
    assert rig.steps == [0, 0, 0, 0]


def test_encoder_counts_may_wrap():
    rig = Rig(settings(changes={"shoulder.reverse_encoder": True}))
    rig.servo.disable()
    rig.encoders = []
    rig.io[io.IO_COUNTS] = rig.io[state.COUNT] = 0x7FFFFF00
    start = rig.servo.commanded()[0]
    rig.io[io.IO_COUNTS] = -0x7FFFFF00
    rig.tick()
    assert_close(rig.servo.commanded()[0] - start, -512 * 7.2 / 16384, 1e-5)


def test_outputs_change_where_the_program_says():
    rig = Rig(settings())
    seen = []

    def watch():
        if rig.io[io.IO_OUTPUTS] and not seen:
            seen.append(rig.arm.forward(rig.servo.commanded()))
            seen.append(rig.servo.tool_speed(rig.arm))

    rig.on_tick = watch
    rig.run(["G1 Y10 F6000", "M62 P1", "G1 Y20"])
    assert_close(seen[0][1], 10.0, 0.051)  # one tick at 100 mm/s
    assert_close(seen[1], 100.0, 0.5)
    assert rig.io[io.IO_OUTPUTS] == io.OUT_DIGITAL << 1


def test_a_payload_takes_effect_between_its_moves():
    rig = Rig(settings())
    places = []

    def watch():
        if rig.io[io.IO_PAYLOAD] == 2000 and not places:
            places.append(rig.arm.forward(rig.servo.commanded())[1])

    rig.on_tick = watch
    light = rig.io[state.INERTIA]
    rig.run(["G0 Y10", "M772 P2", "G0 Y20"])
    assert_close(places, [10.0], 0.001)
    assert rig.io[state.INERTIA] > 1.4 * light


def test_a_hold_brakes_and_the_move_goes_on_to_its_end():
    rig = moving()
    rig.servo.hold()
    assert 50 < ticks_to_rest(rig) < 250
    held = rig.position()
    rig.tick(50)
    assert rig.position() == held and not rig.planner.idle
    rig.servo.resume()
    while not rig.planner.idle:
        rig.tick()
    assert_close(rig.arm.forward(rig.servo.commanded()), (265, 120, -30, 0), 2e-4)


def test_a_watched_input_latches_the_position_and_holds():
    rig = moving()
    rig.servo.watch(io.IN_PROBE, 0)
    rig.tick(5)
    assert rig.servo.latched is None
    there = rig.servo.measured()
    rig.io[io.IO_INPUTS] = io.IN_PROBE
    ticks_to_rest(rig)
    assert rig.servo.latched == there != rig.servo.commanded()
    rig.servo.discard()
    assert rig.planner.idle


def test_an_emergency_stop_cuts_everything_in_the_same_tick():
    rig = moving(lines=["M3 S1000", "M64 P0", "M280 S90"] + FAR)
    assert rig.io[io.IO_OUTPUTS] and rig.io[io.IO_PEN] and rig.io[io.IO_TORQUE]
    rig.io[io.IO_INPUTS] = io.IN_ESTOP
    rig.tick()
    assert not any(rig.io[io.IO_ENABLE : io.IO_PEN + 1])
    ticks_to_rest(rig)
    rig.io[io.IO_INPUTS] = 0
    rig.servo.discard()
    rig.servo.clear_fault()
    rig.tick(5)
    assert not any(rig.io[io.IO_ENABLE : io.IO_PEN + 1]) and not rig.servo.fault


def test_a_stalled_main_loop_brakes_the_arm_and_keeps_the_gripper():
    rig = moving(lines=["M3 S1000", "M64 P0", "G1 Y100 F6000"])
    rig.alive = False
    rig.tick(600)
    assert rig.servo.fault[0] == faults.FAULT_STALL and rig.servo.at_rest and rig.servo.enabled
    assert rig.io[io.IO_OUTPUTS] == io.OUT_DIGITAL and not rig.io[io.IO_SPINDLE]


def test_an_idle_arm_needs_no_heartbeat():
    rig = Rig(settings())
    rig.alive = False
    rig.tick(600)
    assert not rig.servo.fault


def test_a_silent_encoder_is_a_following_error_of_its_joint():
    rig = moving()
    rig.encoders.remove(0)
    ticks_to_rest(rig)
    rig.tick()
    assert rig.servo.fault == (faults.FAULT_FOLLOWING, 0) and not rig.servo.enabled


def test_the_integrator_does_not_wind_up():
    rig = Rig(settings())
    rig.encoders = []
    for count in range(1, 4001):  # pushed slowly aside by 0.88 degrees, and held there
        rig.io[io.IO_COUNTS] = -min(count, 2000)
        rig.tick()
    assert rig.io[io.IO_TORQUE] == 32767
    for count in range(2000, -300, -5):
        rig.io[io.IO_COUNTS] = -count
        rig.tick()
    assert rig.io[io.IO_TORQUE] < 0 and not rig.servo.fault


def test_backlash_is_taken_up_within_the_limits():
    rig = Rig(settings("reference-stepper", {"z.backlash": 0.5}))
    pushes = [0]
    rig.on_tick = lambda: pushes.append(rig.io[state.PUSH + 2])
    rig.run(["G0 Z-60"])
    assert rig.steps[2] == -60.25 * 80
    rig.start = (265.0, 0.0, -60.0, 0.0)
    rig.run(["G0 Z0"])
    assert rig.steps[2] == 0.25 * 80 and rig.servo.commanded()[2] == 0.0
    assert max(map(abs, pushes)) * 2000 / UNITS <= 600 * 1.002
    gained = max(abs(b - a) for a, b in zip(pushes, pushes[20:]))
    assert 7000 < gained * 2000 / UNITS / 0.01 <= 8000 * 1.02


def test_a_capture_has_a_row_for_every_nth_tick():
    rig = moving()
    rig.servo.start_capture(4)
    rig.tick(12)
    data = rig.servo.read_capture()
    words = struct.unpack("<%di" % (len(data) // 4), data)
    assert len(words) == 3 * io.CAPTURE_WORDS and words[io.CAPTURE_WORDS] - words[0] == 4
    last = words[-io.CAPTURE_WORDS :]
    assert list(last[1:5]) == rig.position() and last[13] == 1
    assert_close([word / UNITS for word in last[5:9]], rig.servo.measured(), 1e-4)


def test_limits_that_would_overflow_are_refused_by_name():
    for key, value in (
        ("wrist.max_velocity", 19000.0),
        ("shoulder.counts_per_turn", 1 << 20),
        ("z.bandwidth", 0.5),
        ("servo.rate", 9000),
    ):
        with raises(ValueError, key):
            gains.check(settings(changes={key: value}))
