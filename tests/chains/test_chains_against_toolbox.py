"""lib.chains against Peter Corke's Robotics Toolbox, with the tables typed a second time."""

import numpy as np
import pytest
import roboticstoolbox as rtb
from spatialmath import SE3

from host_tools.machines.load import load_machine
from lib.chains import arms
from lib.chains.chain import Chain, Link
from lib.chains.frames import frame
from lib.chains.inverse import solve

POSES = 1000
SLIDE = None
TABLES = {
    "stanford": [(0, 0, -90), (154, 0, 90), (SLIDE, 0, 0), (0, 0, -90), (0, 0, 90), (0, 0, 0)],
    "yasukawa": [(0, 0, -90), (0, 260, 0), (0, 270, 0), (0, 0, 90), (0, 0, 0)],
    "puma560": [
        (0, 0, -90), (0, 431.8, 0), (149.09, -20.32, 90), (433.07, 0, -90), (0, 0, 90), (0, 0, 0),
    ],
    "puma560-floor": [
        (671.8, 0, 90), (150.05, 431.8, 0), (0, 20.3, -90), (431.8, 0, 90), (0, 0, -90), (0, 0, 0),
    ],
    "scara": [(0, 225, 0), (0, 175, 0), (SLIDE, 0, 0), (0, 0, 0)],
}  # fmt: skip
COUNTS = {"stanford": 4, "yasukawa": 4, "puma560": 8, "puma560-floor": 8, "scara": 2}


def ours(name):
    return arms.scara(load_machine()) if name == "scara" else arms.ARMS[name]()


class Toolbox:
    """The toolbox's arm, in degrees."""

    def __init__(self, table, offsets=None, **frames):
        links = [
            rtb.PrismaticDH(a=a, alpha=np.radians(alpha), theta=np.radians(offset))
            if d is SLIDE
            else rtb.RevoluteDH(d=d, a=a, alpha=np.radians(alpha), offset=np.radians(offset))
            for (d, a, alpha), offset in zip(table, offsets or [0] * len(table))
        ]
        self.robot = rtb.DHRobot(links, **frames)
        self.steps = self.robot.ets()
        self.slides = np.array([d is SLIDE for d, _, _ in table])
        self.units = np.where(self.slides, 1, np.pi / 180)

    def forward(self, joints):
        return self.steps.eval(joints * self.units)

    def samples(self, count, seed):
        joints = np.random.default_rng(seed).uniform(-180, 180, (count, len(self.units)))
        return np.where(self.slides, 3 * joints + 600, joints)


def check_round_trip(chain, toolbox, joints, count):
    pose = toolbox.forward(joints)
    assert abs(chain.forward(joints) - pose).max() < 1e-9
    solutions = solve(chain, pose)
    assert len({solution.configuration for solution in solutions}) == len(solutions) == count
    for solution in solutions:
        error = abs(toolbox.forward(solution.joints) - pose)
        assert error[:3, 3].max() < 1e-6 and error[:3, :3].max() < 1e-9
    differences = np.array([solution.joints for solution in solutions]) - joints
    assert abs((differences + 180) % 360 - 180).max(axis=1).min() < 1e-5


@pytest.mark.parametrize("name", TABLES)
def test_every_solution_of_seeded_poses(name):
    chain, toolbox = ours(name), Toolbox(TABLES[name])
    for joints in toolbox.samples(POSES, seed=1):
        check_round_trip(chain, toolbox, joints, COUNTS[name])


@pytest.mark.parametrize("name", TABLES)
def test_tables_of_the_same_shape_with_frames(name):
    """Other lengths, twists of the other sign, angle offsets, a flange, a base and a tool."""
    generator = np.random.default_rng(2)
    for _ in range(12):
        signs = generator.choice([-1, 1], 6)
        signs[4] = signs[3]
        table = [
            (d and d * generator.uniform(-2, 2), a * generator.uniform(0.5, 2), alpha * int(sign))
            for (d, a, alpha), sign in zip(TABLES[name], signs)
        ]
        table[0], table[-1] = (70, *table[0][1:]), (56, 12, 30)
        offsets = generator.uniform(-90, 90, 6).tolist()
        base, tool, station = generator.uniform(-80, 80, (3, 6))
        links = [
            Link(d or 0, a, alpha, theta=offset, prismatic=d is SLIDE)
            for (d, a, alpha), offset in zip(table, offsets)
        ]
        chain = Chain(links, frame(*base), frame(*tool), frame(*station))
        base, tool, station = (
            SE3(*each[:3]) * SE3.RPY(each[3:], unit="deg") for each in (base, tool, station)
        )
        toolbox = Toolbox(table, offsets, base=station.inv() * base, tool=tool)
        for joints in toolbox.samples(5, seed=3):
            check_round_trip(chain, toolbox, joints, COUNTS[name])


@pytest.mark.parametrize("name", TABLES)
def test_jacobian(name):
    chain, toolbox = ours(name), Toolbox(TABLES[name], tool=SE3(10, 20, 30))
    chain.tool = frame(10, 20, 30)
    for joints in toolbox.samples(POSES, seed=4):
        expected = toolbox.steps.jacob0(joints * toolbox.units) * toolbox.units
        expected[3:] = np.degrees(expected[3:])
        assert abs(chain.jacobian(joints) - expected).max() < 1e-9


def test_shoulder_and_elbow_names_are_the_toolboxs():
    model, chain = rtb.models.DH.Puma560(), arms.puma560_floor()
    pose = model.fkine(np.radians([20, 40, -150, 30, 50, 10]))
    in_mm = pose.A.copy()
    in_mm[:3, 3] *= 1000
    found = {solution.configuration: solution.joints for solution in solve(chain, in_mm)}
    for hand in ("lefty", "righty"):
        for letter, elbow in (("u", "above"), ("d", "below")):
            expected = np.degrees(model.ikine_a(pose, hand[0] + letter + "n").q[:3])
            difference = found[f"{hand}, elbow {elbow}, no flip"][:3] - expected
            assert abs((difference + 180) % 360 - 180).max() < 0.1  # its lengths are rounded


@pytest.mark.parametrize(
    "table",
    [
        [(89, 0, 90), (0, -425, 0), (0, -392, 0), (109, 0, 90), (95, 0, -90), (82, 0, 0)],
        [
            (340, 0, -90),
            (0, 0, 90),
            (400, 0, 90),
            (0, 0, -90),
            (400, 0, -90),
            (0, 0, 90),
            (9, 0, 0),
        ],
        [(100, 50, 60), (SLIDE, 30, -45), (20, 200, 10)],
    ],
    ids=["six", "seven", "three"],
)
def test_search_on_other_tables(table):
    toolbox = Toolbox(table)
    links = [
        Link(d or 0, a, alpha, (100, 900) if d is SLIDE else (-120, 150), prismatic=d is SLIDE)
        for d, a, alpha in table
    ]
    low, high = np.array([link.limits for link in links]).T
    for joints in np.random.default_rng(5).uniform(low, high, (100, len(links))):
        pose = toolbox.forward(joints)
        (solution,) = solve(Chain(links), pose)
        assert (low <= solution.joints).all() and (solution.joints <= high).all()
        assert abs(toolbox.forward(solution.joints) - pose).max() < 1e-6
