"""G773, and joint moves that follow one another."""

import random

import numpy as np
import pytest
from motion_rig import moves_of
from planned import Planned, machine

from host_tools.judge import tool_pose
from lib.refusal import Refusal

ARM = machine()
PICK = (280.0, -152.5, -25.0, 0.0)
CYCLE = ["G773 X280 Y152.5 Z-25 H25 Q5", "G773 X280 Y-152.5 Z-25 H25 Q5"]


def longest_rest(run):
    """Ticks without any motion, between the first and the last with some."""
    return np.diff(np.flatnonzero(np.diff(run.units, axis=0).any(axis=1))).max() - 1


@pytest.mark.parametrize("runtime", ["unix", "unix-float32"])
def test_the_standard_cycle_is_within_its_time_and_the_limits(runtime):
    run = Planned(ARM, PICK, CYCLE, runtime)
    assert run.seconds <= 0.85 and not run.verdict.faults()
    poses = tool_pose(run.trace.commanded, ARM)
    low = poses[poses[:, 2] < -20]
    assert np.abs(low[:, 0] - 280).max() < 0.002 and np.abs(np.abs(low[:, 1]) - 152.5).max() < 0.002
    assert poses[np.abs(poses[:, 1]) < 40, 2] == pytest.approx(0, abs=1e-3)
    assert poses[:, 2].max() < 1e-3


@pytest.mark.parametrize("seed", range(8))
def test_any_jump_is_one_motion_between_its_ends_and_its_top(seed):
    chance = random.Random(seed)
    end = (chance.uniform(200, 330), chance.uniform(-160, 200), chance.uniform(-90, 10), 40 * seed)
    lift, straight = chance.uniform(2, 35), chance.choice([0, 0.5, 1.5])
    line = "G61.1 G773 X{:.3f} Y{:.3f} Z{:.3f} C{}".format(*end) + f" H{lift:.3f} Q{straight}"
    run = Planned(ARM, PICK, [line])
    poses = tool_pose(run.trace.commanded, ARM)
    assert not run.verdict.faults() and longest_rest(run) == 0
    assert poses[-1] == pytest.approx(end, abs=1e-3)
    assert poses[:, 2].max() == pytest.approx(max(end[2], PICK[2]) + lift, abs=2e-3)
    assert poses[:, 2].min() >= min(end[2], PICK[2]) - 1e-3


def test_the_other_elbow_is_taken_only_when_allowed_and_needed():
    behind = "G773 X-150 Y-300 H10"
    with pytest.raises(Refusal, match="shoulder"):
        list(moves_of(ARM, PICK, [behind]))
    assert list(moves_of(ARM, PICK, [behind + " L1"]))[-1].end[1] < 0
    assert list(moves_of(ARM, PICK, [CYCLE[0] + " L1"]))[-1].end[1] > 0


@pytest.mark.parametrize("words, cause", [("Y0", "needs H"), ("Y0 H76", "lower H"), ("H5", "G773")])
def test_a_bad_jump_is_refused_with_its_cause(words, cause):
    with pytest.raises(Refusal, match=cause):
        list(moves_of(ARM, PICK, ["G773 " + words]))


@pytest.mark.parametrize("distance", [2, 5, 12])
def test_an_output_switches_on_the_way_down(distance):
    moves = list(moves_of(ARM, PICK, [CYCLE[0] + f" M62 P0 D{distance}"]))
    first = next(move for move in moves if move.conditions.outputs)
    assert first.start[2] == pytest.approx(-25 + distance, abs=0.01) and first.start[0] > -20
    plain, cut = (Planned(ARM, PICK, [CYCLE[0] + more]) for more in ("", f" M62 P0 D{distance}"))
    assert not cut.verdict.faults() and cut.seconds == pytest.approx(plain.seconds, abs=0.015)


def test_joint_moves_blend_as_far_as_g64_lets_them():
    lines = ["G770 A-30 B70", "G770 A-10 B90", "G770 A10 B80 Z0", "G770 A40 B75 C30"]
    runs = {mode: Planned(ARM, PICK, [mode, *lines]) for mode in ("G61.1", "G64", "G64 P20")}
    for run in runs.values():
        assert not run.verdict.faults()
        assert run.trace.commanded[-1] == pytest.approx([40, 75, 0, 30], abs=1e-4)
    assert longest_rest(runs["G64"]) == 0
    assert runs["G64 P20"].seconds < 0.85 * runs["G61.1"].seconds
    corner = tool_pose(np.array([[-10.0, 90.0, -25.0, 0.0]]), ARM)[0, :3]
    for mode, most in (("G64", 0.02), ("G64 P20", 20)):
        poses = tool_pose(runs[mode].trace.commanded, ARM)[:, :3]
        assert np.linalg.norm(poses - corner, axis=1).min() <= most
