"""The controller's kinematics, on each interpreter's own floats and array library."""

import math

from seeded import CALIBRATED, SINGLE_PRECISION, Seeded
from support import assert_close, raises, settings

from lib import array_fallback
from lib.arrays import np
from lib.kinematics.arm import Arm, Scalars
from lib.refusal import Refusal

OFFSET = {"geometry.tool_offset": [30.0, -12.0]}
EXTREME = {
    "calibration.base": [-300.0, 500.0, 140.0],
    "calibration.tilt": [0.1, -0.1],
    "calibration.offset": [45.0, -4.0],
    "calibration.ratio": [-0.1, 0.1],
    "calibration.coupling": 0.05,
    "calibration.eccentricity_sin": [3.0, -3.0],
    "calibration.eccentricity_cos": [3.0, 3.0],
}
MACHINES = (
    {},
    OFFSET,
    CALIBRATED,
    EXTREME,
    {"calibration.offset": [0.0, 0.9], "calibration.eccentricity_cos": [0.39, 0.0]},
    {"geometry.upper_arm": 120.0, "geometry.forearm": 200.0},
    {"geometry.upper_arm": 150.0, "geometry.forearm": 150.0},
)
MM = 0.001 if SINGLE_PRECISION else 2e-5
DEGREES = 0.002 if SINGLE_PRECISION else 2e-5


def arms():
    return [Arm(settings(changes=changes)) for changes in MACHINES]


def some_joints(random, side):
    shoulder, elbow, z, wrist = random.point((-130, 30, -100, -360), (130, 140, 50, 360))
    return shoulder, side * elbow, z, wrist


def test_poses_worked_by_hand():
    arm = Arm(settings())
    assert_close(arm.forward((0, 0, 5, 0)), (400, 0, 5, 0), MM)
    assert_close(arm.forward((90, -90, 0, 30)), (175, 225, 0, 30), MM)
    assert_close(arm.inverse((225, 175, -7, 0), 1), (0, 90, -7, -90), DEGREES)
    assert_close(arm.inverse((175, 225, 0, 30), -1), (90, -90, 0, 30), DEGREES)
    assert_close(Arm(settings(changes=OFFSET)).forward((0, 0, 0, 90)), (412, 30, 0, 90), MM)


def test_each_calibration_term_by_hand():
    """Each machine reads the joints given when its links truly stand at 0 and 90 degrees."""
    for key, value, joints, pose in (
        ("offset", [2.0, -1.0], (-2, 91), (225, 175, 0, 90)),
        ("ratio", [0.0, 0.0625], (0, 90 / 1.0625), (225, 175, 0, 90)),
        ("eccentricity_sin", [0.0, 2 / math.sin(math.radians(88))], (0, 88), (225, 175, 0, 90)),
        ("eccentricity_cos", [1 / math.cos(math.radians(1)), 0.0], (-1, 90), (225, 175, 0, 90)),
        ("base", [10.0, 20.0, 90.0], (0, 90), (-165, 245, 0, 180)),
        ("tilt", [0.02, -0.01], (0, 90), (225, 175, 2.75, 90)),
        ("coupling", 0.1, (90, 81), (-175, 225, 0, 180)),
    ):
        arm = Arm(settings(changes={"calibration." + key: value}))
        assert_close(arm.forward(joints + (0, 0)), pose, MM)
        assert_close(arm.inverse(pose, 1), joints + (0, 0), DEGREES)


def test_round_trips_on_both_sides():
    random = Seeded(1)
    for arm in arms():
        for side in (1, -1) * 100:
            joints = some_joints(random, side)
            assert_close(arm.inverse(arm.forward(joints), side, joints[0]), joints, DEGREES)


def test_rates_are_those_of_the_joints():
    random = Seeded(2)
    for arm in arms():
        for side in (1, -1) * 20:
            joints, wanted = some_joints(random, side), random.point((-1,) * 4, (1,) * 4)
            ahead, behind = (
                arm.forward([joint + by * rate for joint, rate in zip(joints, wanted)])
                for by in (0.25, -0.25)
            )
            rate = [2 * (one - other) for one, other in zip(ahead, behind)]
            found = arm.solve(arm.forward(joints), rate, side, joints[0], Scalars)[1]
            assert_close(found, wanted, 0.002)


def check_batches(library):
    random = Seeded(3)
    for arm in arms():
        for side in (1, -1):
            poses = [arm.forward(some_joints(random, side)) for _ in range(24)]
            rates = [random.point((-1,) * 4, (1,) * 4) for _ in poses]
            columns = [
                [library.array(list(each)) for each in zip(*rows)] for rows in (poses, rates)
            ]
            batch = arm.solve(columns[0], columns[1], side, 0.0, library)
            for row in range(len(poses)):
                alone = arm.solve(poses[row], rates[row], side, 0.0, Scalars)
                assert_close([[each[row] for each in part] for part in batch], alone, DEGREES / 4)


def test_a_batch_gives_what_single_poses_give():
    check_batches(np)


def test_so_does_the_fallback():
    check_batches(array_fallback)


def test_near_full_stretch_the_tool_is_right_and_the_elbow_steady():
    arm = Arm(settings())
    for bearing in range(-120, 121, 7):
        elbows = []
        for short in (0.0, 0.0001, 0.001, 0.003, 0.01, 0.1, 1.0):
            angle = math.radians(bearing)
            pose = ((400 - short) * math.cos(angle), (400 - short) * math.sin(angle), 0.0, 0.0)
            joints, rates = arm.solve(pose, (1.0, 0.0, 0.0, 0.0), 1, 0.0, Scalars)
            assert_close(arm.forward(joints), pose, 0.0005)
            assert all(abs(rate) < 400 for rate in rates)
            elbows.append(joints[1])
        assert elbows == sorted(elbows)
        assert_close(elbows[0], 0.1155, 0.0001)  # the same at every bearing: no jitter


def test_no_joint_jumps_by_a_turn():
    """The shoulder goes two turns round, through the back, where arctan2 wraps."""
    for arm in arms():
        for side in (1, -1):
            shoulder = -360.0
            for start in range(-360, 360, 120):
                wanted = [(start + step, side * 70.0, 0.0, 10.0) for step in range(0, 121, 5)]
                columns = [np.array(list(each)) for each in zip(*map(arm.forward, wanted))]
                joints = arm.solve(columns, None, side, shoulder, np)[0]
                assert_close(list(zip(*joints)), wanted, DEGREES)
                shoulder = joints[0][-1]


def test_out_of_reach_is_refused_with_the_distance():
    arm = Arm(settings())
    assert_close(arm.forward(arm.inverse((0.0, 400.001, 0.0, 0.0), 1)), (0, 400, 0, 0), 0.001)
    for x, words in ((400.01, "400.010 mm from the shoulder"), (49.9, "reaches 50 to 400")):
        with raises(Refusal) as caught:
            arm.inverse((x, 0.0, 0.0, 0.0), 1)
        assert caught.value.code == 15 and words in caught.value.message
