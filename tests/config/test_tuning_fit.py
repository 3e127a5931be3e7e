"""The parts of tuning that need no firmware. Torques come from MuJoCo's inverse dynamics."""

import math

import mujoco
import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from host_tools.errors import Failure
from host_tools.judge import judge
from host_tools.machines.load import load_machine
from host_tools.sim.model import describe
from host_tools.sim.options import true_machine
from host_tools.trace import Trace
from host_tools.tuning import excitation, loop, model
from host_tools.tuning.proposal import propose
from lib.joints import JOINT_NAMES

PERIOD, TICK = 0.004, 0.0005


def machine(*overrides):
    return load_machine("reference-servo", overrides)


def capture_of(settings, delay=1.5 * TICK):
    """What a board would capture if the true arm followed the test motion exactly."""
    true, motion = true_machine(settings), excitation.plan(settings)
    path = CubicSpline(np.arange(len(motion.joints)) * motion.period, motion.joints)
    t = np.arange(0, motion.seconds, PERIOD)
    felt = t + delay - (PERIOD - TICK) / 2  # a row holds the mean torque since the row before
    position, velocity, acceleration = (path(felt, order) * model.TO_SI for order in range(3))
    arm = mujoco.MjModel.from_xml_string(describe(true))
    arm.opt.disableflags |= int(mujoco.mjtDisableBit.mjDSBL_CONSTRAINT)
    data = mujoco.MjData(arm)
    torque = np.sign(velocity) * [true[name]["coulomb_friction"] for name in JOINT_NAMES]
    for row in range(len(t)):
        data.qpos, data.qvel, data.qacc = position[row], velocity[row], acceleration[row]
        mujoco.mj_inverse(arm, data)
        torque[row] += data.qfrc_inverse
    at_motors = np.linalg.solve(model.belts(settings).T, torque.T).T
    return Trace(t, path(t), path(t), torque=at_motors)


def assert_finds_the_true_arm(capture, settings):
    proposal = propose(capture, settings)
    assert model.lumped(proposal.after) == pytest.approx(
        model.lumped(true_machine(settings)), rel=0.02
    )
    return proposal


@pytest.mark.parametrize(
    "overrides",
    [
        ["sim.mass_error=0.3"],
        ["sim.mass_error=-0.3", "geometry.elbow=left", "geometry.upper_arm=300"],
        ["sim.mass_error=-0.3", "dynamics.payload=2"],
        ["sim.mass_error=0.3", "coupling.shoulder_to_elbow=1", "coupling.wrist_to_z=0.04"],
        ["sim.mass_error=0.3", "shoulder.max_velocity=30", "elbow.max_velocity=45"],
        ["elbow.coulomb_friction=0", "sim.true.elbow.coulomb_friction=0.5"],
    ],
    ids=" ".join,
)
def test_the_fit_finds_inertia_coupling_and_friction(overrides):
    settings = machine(*overrides)
    assert_finds_the_true_arm(capture_of(settings), settings)


def test_rows_lost_on_the_link_do_no_harm():
    settings = machine("sim.mass_error=0.3")
    capture = capture_of(settings)
    assert_finds_the_true_arm(capture[np.arange(len(capture)) % 400 > 30], settings)


def test_a_slow_drive_is_measured_and_gets_a_lower_bandwidth():
    settings = machine()
    proposal = assert_finds_the_true_arm(capture_of(settings, delay=0.003), settings)
    assert proposal.fit.delay == pytest.approx(0.003, abs=0.0002)
    assert proposal.changes["shoulder.bandwidth"] < 10
    assert "phase margin" in proposal.notes[0]


def test_the_chosen_bandwidth_sets_the_gains_from_the_fitted_inertia():
    settings = machine("sim.mass_error=0.3")
    proposal = propose(capture_of(settings), settings, bandwidth=10)
    assert [proposal.after[name]["bandwidth"] for name in JOINT_NAMES] == [10] * 4
    gains = proposal.loops["z"]
    poles = np.roots([1.3 * (1.2 + 0.3 + 0.5), gains.kd, gains.kp, gains.ki])
    assert poles.real.mean() == pytest.approx(-math.tau * 10, rel=0.01)
    assert np.abs(poles) == pytest.approx([math.tau * 10] * 3, rel=0.2)


def test_a_coarse_encoder_limits_the_bandwidth():
    fine, coarse = machine(), machine("shoulder.counts_per_turn=1000")
    assert loop.highest_bandwidth(coarse, 0, 0.00075) < loop.highest_bandwidth(fine, 0, 0.00075) / 2


def test_the_phase_margin_is_the_textbooks_for_a_fast_tick():
    # Three poles at -w give 71.25 degrees, at a crossover of 3.055 w.
    assert loop.phase_margin(1, 5000, 0) == pytest.approx(71.25, abs=0.6)
    lost = math.degrees(3.055 * math.tau * 0.01)
    assert loop.phase_margin(1, 5000, 0.01) == pytest.approx(71.25 - lost, abs=0.6)


def test_the_keys_of_steppers_are_left_alone():
    settings = machine("sim.mass_error=0.3", "z.drive=stepper", "wrist.drive=stepper")
    changed = propose(capture_of(settings), settings).changes
    assert "shoulder.rotor_inertia" in changed
    assert not [name for name in changed if name.startswith(("z.", "wrist.", "dynamics.quill"))]


def test_torque_that_the_motion_does_not_explain_is_refused():
    settings = machine()
    capture = capture_of(settings)
    capture.torque[:, 1] += 0.5 * np.sin(23 * capture.t)
    with pytest.raises(Failure, match="of the elbow's torque does not follow"):
        propose(capture, settings)


def test_a_joint_that_stood_still_is_named():
    settings = machine()
    capture = capture_of(settings)
    capture.actual[:, 2] = 5.0
    with pytest.raises(Failure, match="z hardly moved"):
        propose(capture, settings)


@pytest.mark.parametrize(
    "overrides",
    [
        [],
        ["geometry.upper_arm=120", "geometry.forearm=100", "geometry.elbow=left"],
        ["homing.park=[399, 0, 50, 0]", "dynamics.payload=2"],
        ["shoulder.travel=[0, 40]", "wrist.travel=[-20, 20]", "z.max_velocity=20"],
        ["geometry.tool_offset=[60, 20]", "calibration.offset=[1, -2]"],
    ],
    ids=" ".join,
)
def test_the_test_motion_is_short_gentle_and_within_travel(overrides):
    settings = machine(*overrides)
    motion = excitation.plan(settings, effort=0.3)
    assert motion.seconds < 30
    one_pass = motion.joints[: len(motion.joints) // 2]
    path = CubicSpline(np.arange(len(one_pass)) * motion.period, one_pass)
    t = np.arange(0, path.x[-1], 0.005)
    assert judge(Trace(t, path(t), path(t)), settings).worst_share < 0.36
    low, high = np.array([settings[name]["travel"] for name in JOINT_NAMES]).T
    assert ((low < motion.joints) & (motion.joints < high)).all()
    assert motion.joints[:, 2].min() >= min(settings["homing"]["park"][2], high[2] - 35)
