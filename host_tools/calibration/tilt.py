"""The slope of the plane that the tool moves in, from measured heights."""

from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import least_squares

from host_tools.calibration.measurements import Measurements, Positions
from host_tools.calibration.model import TILT, Values, rms, tool_places

_FEWEST = 5
_LEAST_SPREAD = 5.0  # mm, across the narrowest direction
_LEAST_SLIP = 0.05  # mm; a smaller error is never called a slip
_GROSS = 10.0  # times the median error


@dataclass(frozen=True)
class Tilt:
    """The fitted slopes; or none, and the `reason`."""

    values: Values = field(default_factory=dict)
    uncertainties: Values = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    reason: str = ""


def fit_tilt(data: Measurements, values: Values) -> Tilt:
    """Fits height = z joint + constant + tilt . (X, Y), with X and Y as `values` make them."""
    if not isinstance(data, Positions) or np.isfinite(data.rises).sum() < _FEWEST:
        return Tilt(reason=f"needs a measured z at {_FEWEST} points or more")
    data = data[np.flatnonzero(np.isfinite(data.rises))]
    places = tool_places(values, data.visits)
    places = places - places.mean()
    plane = np.column_stack([places.real, places.imag, np.ones(len(data))])
    if np.linalg.svd(plane[:, :2], compute_uv=False)[1] < _LEAST_SPREAD * np.sqrt(len(data)):
        return Tilt(reason="needs a measured z at points that are not on one line")
    robust = least_squares(
        lambda slopes: plane @ slopes - data.rises,
        [0.0, 0.0, np.median(data.rises)],
        loss="soft_l1",
        f_scale=_LEAST_SLIP,
        x_scale="jac",
    )
    sizes = np.abs(robust.fun)
    good = sizes <= max(_LEAST_SLIP, _GROSS * np.median(sizes), np.sort(sizes)[_FEWEST - 2])
    solver = np.linalg.pinv(plane[good])
    slopes = solver @ data.rises[good]
    errors = data.rises - plane @ slopes
    noise = np.sqrt(errors[good] @ errors[good] / (good.sum() - 3))
    before = data.rises[good] - plane[good, :2] @ [values[name] for name in TILT]
    notes = [f"Height error: {np.std(before):.3f} mm rms before, {rms(errors[good]):.3f} after."]
    for line, error in zip(data.lines[~good], errors[~good]):
        notes.append(f"Line {line}: z is {error:+.3f} mm off and was not used; measure it again.")
    spreads = noise * np.linalg.norm(solver, axis=1)
    return Tilt(dict(zip(TILT, slopes.tolist())), dict(zip(TILT, spreads.tolist())), notes)
