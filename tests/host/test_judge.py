"""The judge, on motions whose figures are known in closed form."""

import tomllib
from pathlib import Path

import mujoco
import numpy as np
import pytest

import host_tools
from host_tools.judge import judge, motion_time, rigid_body_torque, tool_pose
from host_tools.path_distance import ProgrammedPath
from host_tools.trace import Trace, TraceSpool
from lib.motion.moves import Arc, Conditions, Dwell, JointMove, Line

SETTINGS = tomllib.loads(
    (Path(host_tools.__file__).parent / "machines/reference-servo.toml").read_text()
)
PLAIN = Conditions(1, 0.0, 0.5)


def swing(joint, size, seconds, rest=0.0):
    """One joint moves by `size` along half a cosine, after resting."""
    t = np.arange(round((rest + seconds + 0.1) * 2000)) / 2000
    joints = np.tile([0.0, 90.0, 0.0, 0.0], (len(t), 1))
    joints[:, joint] += size / 2 * (1 - np.cos(np.pi * np.clip((t - rest) / seconds, 0, 1)))
    return Trace(t, joints, joints.copy(), np.ones(len(t)))


def test_velocity_and_acceleration_are_shares_of_the_limits():
    verdict = judge(swing(2, -80, 1.0), SETTINGS)
    assert verdict.shares["z", "velocity"].value == pytest.approx(40 * np.pi / 600, rel=1e-3)
    assert verdict.shares["z", "acceleration"].value == pytest.approx(40 * np.pi**2 / 8000, 2e-3)
    assert verdict.tool_speed.t == pytest.approx(0.5)
    assert verdict.faults() == []


def test_rows_missing_from_a_capture_are_no_jolt():
    capture = swing(2, -80, 0.5)[::20]
    whole = judge(capture, SETTINGS).shares["z", "acceleration"].value
    with_gap = capture[np.r_[:5, 13 : len(capture)]]
    assert judge(with_gap, SETTINGS).shares["z", "acceleration"].value == pytest.approx(whole)
    assert (capture.missed_s(), with_gap.missed_s()) == (0, pytest.approx(0.08))


def test_a_passed_limit_is_named():
    assert [text[:10] for text in judge(swing(2, -100, 0.25), SETTINGS).faults()] == ["z velocity"]


def test_torque_agrees_with_mujoco():
    model = mujoco.MjModel.from_xml_string("""<mujoco><worldbody><body>
        <joint armature="0.03"/><inertial pos=".11 0 0" mass="1.6" diaginertia=".009 .009 .009"/>
        <body pos=".225 0 0"><joint armature="0.01"/>
          <inertial pos=".1 0 0" mass="2" diaginertia=".008 .008 .008"/>
          <body pos=".175 0 0"><inertial pos="0 0 0" mass="1.5" diaginertia="1e-12 1e-12 1e-12"/>
        </body></body></body></worldbody></mujoco>""")
    data = mujoco.MjData(model)
    for state in np.random.default_rng(1).uniform(-1, 1, (20, 3, 1, 2)) * [
        [[140]],
        [[300]],
        [[2e3]],
    ]:
        data.qpos, data.qvel, data.qacc = np.radians(state[:, 0])
        mujoco.mj_inverse(model, data)
        ours = rigid_body_torque(*state, np.array([1.5]), SETTINGS)[0]
        assert ours == pytest.approx(data.qfrc_inverse, abs=1e-6)


def test_path_error_is_the_distance_to_an_arc_or_its_chord():
    trace = swing(0, 20, 1.0)
    start, end = (tuple(pose) for pose in tool_pose(trace.commanded[[0, -1]], SETTINGS))
    arc = Arc(start, end, 1.0, PLAIN, 1, (0, 1), (-225.0, -175.0), np.radians(20))
    assert judge(trace, SETTINGS, [arc]).path_error.value < 1e-4
    chord = judge(trace, SETTINGS, [Line(start, end, 1.0, PLAIN, 1)])
    assert chord.path_error.value == pytest.approx(np.hypot(225, 175) * (1 - np.cos(np.pi / 18)))
    assert "off its path" in chord.faults()[0]


def test_joint_moves_have_no_path_to_leave():
    elsewhere = Line((300, 0, 0, 0), (310, 0, 0, 0), 1.0, PLAIN, 2)
    moves = [JointMove((20, 90, 0, 0), 0.0, PLAIN, 1), elsewhere]
    assert judge(swing(0, 20, 1.0), SETTINGS, moves).path_error.value == 0


def test_crowded_chords_do_not_hide_the_nearest():
    crowd = [Line((x, 0.1, 0, 0), (x + 0.01, 0.1, 0, 0), 1, PLAIN, 1) for x in np.arange(20) / 100]
    path = ProgrammedPath([Line((0, 0, 0, 0), (2, 0, 0, 0), 1.0, PLAIN, 1), *crowd])
    assert path.distances(np.array([[0.1, 0.01, 0.0]]))[0] == pytest.approx(0.01)


def test_motion_time_starts_after_the_opening_dwell():
    trace = swing(0, 20, 0.4, rest=0.7)
    trace.commanded[:400, 2] = np.linspace(5, 0, 400)
    assert motion_time(trace) == pytest.approx(1.1, abs=2e-3)
    assert judge(trace, SETTINGS, [Dwell(0.5, PLAIN, 1)]).motion_time == pytest.approx(0.4, 3e-3)


def test_a_spike_between_two_chunks_is_found():
    trace = swing(0, 1, 60.0)
    trace.actual[100_000, 2] += 0.25
    trace.commanded[99_995:, 3] += 2.0
    verdict = judge(trace, SETTINGS)
    assert (verdict.following_error.value, verdict.following_error.t) == (0.25, 50.0)
    assert verdict.shares["wrist", "acceleration"].value == pytest.approx(2e4 / 12000)


def test_csv_keeps_the_interpolator_resolution(tmp_path):
    units = np.random.default_rng(2).integers(-(360 << 20), 360 << 20, (50, 8))
    spool = TraceSpool()
    spool.add(np.column_stack([7 + np.arange(50) / 2000, units / 2**20, np.arange(50)]))
    spool.finish().write_csv(tmp_path / "trace.csv")
    trace = Trace.read_csv(tmp_path / "trace.csv")
    assert trace.t[:2].tolist() == [0, 0.0005]
    assert (np.round(trace.commanded * 2**20) == units[:, :4]).all()
