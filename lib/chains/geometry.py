"""The sub-problems that the closed forms share. Angles here are radians, offsets included."""

from math import atan2, cos, degrees, pi, radians, sin, sqrt

from lib.chains.chain import Link
from lib.chains.frames import SINGLE_PRECISION, compose, invert, length, origin
from lib.chains.solutions import Solution, Unreachable
from lib.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Sequence

    from lib.chains.chain import Chain
    from lib.chains.frames import Matrix
    from lib.chains.goal import Goal

    # An angle, what follows from it, and the sentences on any singularity.
    Branch = tuple[float, float, list[str]]

# mm. This near a boundary, the two branches that meet there differ by rounding alone.
_ON_BOUNDARY = 1e-4 if SINGLE_PRECISION else 1e-10


class Problem:
    """A goal with the base, the tool and the fixed part of the last link taken off."""

    def __init__(self, chain: "Chain", goal: "Goal", near: "Sequence[float]") -> None:
        self.chain = chain
        self.near = near
        last = chain.links[-1]
        flange = Link(last.d, last.a, last.alpha).transform(0.0)
        self.wrist = compose(chain.wrist_goal(goal.pose), invert(flange))
        self.angle_slack = goal.angle_slack
        lever = length(origin(chain.tool)) + length(origin(flange))
        self.length_slack = goal.length_slack + goal.angle_slack * lever

    def previous(self, index: int) -> float:
        """The angle that a joint keeps when the pose does not decide it."""
        return radians(self.near[index] + self.chain.links[index].theta)

    def joints(self, values: "Sequence[float]") -> "list[float]":
        """Joint values for the first links' whole theta, or d if they slide."""
        return [
            value - link.d if link.prismatic else degrees(value) - link.theta
            for link, value in zip(self.chain.links, values)
        ]

    def remainder(self, values: "Sequence[float]") -> "Matrix":
        """The wrist, seen from the link that `values` lead up to."""
        steps = [
            link.transform(value) for link, value in zip(self.chain.links, self.joints(values))
        ]
        return compose(invert(compose(*steps)), self.wrist)

    def solution(self, values: "Sequence[float]", name: str, singular: "list[str]") -> Solution:
        """The finished answer."""
        return Solution(self.chain, self.joints(values), self.near, name, singular)


def sign(link: Link) -> float:
    """The sine of a twist of a quarter turn."""
    return 1.0 if link.alpha > 0 else -1.0


def shoulders(problem: Problem, offset: float) -> "list[Branch]":
    """Joint 1 and the signed reach of an arm whose plane lies `offset` to the left of its axis."""
    x, y, _ = origin(problem.wrist)
    radius = length((x, y))
    gap = radius - abs(offset)
    if gap < -problem.length_slack:
        raise Unreachable(
            f"out of reach: the wrist would be {radius:.3f} mm from the axis of joint 1, and "
            f"the shoulder's offset keeps it {abs(offset):g} mm away"
        )
    if radius <= problem.length_slack:
        note = "shoulder singularity: the wrist is on the axis of joint 1, which keeps its angle"
        return [(problem.previous(0), 0.0, [note])]
    notes = []
    if gap <= problem.length_slack:
        notes = ["shoulder singularity: the wrist is as near to the axis of joint 1 as it can be"]
    reach = sqrt(gap * (radius + abs(offset))) if gap > _ON_BOUNDARY else 0.0
    reaches = (reach, -reach) if reach else (0.0,)
    return [(atan2(y, x) - atan2(offset, each), each, notes) for each in reaches]


def handedness(offset: float, reach: float) -> str:
    """Lefty has the shoulder on the left, looking from the base towards the wrist."""
    if not offset:
        return "front" if reach >= 0 else "back"
    return "lefty" if (offset > 0) == (reach >= 0) else "righty"


def elbows(
    problem: Problem, index: int, x: float, y: float, first: float, second: float
) -> "list[Branch]":
    """The turn (joint `index`) and the bend that put the end of two planar links at x, y."""
    distance = length((x, y))
    longest, shortest = first + second, abs(first - second)
    gap = min(longest - distance, distance - shortest)
    if gap < -problem.length_slack:
        raise Unreachable(
            f"out of reach: the wrist would be {distance:.3f} mm from the shoulder, and the arm "
            f"spans {shortest:.3f} to {longest:.3f} mm"
        )
    if distance <= problem.length_slack:
        note = f"elbow singularity: the arm is folded, and joint {index + 1} keeps its angle"
        return [(problem.previous(index), pi, [note])]
    notes = []
    if gap <= problem.length_slack:
        notes = ["elbow singularity: the arm is fully stretched or folded"]
    # The half-angle form keeps its digits at both ends, where an arc cosine loses half of them.
    bend = 2 * atan2(
        sqrt(max(0.0, (longest - distance) * (longest + distance))),
        sqrt(max(0.0, (distance - shortest) * (distance + shortest))),
    )
    bends = (bend, -bend) if gap > _ON_BOUNDARY else (0.0 if bend < pi / 2 else pi,)
    return [
        (atan2(y, x) - atan2(second * sin(each), first + second * cos(each)), each, notes)
        for each in bends
    ]


def elbow_name(first: Link, reach: float, bend: float) -> str:
    """Whether the elbow is above the line from the shoulder to the wrist."""
    return "elbow above" if (sign(first) * bend <= 0) == (reach >= 0) else "elbow below"


def with_wrists(
    problem: Problem, arm: "list[float]", name: str, notes: "list[str]"
) -> "list[Solution]":
    """Completes three joints with each way of setting a spherical wrist."""
    # What remains is Rz(fourth) Ry(tilt) Rz(sixth).
    (xx, xy, xz), (yx, yy, yz), (_, _, zz) = problem.remainder(arm)[:3, :3].tolist()
    to_fifth = -sign(problem.chain.links[3])
    if length((xz, yz)) <= problem.angle_slack:
        notes = notes + [
            "wrist singularity: joints 4 and 6 are in line, so joint 4 keeps its angle"
        ]
        fourths = [problem.previous(3)]
    else:
        unflipped = atan2(to_fifth * yz, to_fifth * xz)
        fourths = [unflipped, unflipped + pi]
    solutions = []
    for fourth, flip in zip(fourths, (", no flip", ", flip")):
        c, s = cos(fourth), sin(fourth)
        wrist = [
            fourth,
            to_fifth * atan2(c * xz + s * yz, zz),
            atan2(c * yx - s * xx, c * yy - s * xy),
        ]
        solutions.append(problem.solution(arm + wrist, name + flip, notes))
    return solutions
