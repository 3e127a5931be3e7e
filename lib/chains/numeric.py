"""Inverse kinematics of any table by damped least squares, within the joint limits."""

from math import atan2, degrees, isfinite, pi, sqrt

from lib.chains.frames import SINGLE_PRECISION, compose, invert, length, np, origin
from lib.chains.goal import LEAST_LENGTH_SLACK
from lib.chains.solutions import NotConverged, Solution, Unreachable, best_turn
from lib.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Sequence

    from lib.chains.chain import Chain, Link
    from lib.chains.frames import Matrix
    from lib.chains.goal import Goal

_MOST_STEPS = 150
_LEAST_DAMPING = 1e-6 if SINGLE_PRECISION else 1e-13
_MOST_DAMPING = 1e3
_STALLED = 0.999  # a step that leaves this much of the squared error is no progress
_SINGULAR = 5e-3  # the weakest direction, in degrees of tool motion a degree of joint motion


def search(chain: "Chain", goal: "Goal", start: "Sequence[float]", attempts: int = 60) -> Solution:
    """The solution found from `start`, or failing that from other starts spread over the limits."""
    size = chain.size()
    distance = length(origin(compose(invert(chain.base), chain.station, goal.pose)))
    if distance > size + goal.length_slack:
        raise Unreachable(
            f"out of reach: the tool would be {distance:.3f} mm from the base, and the links "
            f"add up to {size:.3f} mm"
        )
    descent = _Descent(chain, goal, max(1.0, size if isfinite(size) else distance))
    misses = []
    for attempt in range(attempts):
        joints, error = descent.run(_spread(chain, attempt, descent.size) if attempt else start)
        if descent.arrived(error):
            return Solution(chain, joints, start, "numerical", descent.singularities(joints))
        misses.append(error)
    closest = min(misses, key=length)
    raise NotConverged(
        f"no solution found within the joint limits: the best of {attempts} searches ended "
        f"{length(closest[:3]) * descent.mm_a_degree:.3f} mm and {length(closest[3:]):.3f} "
        "degrees from the pose"
    )


class _Descent:
    """Levenberg-Marquardt. Lengths count as the degrees they span at half the arm's size."""

    def __init__(self, chain: "Chain", goal: "Goal", size: float) -> None:
        self.chain = chain
        self.goal = goal
        self.size = size
        self.mm_a_degree = size / 2 * pi / 180
        self.units = [self.mm_a_degree if link.prismatic else 1.0 for link in chain.links]
        self.scale = np.array(
            [[unit / self.mm_a_degree for unit in self.units]] * 3 + [self.units] * 3
        )

    def run(self, start: "Sequence[float]") -> "tuple[list[float], list[float]]":
        """Goes downhill from `start`; gives the joints where that ends, and their error."""
        links = self.chain.links
        joints = [_allowed(link, value) for link, value in zip(links, start)]
        frames = self.chain.frames(joints)
        error = self._error(frames[-1])
        damping = 0.01
        for _ in range(_MOST_STEPS):
            if length(error) * self.mm_a_degree < LEAST_LENGTH_SLACK / 2 or damping > _MOST_DAMPING:
                break
            step = self._step(joints, frames, error, damping)
            trial = [_allowed(link, a + b) for link, a, b in zip(links, joints, step)]
            trial_frames = self.chain.frames(trial)
            trial_error = self._error(trial_frames[-1])
            left = (length(trial_error) / length(error)) ** 2
            if left >= 1:
                damping *= 10
                continue
            joints, frames, error = trial, trial_frames, trial_error
            if left > _STALLED and length(error) > 0.1:
                break
            damping = max(_LEAST_DAMPING, damping / 5)
        return joints, error

    def arrived(self, error: "Sequence[float]") -> bool:
        """Whether the pose's rounding explains what is left."""
        angle = degrees(self.goal.angle_slack)
        distance = self.goal.length_slack / self.mm_a_degree
        if self.goal.length_slack > LEAST_LENGTH_SLACK:
            distance += angle  # under six joints, a rounded orientation pulls the position too
        return length(error[:3]) <= distance and length(error[3:]) <= angle

    def singularities(self, joints: "Sequence[float]") -> "list[str]":
        """A sentence if the Jacobian has lost a direction."""
        jacobian = self.chain.jacobian(joints) * self.scale
        if len(joints) < 6:
            jacobian = jacobian.transpose()
        square = np.dot(jacobian, jacobian.transpose())
        inverse = np.linalg.inv(square + np.eye(len(square)) * _SINGULAR**2)
        if np.trace(inverse) * _SINGULAR**2 < 0.5:
            return []
        return ["singularity: the joints cannot move the tool in all their usual directions here"]

    def _step(
        self, joints: "list[float]", frames: "list[Matrix]", error: "list[float]", damping: float
    ) -> "list[float]":
        jacobian = self.chain.jacobian_of(frames) * self.scale
        wanted = np.array(error)
        downhill = np.dot(jacobian.transpose(), wanted)
        for index, link in enumerate(self.chain.links):
            if joints[index] == link.limits[1 if downhill[index] > 0 else 0]:
                jacobian[:, index] = 0.0  # held by its limit: the others must do the work
                downhill[index] = 0.0
        square = np.dot(jacobian.transpose(), jacobian) + np.eye(len(joints)) * damping
        try:
            step = np.dot(np.linalg.inv(square), downhill).tolist()
        except ValueError:  # singular in float32; no step makes the caller damp more
            return [0.0] * len(joints)
        return [value * unit for value, unit in zip(step, self.units)]

    def _error(self, pose: "Matrix") -> "list[float]":
        goal = self.goal.pose
        shift = ((goal[:3, 3] - pose[:3, 3]) / self.mm_a_degree).tolist()
        turn = _rotation_vector(np.dot(goal[:3, :3], pose[:3, :3].transpose()).tolist())
        return list(shift) + turn


def _rotation_vector(rows: "list[list[float]]") -> "list[float]":
    """A rotation's axis times its angle in degrees."""
    axis = [rows[2][1] - rows[1][2], rows[0][2] - rows[2][0], rows[1][0] - rows[0][1]]
    sine, cosine = length(axis), rows[0][0] + rows[1][1] + rows[2][2] - 1  # both doubled
    if cosine < 0 and sine < 1e-4:  # half a turn: the axis is any long column of R + I
        column = max(range(3), key=lambda index: rows[index][index])
        axis = [rows[index][column] + (index == column) for index in range(3)]
    norm = length(axis)
    return [value / norm * degrees(atan2(sine, cosine)) if norm else 0.0 for value in axis]


def _allowed(link: "Link", value: float) -> float:
    return float(min(max(best_turn(link, value, value), link.limits[0]), link.limits[1]))


def _spread(chain: "Chain", attempt: int, size: float) -> "list[float]":
    """An even, repeatable scatter of starts: each joint advances by its own irrational step."""
    joints = []
    for index, link in enumerate(chain.links):
        span = size if link.prismatic else 180.0
        low, high = link.limits if isfinite(link.limits[1] - link.limits[0]) else (-span, span)
        step = sqrt((2, 3, 5, 7, 11, 13, 17, 19)[index % 8]) * (1 + index // 8)
        joints.append(low + (high - low) * (attempt * step % 1))
    return joints
