"""Frames: coordinates that belong to a tray or a station, and not to the arm."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass, fields

from host_tools.library.values import BadValue, Pose, number, point

SHORTEST_BASELINE = 1.0  # mm between the two points that give a direction


@dataclass(frozen=True)
class Frame:
    """Has its zero at machine `x`, `y`, `z`, and its X axis turned by `turn` degrees about Z.

    The tool's angle counts from that axis, less `c`. `Frame()` is the machine's own.
    """

    x: float = 0.0
    y: float = 0.0
    z: float = 0.0
    turn: float = 0.0
    c: float = 0.0

    def __post_init__(self) -> None:
        for field in fields(self):
            object.__setattr__(self, field.name, number(field.name, getattr(self, field.name)))

    @classmethod
    def through(cls, origin: Sequence[float], on_x_axis: Sequence[float]) -> "Frame":
        """From two touched points, in machine coordinates."""
        x, y, z, *_ = point("origin", origin, 3)
        towards = complex(*point("on_x_axis", on_x_axis)[:2]) - complex(x, y)
        if abs(towards) < SHORTEST_BASELINE:
            raise BadValue(f"The two points must be at least {SHORTEST_BASELINE:g} mm apart.")
        return cls(x, y, z, math.degrees(cmath.phase(towards)))

    def to_machine(self, pose: Sequence[float]) -> Pose:
        x, y, z, c = Pose(*point("the pose", pose, 3))
        place = complex(x, y) * self.rotation + complex(self.x, self.y)
        return Pose(place.real, place.imag, z + self.z, c + self.c + self.turn)

    def from_machine(self, pose: Sequence[float]) -> Pose:
        x, y, z, c = Pose(*point("the pose", pose, 3))
        place = complex(x - self.x, y - self.y) / self.rotation
        return Pose(place.real, place.imag, z - self.z, c - self.c - self.turn)

    @property
    def rotation(self) -> complex:
        return cmath.rect(1, math.radians(self.turn))


MACHINE = Frame()
STORED_NAMES = ("G54", "G55", "G56", "G57", "G58", "G59")
