"""Inverse kinematics: the way in."""

from lib.chains.closed_form import solver_for
from lib.chains.geometry import Problem
from lib.chains.goal import Goal
from lib.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Sequence

    from lib.chains.chain import Chain
    from lib.chains.frames import Matrix
    from lib.chains.solutions import Solution


def solve(
    chain: "Chain", pose: "Matrix", near: "Sequence[float] | None" = None, numerical: bool = False
) -> "list[Solution]":
    """Every solution where the table has a closed form, otherwise one found by searching.

    `near` is where the arm is (zeros by default): the search starts there, and a joint that a
    singular pose leaves free stays there. Raises MalformedPose, or a kind of NoSolution.
    """
    if near is None:
        near = [0.0] * len(chain.links)
    chain.check_count(near)
    goal = Goal(pose)
    solver = None if numerical else solver_for(chain.links)
    if solver:
        return solver(Problem(chain, goal, near))
    from lib.chains.numeric import search  # most callers never need its memory

    return [search(chain, goal, near)]
