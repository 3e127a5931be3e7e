"""What inverse kinematics answers: solutions, or the reason that there are none."""

from math import ceil, floor

from lib.chains.frames import SINGLE_PRECISION
from lib.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Sequence

    from lib.chains.chain import Chain, Link

_LIMIT_SLACK = 1e-3 if SINGLE_PRECISION else 1e-6  # a joint on its limit is within it


class NoSolution(ValueError):  # noqa: N818
    """The pose is a proper one, but no joint values were found for it."""


class Unreachable(NoSolution):
    """The arm cannot get to the position."""


class ImpossibleOrientation(NoSolution):
    """The arm has too few joints to hold the tool that way there."""


class NotConverged(NoSolution):
    """The numerical search ended away from the pose."""


class Solution:
    """Joint values in degrees and mm, each turned by whole turns to lie nearest to `near`.

    `singular` has a sentence for each singularity that the arm is in.
    """

    def __init__(
        self,
        chain: "Chain",
        joints: "Sequence[float]",
        near: "Sequence[float]",
        configuration: str,
        singular: "Sequence[str]" = (),
    ) -> None:
        self.joints = [best_turn(*each) for each in zip(chain.links, joints, near)]
        self.configuration = configuration
        self.singular = list(singular)
        self.within_limits = not beyond_limits(chain, self.joints)


def beyond_limits(chain: "Chain", joints: "Sequence[float]") -> "list[int]":
    """The numbers, from 1, of the joints that are outside their limits."""
    return [
        index + 1
        for index, link in enumerate(chain.links)
        if not link.limits[0] - _LIMIT_SLACK <= joints[index] <= link.limits[1] + _LIMIT_SLACK
    ]


def best_turn(link: "Link", value: float, near: float) -> float:
    """`value` plus whole turns: within the limits if it can be, and then nearest to `near`."""
    if link.prismatic:
        return value
    low, high = link.limits[0] - _LIMIT_SLACK, link.limits[1] + _LIMIT_SLACK
    value += 360 * round((near - value) / 360)
    turned = value
    if value < low:
        turned += 360 * ceil((low - value) / 360)
    elif value > high:
        turned += 360 * floor((high - value) / 360)
    return turned if low <= turned <= high else value


def nearest(solutions: "Sequence[Solution]", joints: "Sequence[float]") -> Solution:
    """The solution within the limits that is closest to `joints`; a mm counts as a degree."""
    allowed = [solution for solution in solutions if solution.within_limits]
    if not allowed:
        raise Unreachable("every solution for this pose is outside the joint limits")
    return min(allowed, key=lambda each: sum((a - b) ** 2 for a, b in zip(each.joints, joints)))
