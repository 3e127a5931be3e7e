"""Singular, rounded, unreachable and malformed poses."""

import itertools

import numpy as np
import pytest

from host_tools.machines.load import load_machine
from lib.chains.arms import ARMS, puma560, scara, stanford, yasukawa
from lib.chains.frames import frame
from lib.chains.goal import MalformedPose
from lib.chains.inverse import solve
from lib.chains.solutions import ImpossibleOrientation, NotConverged, Unreachable, nearest

CHAINS = {name: make() for name, make in ARMS.items()} | {"scara": scara(load_machine())}


def worst_error(chain, solutions, pose):
    return max(abs(chain.forward(solution.joints) - pose).max() for solution in solutions)


@pytest.mark.parametrize("name", CHAINS)
def test_poses_at_right_angles_have_solutions(name):
    """These are what people type, and most of them are singular."""
    chain = CHAINS[name]
    for joints in itertools.product((0, 90, -90, 180), repeat=min(5, len(chain.links))):
        pose = chain.forward((*joints, 30)[: len(chain.links)])
        assert worst_error(chain, solve(chain, pose), pose) < 1e-6, joints


@pytest.mark.parametrize("name", CHAINS)
@pytest.mark.parametrize("decimals", [2, 3, 4, 6])
def test_a_typed_pose_is_still_a_pose(name, decimals):
    chain, generator = CHAINS[name], np.random.default_rng(decimals)
    for joints in generator.uniform(-170, 170, (100, len(chain.links))):
        joints[generator.integers(len(joints))] = 0  # often singular, or on the rim
        pose = chain.forward(joints)
        assert worst_error(chain, solve(chain, pose.round(decimals)), pose) < 4 * 10**-decimals


@pytest.mark.parametrize("decimals", [4, 15])
@pytest.mark.parametrize("name", ["puma560", "puma560-floor", "stanford"])
def test_joint_4_keeps_its_angle_at_the_wrist_singularity(name, decimals):
    pose = CHAINS[name].forward([20, -30, 400 if name == "stanford" else 40, 10, 0, 50])
    solutions = solve(CHAINS[name], pose.round(decimals), near=[0, 0, 0, 35, 0, 0])
    (singular,) = [solution for solution in solutions if solution.singular]
    assert singular.joints[3:] == pytest.approx([35, 0, 25], abs=0.01)
    assert "wrist singularity" in singular.singular[0]


def test_joint_1_keeps_its_angle_over_the_base():
    for solution in solve(yasukawa(), frame(0, 0, 400), near=[25, 0, 0, 0, 0]):
        assert solution.joints[0] == pytest.approx(25)
        assert "shoulder singularity" in solution.singular[0]


def test_names_of_the_pumas_usual_pose():
    """Facing +X with the shoulder towards +Y, the upper arm raised and the forearm hanging."""
    joints = [0, -45, 170, 0, 30, 0]
    chosen = nearest(solve(puma560(), puma560().forward(joints)), joints)
    assert chosen.configuration == "lefty, elbow above, no flip"


def test_whole_turns_go_within_the_limits_and_then_near():
    joints = [10, -200, 200, 20, 30, 250]
    solutions = solve(puma560(), puma560().forward(joints), near=[0, 0, 0, 0, 0, 200])
    assert nearest(solutions, joints).joints == pytest.approx(joints)
    assert not all(solution.within_limits for solution in solutions)


def test_nearest_refuses_solutions_beyond_the_limits():
    solutions = solve(stanford(), stanford().forward([0, 90, 2000, 0, 40, 0]))
    with pytest.raises(Unreachable, match="joint limits"):
        nearest(solutions, [0] * 6)


@pytest.mark.parametrize(
    ("name", "pose", "error", "words"),
    [
        ("puma560", frame(2000), Unreachable, "from the shoulder"),
        ("puma560", frame(10, 0, 400), Unreachable, "axis of joint 1"),
        ("stanford", frame(100, 0, 400), Unreachable, "axis of joint 1"),
        ("yasukawa", frame(530.05), Unreachable, "spans"),
        ("yasukawa", frame(300, roll=40), ImpossibleOrientation, "40.000 degrees"),
        ("yasukawa", frame(300, 1, pitch=90), ImpossibleOrientation, "five joints"),
        ("scara", frame(20), Unreachable, "spans"),
        ("scara", frame(300, pitch=0.5), ImpossibleOrientation, "tilted"),
        ("puma560", np.diag([1.01, 1.01, 1.01, 1]), MalformedPose, "not a rotation"),
        ("puma560", np.diag([0, 0, 0, 1]), MalformedPose, "not a rotation"),
        ("puma560", np.diag([1, 1, -1, 1]), MalformedPose, "mirror"),
        ("puma560", frame(300, 200).T, MalformedPose, "last row"),
        ("puma560", frame(np.nan), MalformedPose, "finite"),
        ("puma560", np.eye(3), MalformedPose, "4 rows"),
    ],
)
def test_each_failure_has_its_message(name, pose, error, words):
    with pytest.raises(error, match=words):
        solve(CHAINS[name], pose)


def test_search_reports_a_near_miss_as_failure():
    chain = CHAINS["scara"]
    for pose in (frame(300, pitch=0.1), chain.forward([0, 145.1, 0, 0])):
        with pytest.raises(NotConverged, match="no solution found"):
            solve(chain, pose, numerical=True)
    with pytest.raises(Unreachable):
        solve(chain, frame(900), numerical=True)


@pytest.mark.parametrize("joints", [[10, -30, 40, 20, 0, 10], [0, 0, 0, 0, 0, 0]])
def test_search_reaches_singular_poses(joints):
    pose = puma560().forward(joints)
    solutions = solve(puma560(), pose, near=np.add(joints, 5), numerical=True)
    assert worst_error(puma560(), solutions, pose) < 1e-6
    assert solutions[0].singular


def test_search_stays_on_the_branch_it_starts_from():
    joints = [40, -60, 120, -30, -50, 70]
    (solution,) = solve(puma560(), puma560().forward(joints), np.add(joints, 15), numerical=True)
    assert solution.joints == pytest.approx(joints, abs=1e-5)
    assert not solution.singular
