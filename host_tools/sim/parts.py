"""Loose parts on the table, and a suction cup that picks them up. They have no mass."""

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lib.hints import Pose

GRIP_DISTANCE = 1.0  # mm from the tool, within which the cup seals on a part


class Parts:
    """Output 0 sucks, and input 0 is the vacuum switch."""

    def __init__(self, places: Sequence[Sequence[float]], tool_pose: Callable[[], "Pose"]) -> None:
        self.places = [tuple(place) for place in places]  # of those that lie loose
        self._tool_pose = tool_pose
        self._holding = False

    def is_holding(self) -> bool:
        return self._holding

    def update(self, sucking: bool) -> None:
        """A part stays where the tool lets go of it, so one that is dropped shows by its height."""
        if sucking == self._holding:
            return
        tool = tuple(self._tool_pose()[:3])
        if self._holding:
            self.places.append(tool)
            self._holding = False
        elif near := [place for place in self.places if math.dist(place, tool) <= GRIP_DISTANCE]:
            self.places.remove(near[0])
            self._holding = True
