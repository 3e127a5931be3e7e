"""What the planner is given: lines, arcs, joint moves and dwells, in machine coordinates.

Path lengths count a degree of C as a millimetre. Feeds are per second; 0 is a rapid.
"""

from math import sin, sqrt

from lib.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from typing import Any

    from lib.hints import Joints, Point, Pose

SLIVER = 0.005  # mm or degrees; no shorter part is cut from a move
RAPID = 0.0
# Values of `Conditions.blend` other than a G64 distance.
EXACT_PATH = 0.0
EXACT_STOP = -1.0


class Conditions:
    """What holds during a move. Never changed once made, so many moves share one."""

    def __init__(
        self,
        side: int,
        blend: float,
        payload: float,
        outputs: int = 0,
        spindle: int = 0,
        pen: int = 0,
    ) -> None:
        self.side = side  # 1 right-armed, -1 left-armed
        self.blend = blend  # mm by which a corner may be cut
        self.payload = payload  # kg
        self.outputs = outputs  # OUT_ bits of lib/servo/io.py
        self.spindle = spindle  # duty, 0..32767
        self.pen = pen  # microseconds; 0 for no pulse

    def same_but_for_spindle(self, other: "Conditions") -> bool:
        return (
            self.outputs == other.outputs
            and self.side == other.side
            and self.pen == other.pen
            and self.blend == other.blend
            and self.payload == other.payload
        )

    def with_spindle(self, duty: int) -> "Conditions":
        """As `but`, at a fraction of its cost."""
        return Conditions(self.side, self.blend, self.payload, self.outputs, duty, self.pen)

    def but(self, **changes: "Any") -> "Conditions":
        """A copy with some values changed."""
        values = dict(self.__dict__)
        values.update(changes)
        return Conditions(**values)


class Line:
    """A straight move of the tool. `feed` is along XYZ, or in degrees where only C moves."""

    curvature = 0.0  # 1/mm
    exact_ends: "tuple[Point, Point] | None" = None  # in millionths, which float32 would round
    _heading: "Pose | None" = None  # the direction, once it has been asked for

    def __init__(
        self, start: "Pose", end: "Pose", feed: float, conditions: Conditions, line: int
    ) -> None:
        self.start = start
        self.end = end
        self.feed = feed
        self.conditions = conditions
        self.line = line
        x = end[0] - start[0]
        y = end[1] - start[1]
        z = end[2] - start[2]
        c = end[3] - start[3]
        self.span = (x, y, z, c)
        squared = x * x + y * y + z * z
        self.xyz_length = sqrt(squared)
        self.length = sqrt(squared + c * c) if c else self.xyz_length

    def point(self, share: float) -> "Pose":
        """The pose after `share` (0..1) of the move."""
        x, y, z, c = self.start
        dx, dy, dz, dc = self.span
        return (
            x + dx * share,
            y + dy * share,
            z + dz * share if dz else z,
            c + dc * share if dc else c,
        )

    def direction(self, share: float) -> "Pose":
        """The unit tangent there."""
        if not self._heading:
            x, y, z, c = self.span
            length = self.length
            self._heading = (x / length, y / length, z / length, c / length)
        return self._heading

    def knot(self, share: float) -> "tuple[Pose, Pose]":
        """The point and the direction, for less than the cost of both."""
        return self.point(share), self._heading or self.direction(share)


class Arc(Line):
    """An arc or helix.

    `plane` holds two axis indices; `sweep` is in radians, positive from the first axis towards
    the second, and may pass a full turn. `to_centre` leads from `start` to the centre in those
    axes. Points are found from the start and not the centre, which keeps float32 accurate on
    huge radii. Whatever the turn leaves between it and `end` is spread evenly along the move.
    """

    def __init__(
        self,
        start: "Pose",
        end: "Pose",
        feed: float,
        conditions: Conditions,
        line: int,
        plane: "tuple[int, int]",
        to_centre: "tuple[float, float]",
        sweep: float,
    ) -> None:
        super().__init__(start, end, feed, conditions, line)
        self.plane = plane
        self.to_centre = to_centre
        self.sweep = sweep
        drift = list(self.span)
        first, second = self._turned(sweep)
        drift[plane[0]] -= first
        drift[plane[1]] -= second
        self.span = (drift[0], drift[1], drift[2], drift[3])
        around = sqrt(to_centre[0] ** 2 + to_centre[1] ** 2) * abs(sweep)
        squared = around * around + drift[0] ** 2 + drift[1] ** 2 + drift[2] ** 2
        self.xyz_length = sqrt(squared)
        self.length = sqrt(squared + drift[3] ** 2)
        self.curvature = around * abs(sweep) / self.length**2 if around else 0.0

    def _turned(self, angle: float) -> "tuple[float, float]":
        """How far a turn by `angle` moves the start, in the plane's axes."""
        i, j = self.to_centre
        sine = sin(angle)
        half = sin(0.5 * angle)
        versine = 2.0 * half * half
        return i * versine + j * sine, j * versine - i * sine

    def point(self, share: float) -> "Pose":
        return self._moved(share, self._turned(self.sweep * share))

    def direction(self, share: float) -> "Pose":
        return self._tangent(self._turned(self.sweep * share))

    def knot(self, share: float) -> "tuple[Pose, Pose]":
        turned = self._turned(self.sweep * share)
        return self._moved(share, turned), self._tangent(turned)

    def _moved(self, share: float, turned: "tuple[float, float]") -> "Pose":
        pose = list(Line.point(self, share))
        pose[self.plane[0]] += turned[0]
        pose[self.plane[1]] += turned[1]
        return tuple(pose)

    def _tangent(self, turned: "tuple[float, float]") -> "Pose":
        rate = list(self.span)
        rate[self.plane[0]] -= (turned[1] - self.to_centre[1]) * self.sweep
        rate[self.plane[1]] += (turned[0] - self.to_centre[0]) * self.sweep
        x, y, z, c = rate
        size = sqrt(x * x + y * y + z * z + c * c) or 1.0
        return (x / size, y / size, z / size, c / size)


class JointMove:
    """All joints move together, straight in joint space. G64 rounds the corners between two.

    `feed` is along the joints' own path, in degrees and millimetres alike.
    """

    # For the parts of a jump: see lib/motion/arch.py.
    curve: "Any" = None  # the way to `end`, if it is not straight
    drop = 0.0  # mm that it descends

    def __init__(self, end: "Joints", feed: float, conditions: Conditions, line: int) -> None:
        self.end = end
        self.feed = feed
        self.conditions = conditions
        self.line = line


class Dwell:
    """The arm comes to rest, `conditions` take effect, and `seconds` (which may be 0) pass."""

    def __init__(self, seconds: float, conditions: Conditions, line: int) -> None:
        self.seconds = seconds
        self.conditions = conditions
        self.line = line
