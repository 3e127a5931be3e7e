"""Type names for the portable code. Import them under `if TYPE_CHECKING:` only."""

from collections.abc import Sequence
from typing import Any, Protocol, TypeAlias

# A complete, validated machine file: settings["shoulder"]["max_velocity"].
Settings: TypeAlias = dict[str, Any]
# X, Y, Z in mm and C in degrees, in machine coordinates.
Pose: TypeAlias = tuple[float, ...]
# The same in millionths.
Point: TypeAlias = Sequence[int]
# Shoulder, elbow (degrees), z (mm), wrist (degrees).
Joints: TypeAlias = tuple[float, ...]
# One row of floats: a ulab or NumPy array, or the fallback's.
Vector: TypeAlias = Any

class ToolPath(Protocol):
    """A line or an arc of `lib/motion/moves.py`, as the kinematics see it."""

    start: Pose
    end: Pose
    length: float
    curvature: float

    @property
    def span(self) -> Pose: ...
    @property
    def conditions(self) -> Any: ...
    def point(self, share: float) -> Pose: ...
