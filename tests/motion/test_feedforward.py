"""The servo loop's integer torques, and how the simulated arm follows them."""

import numpy as np
import pytest
from following import following_error
from motion_rig import Rig
from planned import machine

from host_tools.judge import limits
from host_tools.sim.mechanics import Mechanics
from lib.joints import JOINT_NAMES, UNITS
from lib.servo import io, state
from lib.servo.arm_torque import add_arm_torques
from lib.servo.feedback import regulate

RATE = 2000
SWING = ["G0 X280 Y-150 Z-25", "G61 F600000", "G1 Y150 Z0", "G1 X150 Y200", "G1 X398 Y0"]


def torques(rig, position, velocity, acceleration, error=(0, 0, 0, 0)):
    """N m or N, for an arm that is in that state while they act."""
    words = rig.io
    for joint in range(4):
        speed = round(velocity[joint] * UNITS / RATE)
        gain = round(acceleration[joint] * UNITS / RATE**2)
        words[io.IO_COMMAND + joint] = round(position[joint] * UNITS - 1.5 * speed)
        words[state.NOW + joint] = words[state.MOVED + joint] = 0
        words[state.NEXT + joint] = speed - gain
        words[state.LATER + joint] = speed
        words[state.INCOMING + joint] = speed + gain
        words[state.ERROR + joint] = round(error[joint] * UNITS)
        words[state.ERROR_SUM + joint] = 0
    regulate(words)
    add_arm_torques(words)
    peaks = [rig.settings[name]["peak_torque"] for name in JOINT_NAMES]
    return np.array(words[state.TORQUE : state.TORQUE + 4]) / 32767 * peaks


@pytest.mark.parametrize("payload, forearm", [(0, 175), (0.5, 175), (3, 175), (2, 250)])
def test_the_integer_torques_agree_with_mujoco(payload, forearm):
    settings = machine("reference-servo", dynamics__payload=payload, geometry__forearm=forearm)
    rig, mujoco = Rig(settings), Mechanics(settings)
    most = np.array([12, 5, 60, 0.5])  # z and the wrist have no limit: half their drives' peak
    chance, compared = np.random.default_rng(1), 0
    while compared < 300:
        position = chance.uniform(-1, 1, 4) * [130, 145, 50, 360]
        velocity = chance.uniform(0.01, 1, 4) * chance.choice([-1, 1], 4)
        velocity *= limits(settings, "velocity")
        acceleration = chance.uniform(-1, 1, 4) * limits(settings, "acceleration")
        true = np.array(mujoco.inverse_dynamics(position, velocity, acceleration, friction=True))
        if (np.abs(true[:2]) <= 1.5 * most[:2]).all():
            compared += 1
            assert (abs(torques(rig, position, velocity, acceleration) - true) <= 0.01 * most).all()


@pytest.mark.parametrize("payload", [0, 3])
@pytest.mark.parametrize("elbow", [0, 90, 145, -120])
def test_the_loop_is_as_stiff_in_every_pose(payload, elbow):
    settings = machine("reference-servo", dynamics__payload=payload)
    rig, mujoco = Rig(settings), Mechanics(settings)
    position, still, error = [0, elbow, 0, 0], np.zeros(4), np.array([0.02, -0.03, 0.05, 0.1])
    weight = np.array(mujoco.inverse_dynamics(position, still, still))
    inertia = np.array([mujoco.inverse_dynamics(position, still, unit) for unit in np.eye(4)])
    pushed = torques(rig, position, still, still, error) - weight
    acceleration = np.linalg.solve((inertia - weight).T, pushed)
    assert acceleration == pytest.approx(3 * (2 * np.pi * 17) ** 2 * error, rel=0.03)


def test_each_kind_of_feedforward_follows_closer():
    none, single, coupled = (
        following_error(SWING, servo__feedforward=mode, sim__mass_error=0.05).max()
        for mode in ("none", "single", "coupled")
    )
    assert coupled <= min(0.1, none / 8, single / 3) and single < none


@pytest.mark.parametrize("mass_error", [-0.3, 0.3])
def test_the_gains_are_stable_with_masses_far_off(mass_error):
    error = following_error([*SWING, "G4 P0.5"], sim__mass_error=mass_error)
    assert error.max() < 0.4 and error[-400:].max() < 0.01


def test_three_phase_motors_follow_as_closely():
    assert following_error(SWING, "examples/machines/three-phase.toml").max() < 0.1
