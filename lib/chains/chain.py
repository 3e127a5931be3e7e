"""A serial arm as a standard Denavit-Hartenberg table.

    world --base--> link 0 --A1 ... An--> wrist --tool--> tool
      `----station--> station --goal--> where the tool should be

Each A is Rz(theta) Tz(d) Tx(a) Rx(alpha). Poses are given in the station frame.
"""

from math import cos, pi, radians, sin

from lib.chains.frames import compose, frame, invert, length, np, origin
from lib.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Sequence

    from lib.chains.frames import Matrix

UNLIMITED = (-float("inf"), float("inf"))


class Link:
    """One row of the table. The joint's value adds to `d` if it is prismatic, else to `theta`."""

    def __init__(
        self,
        d: float,
        a: float,
        alpha: float,
        limits: "tuple[float, float]" = UNLIMITED,
        theta: float = 0.0,
        prismatic: bool = False,
    ) -> None:
        self.d = d
        self.a = a
        self.alpha = alpha
        self.limits = limits
        self.theta = theta
        self.prismatic = prismatic
        self._twist = cos(radians(alpha)), sin(radians(alpha))
        if alpha % 90 == 0:  # exact, where float32 would leave 4e-8
            self._twist = float(round(self._twist[0])), float(round(self._twist[1]))

    def transform(self, value: float) -> "Matrix":
        """This link's frame in the one before, with the joint at `value`."""
        theta = radians(self.theta if self.prismatic else self.theta + value)
        c, s = cos(theta), sin(theta)
        ca, sa = self._twist
        return np.array(
            [
                [c, -s * ca, s * sa, self.a * c],
                [s, c * ca, -c * sa, self.a * s],
                [0.0, sa, ca, self.d + value if self.prismatic else self.d],
                [0.0, 0.0, 0.0, 1.0],
            ]
        )


class Chain:
    """Links, with the arm's `base` and the `station` in the world and the `tool` on the wrist."""

    def __init__(
        self,
        links: "Sequence[Link]",
        base: "Matrix" = None,
        tool: "Matrix" = None,
        station: "Matrix" = None,
    ) -> None:
        self.links = links
        self.base = frame() if base is None else base
        self.tool = frame() if tool is None else tool
        self.station = frame() if station is None else station

    def frames(self, joints: "Sequence[float]") -> "list[Matrix]":
        """The base, every link (the last is the wrist) and the tool, in the station frame."""
        self.check_count(joints)
        frames = [np.dot(invert(self.station), self.base)]
        for link, value in zip(self.links, joints):
            frames.append(np.dot(frames[-1], link.transform(value)))
        frames.append(np.dot(frames[-1], self.tool))
        return frames

    def forward(self, joints: "Sequence[float]") -> "Matrix":
        """The tool's pose."""
        return self.frames(joints)[-1]

    def wrist_goal(self, goal: "Matrix") -> "Matrix":
        """Where the wrist must be, seen from the base, for the tool to be at `goal`."""
        return compose(invert(self.base), self.station, goal, invert(self.tool))

    def jacobian(self, joints: "Sequence[float]") -> "Matrix":
        """6 x n: the tool's velocity (mm/s, then degrees/s) for a unit speed of each joint."""
        return self.jacobian_of(self.frames(joints))

    def jacobian_of(self, frames: "Sequence[Matrix]") -> "Matrix":
        """The Jacobian, for a caller that has the frames already."""
        tool_x, tool_y, tool_z = origin(frames[-1])
        columns = []
        for link, before in zip(self.links, frames):
            (u, x), (v, y), (w, z) = before[:3, 2:].tolist()
            if link.prismatic:
                columns.append([u, v, w, 0.0, 0.0, 0.0])
            else:
                x, y, z = (tool_x - x) * pi / 180, (tool_y - y) * pi / 180, (tool_z - z) * pi / 180
                columns.append([v * z - w * y, w * x - u * z, u * y - v * x, u, v, w])
        return np.array(columns).transpose()

    def size(self) -> float:
        """A bound on the distance from base to tool; infinite with an unlimited slide."""
        total = length(origin(self.tool))
        for link in self.links:
            d = max(abs(link.d + end) for end in link.limits) if link.prismatic else link.d
            total += length((d, link.a))
        return total

    def check_count(self, joints: "Sequence[float]") -> None:
        """Raises ValueError unless there is one value a joint."""
        if len(joints) != len(self.links):
            raise ValueError(f"this arm has {len(self.links)} joints, not {len(joints)}")
