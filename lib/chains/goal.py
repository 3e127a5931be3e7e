"""A pose to reach: checked, made exactly rigid, and with the slack that its digits leave."""

from math import isfinite

from lib.chains.frames import SINGLE_PRECISION, np
from lib.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Sequence

    from lib.chains.frames import Matrix

# What the arithmetic alone may cost, in mm and radians.
LEAST_LENGTH_SLACK = 2e-3 if SINGLE_PRECISION else 1e-7
LEAST_ANGLE_SLACK = 5e-5 if SINGLE_PRECISION else 1e-7

_COARSEST_STEP = 0.01  # 0.7 or 300 is taken as meant, not as rounded
_EXACT = 1e-6 if SINGLE_PRECISION else 1e-12
_FARTHEST = 1e9  # mm; squares stay within float32
_SHORT_LINK = 100.0  # mm; turns a doubt in position into one in angle


class MalformedPose(ValueError):  # noqa: N818
    """The matrix is not a rigid transform."""


class Goal:
    """`pose` is the nearest rigid transform to 4 rows of 4 numbers.

    A pose that was typed, or printed and pasted, may lie just beyond the rim or just off a
    singularity. `length_slack` (mm) and `angle_slack` (radians) say how far rounding can explain.
    """

    def __init__(self, rows: "Matrix") -> None:
        pose = _matrix(rows)
        given = pose[:3, :3].copy()
        rotation = _nearest_rotation(given)
        step = _last_digit(given.flatten().tolist(), LEAST_ANGLE_SLACK)
        deviation = float(np.max(abs(rotation - given)))
        if deviation > max(0.9 * step, 0.002):
            raise MalformedPose(
                "the pose's upper left 3x3 is not a rotation: its columns must have length 1 and "
                f"be at right angles, and it is {deviation:.3f} from that"
            )
        pose[:3, :3] = rotation
        self.pose = pose
        self.length_slack = _last_digit(pose[:3, 3].tolist(), LEAST_LENGTH_SLACK)
        self.angle_slack = max(LEAST_ANGLE_SLACK, self.length_slack / _SHORT_LINK)
        if deviation > _EXACT:
            self.angle_slack = max(self.angle_slack, 1.5 * step, 3 * deviation)


def _matrix(rows: "Matrix") -> "Matrix":
    if len(rows) != 4 or any(len(row) != 4 for row in rows):
        raise MalformedPose("a pose has 4 rows of 4 numbers")
    values = [[float(value) for value in row] for row in rows]
    if not all(isfinite(value) and abs(value) < _FARTHEST for row in values for value in row):
        raise MalformedPose("the pose holds a number that is not finite, or is 1e9 or more")
    if any(abs(value - wanted) > 1e-6 for value, wanted in zip(values[3], (0, 0, 0, 1))):
        raise MalformedPose("the pose's last row must be 0, 0, 0, 1: give the numbers row by row")
    values[3] = [0.0, 0.0, 0.0, 1.0]
    return np.array(values)


def _nearest_rotation(matrix: "Matrix") -> "Matrix":
    if np.max(abs(np.dot(matrix.transpose(), matrix) - np.eye(3))) > 0.1:
        raise MalformedPose(
            "the pose's upper left 3x3 is not a rotation: its columns must have length 1 and "
            "be at right angles"
        )
    if np.linalg.det(matrix) < 0:
        raise MalformedPose(
            "the pose's upper left 3x3 is a mirror image, not a rotation: reverse one column"
        )
    for _ in range(2 if SINGLE_PRECISION else 4):  # each pass squares the error
        matrix = matrix * 1.5 - np.dot(matrix, np.dot(matrix.transpose(), matrix)) * 0.5
    return matrix


def _last_digit(values: "Sequence[float]", least: float) -> float:
    """The decimal place to which all of `values` are rounded."""
    step = _COARSEST_STEP
    blur = 0.02 if SINGLE_PRECISION else 0.001  # of a step: what binary fractions leave
    while step > least:
        if all(abs(value / step - round(value / step)) < blur for value in values):
            return step
        step /= 10
    return least
