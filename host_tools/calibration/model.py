"""The arm with its errors: the model that the board applies, and the play that it takes up."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from lib.hints import Settings

Array: TypeAlias = NDArray[np.float64]
Places: TypeAlias = NDArray[np.complex128]  # X + iY
Values: TypeAlias = dict[str, float]


class Parameter(NamedTuple):
    """One number of the model, and its place in the machine file."""

    unit: str
    typical: float  # a large error on a real arm; a fit less sure than this says nothing
    section: str
    key: str
    element: int | None = None


# Where the data cannot tell two apart, the earlier one is fitted.
PARAMETERS = {
    "base_x": Parameter("mm", 5.0, "calibration", "base", 0),
    "base_y": Parameter("mm", 5.0, "calibration", "base", 1),
    "base_turn": Parameter("deg", 2.0, "calibration", "base", 2),
    "upper_arm": Parameter("mm", 3.0, "geometry", "upper_arm"),
    "forearm": Parameter("mm", 3.0, "geometry", "forearm"),
    "elbow_offset": Parameter("deg", 2.0, "calibration", "offset", 1),
    "shoulder_offset": Parameter("deg", 2.0, "calibration", "offset", 0),
    "tool_x": Parameter("mm", 2.0, "geometry", "tool_offset", 0),
    "tool_y": Parameter("mm", 2.0, "geometry", "tool_offset", 1),
    "shoulder_ratio": Parameter("deg/deg", 0.02, "calibration", "ratio", 0),
    "elbow_ratio": Parameter("deg/deg", 0.02, "calibration", "ratio", 1),
    "coupling": Parameter("deg/deg", 0.02, "calibration", "coupling"),
    "shoulder_backlash": Parameter("deg", 0.5, "shoulder", "backlash"),
    "elbow_backlash": Parameter("deg", 0.5, "elbow", "backlash"),
    "shoulder_eccentricity_sin": Parameter("deg", 0.5, "calibration", "eccentricity_sin", 0),
    "shoulder_eccentricity_cos": Parameter("deg", 0.5, "calibration", "eccentricity_cos", 0),
    "elbow_eccentricity_sin": Parameter("deg", 0.5, "calibration", "eccentricity_sin", 1),
    "elbow_eccentricity_cos": Parameter("deg", 0.5, "calibration", "eccentricity_cos", 1),
    "tilt_x": Parameter("mm/mm", 0.01, "calibration", "tilt", 0),
    "tilt_y": Parameter("mm/mm", 0.01, "calibration", "tilt", 1),
}
BASE = ("base_x", "base_y", "base_turn")
CORE = ("upper_arm", "forearm", "elbow_offset")
TILT = ("tilt_x", "tilt_y")
PLANAR = tuple(name for name in PARAMETERS if name not in TILT)


@dataclass(frozen=True)
class Visits:
    """Poses as the controller read them, a row each. Pairs of columns are shoulder, elbow."""

    angles: Array
    wrist: Array
    directions: Array  # of the last motion: 1, -1, or 0 if not known
    taken_up: Array  # the backlash settings at the time

    def __len__(self) -> int:
        return len(self.wrist)

    def __getitem__(self, rows: NDArray[np.intp]) -> "Visits":
        return Visits(
            self.angles[rows], self.wrist[rows], self.directions[rows], self.taken_up[rows]
        )


def values_of(settings: "Settings") -> Values:
    """The model that a machine file holds."""
    values = {}
    for name, parameter in PARAMETERS.items():
        value = settings[parameter.section][parameter.key]
        values[name] = float(value if parameter.element is None else value[parameter.element])
    return values


def changes_to(settings: "Settings", values: Values) -> dict[str, float | list[float]]:
    """The keys, as `section.key`, that must change for a machine file to hold `values`."""
    current = values_of(settings)
    changes: dict[str, float | list[float]] = {}
    for name, (_, _, section, key, element) in PARAMETERS.items():
        if values[name] == current[name]:
            continue
        value = round(values[name], 7 if "/" in PARAMETERS[name].unit else 4)
        if element is None:
            changes[f"{section}.{key}"] = value
        else:
            elements = changes.setdefault(f"{section}.{key}", list(settings[section][key]))
            assert isinstance(elements, list)
            elements[element] = value
    return changes


def tool_places(values: Values, visits: Visits) -> Places:
    """Where the tool of the arm with these errors is."""
    shoulder = _true_angle(values, visits, "shoulder", 0)
    elbow = _true_angle(values, visits, "elbow", 1) + values["coupling"] * visits.angles[:, 0]
    upper_arm = shoulder + values["base_turn"]
    return (
        complex(values["base_x"], values["base_y"])
        + values["upper_arm"] * heading(upper_arm)
        + values["forearm"] * heading(upper_arm + elbow)
        + complex(values["tool_x"], values["tool_y"]) * heading(upper_arm + elbow + visits.wrist)
    )


def heading(degrees: Array) -> Places:
    """Unit vectors."""
    return np.exp(1j * np.radians(degrees))


def aligned(places: Places, targets: Places) -> Places:
    """`places`, shifted and turned to lie as near to `targets` as they can."""
    centred = places - places.mean()
    turn = np.angle(np.vdot(centred, targets - targets.mean()))
    result: Places = centred * np.exp(1j * turn) + targets.mean()
    return result


def rms(errors: Array | Places) -> float:
    """Root mean square of lengths."""
    return float(np.sqrt(np.mean(np.abs(errors) ** 2)))


def _true_angle(values: Values, visits: Visits, joint: str, column: int) -> Array:
    read = visits.angles[:, column]
    play = values[f"{joint}_backlash"] - visits.taken_up[:, column]
    angle: Array = (
        read * (1 + values[f"{joint}_ratio"])
        + values[f"{joint}_offset"]
        + values[f"{joint}_eccentricity_sin"] * np.sin(np.radians(read))
        + values[f"{joint}_eccentricity_cos"] * np.cos(np.radians(read))
        - visits.directions[:, column] * play / 2
    )
    return angle
