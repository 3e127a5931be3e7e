"""The lead and the two-mass feedback, on the firmware and the MuJoCo arm."""

import itertools
import math

import numpy as np
import pytest
from flexing import NEAR_THE_SWITCHES, TIMES, homed, record, run_path, springs, time_allowed
from motion_rig import Rig

from host_tools.errors import BadInput
from host_tools.judge import rates, rigid_body_torque
from host_tools.machines import stability
from host_tools.machines.load import load_machine
from host_tools.tuning.springs import expected_leads
from lib.joints import UNITS
from lib.kinematics.springs import Springs
from lib.servo import state
from lib.servo.io import IO_LEAD

ROUGH = [
    "G64 P2 F600000",
    "G0 X380 Y-60",
    *(f"G1 X{378 - 2 * n} Y{-60 + 1.5 * (n % 2)}" for n in range(12)),
    "G1 X300 Y100",
    "G2 X300 Y40 J-30",
    "G1 X250 Y40",
    "M772 P3",
    "G0 X380 Y0",
    "M772 P0.5",
    "G0 X300 Y-150",
]


def machine(name, *changes):
    return load_machine(name, [NEAR_THE_SWITCHES, *changes])


@pytest.fixture(scope="module")
def belts():
    settings = machine("reference-belt")
    with homed(settings) as driver:
        yield driver, settings


def test_the_tool_of_a_belt_arm_stays_on_its_path_and_does_not_ring(belts):
    run = run_path(*belts, "circle", watch=0.2)
    assert run.in_motion < 0.4 and run.after() < 0.2 and run.seconds < time_allowed("circle")


def test_each_motor_leads_by_its_links_torque_over_its_stiffness(belts):
    driver, settings = belts
    trace = run_path(driver, settings, "sweep", watch=0.1).trace
    lead = trace.motors - trace.commanded[:, :2]
    speed, acceleration = rates(trace.t, trace.commanded)
    torque = rigid_body_torque(trace.commanded, speed, acceleration, np.array(0.5), settings)
    on_links = torque - np.radians(acceleration[:, :2]) * (0.03, 0.01)
    assert np.abs(lead - on_links / (15, 6)).max() < 0.12 * np.abs(lead).max()
    assert np.abs(lead - expected_leads(trace, settings))[60:].max() < 0.002
    assert not lead[-1].any()


def test_corners_holds_and_payloads_cost_no_step(belts):
    driver, settings = belts

    def hold_and_resume():
        for byte in "!~!~!~":
            driver.run(0.12)
            driver.send(byte)

    run = record(driver, settings, ROUGH, hold_and_resume, watch=0.2)
    assert run.in_motion < 0.6 and run.after() < 0.3  # a lost step is 0.29 degrees: 2 mm
    assert (np.abs(np.diff(run.trace.motors, axis=0)) * 2000 < (306, 459)).all()


def test_a_geared_arm_follows_and_settles_with_its_masses_off():
    settings = machine("reference-geared", "sim.mass_error=0.05")
    with homed(settings) as driver:
        run = run_path(driver, settings, "sweep", watch=0.3)
    assert run.in_motion < 0.5 and run.after(0.1) < 0.1


def test_a_rigid_machine_gets_none_of_it():
    assert len(Rig(load_machine("reference-servo")).io) < state.ALL_WORDS


def test_the_rigid_gains_would_be_unstable_and_a_bandwidth_is_lowered_by_name(monkeypatch):
    settings = load_machine("reference-geared", ["elbow.bandwidth=40"])
    assert not stability.unstable_joints(settings)
    (note,) = stability.lowered_bandwidths(settings)
    assert note.startswith("elbow.bandwidth is lowered from 40 to 18")
    monkeypatch.setattr(stability, "feedback_limits", lambda *_: (7.0, math.inf))
    with pytest.raises(BadInput, match="shoulder.bandwidth is not stable"):
        load_machine("reference-geared")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("elbow.rotor_inertia=0", "elbow.rotor_inertia"),
        ("elbow.stiffness=0.001", "elbow.stiffness"),
    ],
)
def test_a_spring_that_cannot_be_controlled_is_refused_by_name(change, words):
    with pytest.raises(BadInput, match=words):
        load_machine("reference-geared", [change])


def test_a_motor_with_nothing_to_spare_gets_less_torque_to_carry():
    assert Springs(load_machine("reference-belt")).torque_limit == [12, 5]
    weak = Springs(load_machine("reference-belt", ["shoulder.peak_torque=24"]))
    lead = math.radians(weak.torque_limit[0] / 15)
    assert weak.torque_limit[0] + 0.03 * 4 * lead / (weak.span / 2000) ** 2 <= 12


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "changes", "later", "most"),
    [
        ("reference-belt", [], 0, (0.4, 0.2)),
        ("reference-belt", springs(13.5, 5.4), 0, (2, 1)),
        ("reference-belt", springs(16.5, 6.6), 0, (2, 1)),
        ("reference-geared", ["sim.mass_error=0.05"], 0.1, (0.5, 0.1)),
    ],
)
def test_every_path_meets_its_targets(name, changes, later, most):
    settings = machine(name, *changes)
    with homed(settings) as driver:
        for path in TIMES:
            run = run_path(driver, settings, path)
            assert run.in_motion < most[0] and run.after(later) < most[1], path
            assert run.seconds < time_allowed(path), path


@pytest.mark.slow
@pytest.mark.parametrize(("stiffer", "heavier"), list(itertools.product((0.7, 1.3), (-0.3, 0.3))))
@pytest.mark.parametrize("stated", [(90, 40), (15, 6), (0, 0)])
def test_the_loop_comes_to_rest_in_every_pose_with_everything_30_percent_off(
    stated, stiffer, heavier
):
    changes = [f"shoulder.stiffness={stated[0]}", f"elbow.stiffness={stated[1]}"]
    changes += springs(*(stiffer * np.array(stated if stated[0] else (40, 16))))
    settings = machine(
        "reference-servo", "servo.flexible=true", f"sim.mass_error={heavier}", *changes
    )
    with homed(settings) as driver:
        for payload, elbow in itertools.product((0, 3), (2, 75, 140)):
            lines = [f"M772 P{payload}", f"G770 A{elbow / 5} B{elbow} F3000"]
            run = record(driver, settings, lines, watch=1.5)
            assert run.after(1.3) < max(0.5 * run.in_motion, 0.1), (payload, elbow)


def test_an_emergency_stop_in_full_swing_leaves_no_lead_in_the_position():
    settings = machine("reference-geared")
    with homed(settings) as driver:
        driver.stream(["G0 X300 Y200"])
        driver.wait(lambda: abs(driver.sim.outputs[IO_LEAD]) > 0.03 * UNITS, 2)
        driver.sim.inject("estop")
        driver.run(1.0)
        assert driver.sim.commanded()[:2] == pytest.approx(driver.sim.arm.joints()[:2], abs=0.01)


def test_outputs_switch_where_the_delayed_command_is():
    rig, places = Rig(load_machine("reference-belt")), []
    rig.on_tick = lambda: places.append((rig.servo.line, rig.arm.forward(rig.servo.commanded())[1]))
    rig.run(["G1 Y20 F30000", "G1 Y40"])
    assert next(y for line, y in places if line == 2) == pytest.approx(20, abs=0.3)
