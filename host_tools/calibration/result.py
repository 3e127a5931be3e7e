"""From measurements to a calibration: the checks before the fit, and the figures after it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from host_tools.calibration import fit as fitting
from host_tools.calibration.measurements import Distances, Measurements, Positions
from host_tools.calibration.model import (
    BASE,
    CORE,
    PARAMETERS,
    PLANAR,
    TILT,
    Array,
    Values,
    aligned,
    rms,
    tool_places,
)
from host_tools.calibration.tilt import fit_tilt
from host_tools.errors import Failure

FEWEST_POSITIONS = 5
FEWEST_DISTANCES = 7
_LEAST_SWING = 5.0  # degrees
_LEAST_WIDTH = 0.02  # of the points' length
_WILD = 10.0  # times as far from the middle as three points in four are
_NO_FIT = 0.01  # rms error, as a part of the reach
_NEXT = "`scara calibrate plan` chooses suitable poses."


@dataclass(frozen=True)
class Calibration:
    """A finished fit. Errors are measured less modelled, a row for each row of `data`."""

    data: Measurements
    machine: Values  # before
    values: Values  # after; what was not fitted keeps the machine's value
    uncertainties: Values  # a standard deviation for each fitted parameter
    left_out: dict[str, str]  # the other parameters, and why
    used: NDArray[np.bool_]
    before: Array
    after: Array
    rms_held_out: float
    mirrored: bool
    notes: list[str]

    @property
    def rms_before(self) -> float:
        """Over the rows used, with the machine as it was."""
        return rms(np.linalg.norm(self.before[self.used], axis=1))

    @property
    def rms_after(self) -> float:
        """Over the rows used, with the fitted model."""
        return rms(np.linalg.norm(self.after[self.used], axis=1))

    @property
    def outliers(self) -> dict[int, float]:
        """The lines that were set aside, with their errors in mm."""
        sizes = np.linalg.norm(self.after[~self.used], axis=1)
        return dict(zip(self.data.lines[~self.used].tolist(), sizes.tolist()))


def calibrate(data: Measurements, machine: Values, machine_frame: bool = False) -> Calibration:
    """Fits the arm. With `machine_frame`, the measuring frame becomes the machine's X and Y."""
    _check_spread(data, machine)
    start, mirrored = machine, False
    if isinstance(data, Positions):
        start, error = fitting.first_guess(data, machine)
        other_start, other_error = fitting.first_guess(data.mirrored(), machine)
        if other_error < error:
            data, start, mirrored = data.mirrored(), other_start, True
    fit, kept = fitting.robust_fit(data, start, _fewest(data) - 1)
    _check_fit(data[kept], fit)
    if mirrored and machine_frame:
        raise Failure(
            "the measuring frame is a mirror image of the machine's, so it cannot become the "
            "machine's frame; reverse the sign of y, or leave out --frame machine"
        )
    values = dict(fit.values)
    values["base_turn"] = (values["base_turn"] + 180) % 360 - 180
    for name in ("shoulder_backlash", "elbow_backlash"):
        values[name] = max(0.0, values[name])
    uncertainties = fit.uncertainties()
    left_out = {name: _reason(name, fit) for name in PLANAR if name not in fit.names}
    if not machine_frame:
        for name in (*BASE, "shoulder_offset"):
            values[name] = machine[name]
            uncertainties.pop(name, None)
            left_out[name] = (
                "cannot be separated from the frame that you measured in"
                if isinstance(data, Positions)
                else "has no effect on distances"
            )
    tilt = fit_tilt(data[kept], values)
    left_out |= {name: tilt.reason for name in TILT if name not in tilt.values}
    return Calibration(
        data=data,
        machine=machine,
        values=values | tilt.values,
        uncertainties=uncertainties | tilt.uncertainties,
        left_out={name: left_out[name] for name in PARAMETERS if name in left_out},
        used=np.isin(np.arange(len(data)), kept),
        before=data.errors(machine if machine_frame else _placed(data[kept], machine)),
        after=data.errors(fit.values),
        rms_held_out=rms(fitting.held_out_errors(data[kept], start)),
        mirrored=mirrored,
        notes=tilt.notes,
    )


def _fewest(data: Measurements) -> int:
    return FEWEST_POSITIONS if isinstance(data, Positions) else FEWEST_DISTANCES


def _placed(data: Measurements, machine: Values) -> Values:
    """The machine as it is, put where it best matches the measuring frame."""
    if isinstance(data, Distances):
        return machine
    places = tool_places(machine | dict.fromkeys(BASE, 0.0), data.visits)
    moved = aligned(places, data.places)
    turn = np.angle(np.vdot(places - places.mean(), moved - moved.mean()))
    base = moved[0] - places[0] * np.exp(1j * turn)
    return machine | dict(zip(BASE, map(float, (base.real, base.imag, np.degrees(turn)))))


def _check_spread(data: Measurements, machine: Values) -> None:
    ends = [data.visits] if isinstance(data, Positions) else [data.visits, data.others]
    what = "points" if isinstance(data, Positions) else "distances"
    count = len(np.unique(np.hstack([end.angles for end in ends]), axis=0))
    if count < _fewest(data):
        raise Failure(
            f"too few {what}: {count} different, and the fit needs {_fewest(data)}. Measure at "
            f"least {_fewest(data) - count} more, near the base and far from it, to the left and "
            f"to the right. {_NEXT}"
        )
    if isinstance(data, Positions):
        places = data.places
    else:
        places = np.concatenate([tool_places(machine, end) for end in ends])
    if _collinear(places):
        raise Failure(
            "the points lie on one line (collinear), which says nothing about errors across it. "
            f"Measure more points well to each side of that line. {_NEXT}"
        )
    shoulder_swing, elbow_swing = np.ptp(np.vstack([end.angles for end in ends]), axis=0)
    if max(shoulder_swing, elbow_swing) <= 2 * np.pi:
        raise Failure(
            "no joint angle changes by more than 6.3 degrees. If the angles are in radians, head "
            "the columns 'shoulder (rad)' and 'elbow (rad)'; otherwise measure points far apart."
        )
    if elbow_swing < _LEAST_SWING:
        raise Failure(
            "the elbow hardly moves, so upper_arm, forearm and elbow_offset cannot be separated. "
            f"Measure more points nearer to the base and farther from it. {_NEXT}"
        )
    if shoulder_swing < _LEAST_SWING:
        raise Failure(
            "the shoulder hardly moves, so upper_arm cannot be separated from where the base is. "
            f"Measure more points to the left and to the right. {_NEXT}"
        )


def _collinear(places: NDArray[np.complex128]) -> bool:
    # A reading that lost its decimal point lies so far out that it makes a line with any others.
    away = np.abs(places - complex(np.median(places.real), np.median(places.imag)))
    near = places[away <= _WILD * np.quantile(away, 0.75)]
    centred = near - near.mean()
    long, wide = np.linalg.svd([centred.real, centred.imag], compute_uv=False)
    return bool(wide <= _LEAST_WIDTH * long)


def _check_fit(data: Measurements, fit: fitting.Fit) -> None:
    error = rms(np.linalg.norm(data.errors(fit.values), axis=1))
    if error > _NO_FIT * (abs(fit.values["upper_arm"]) + abs(fit.values["forearm"])):
        raise Failure(
            f"no SCARA fits these measurements: {error:.1f} mm rms is left over. Check that the "
            "columns are not swapped, that the elbow's angle is counted from the upper arm, and "
            "that each reading is in its own row; then measure more points."
        )
    spreads = fit.uncertainties()
    vague = [name for name in CORE if name in fit.inseparable or spreads[name] > 5.0]
    if vague or min(fit.values["upper_arm"], fit.values["forearm"]) <= 0:
        raise Failure(
            f"these points cannot separate {', '.join(vague or CORE)} from the other errors. "
            "Measure more, spread over the workspace, with the elbow folded, nearly straight, and "
            f"bent the other way. {_NEXT}"
        )


def _reason(name: str, fit: fitting.Fit) -> str:
    if name not in fit.inseparable:
        return "no error shows above the noise"
    if partners := fit.inseparable[name]:
        return "cannot be separated from " + ", ".join(partners)
    if name.endswith("backlash"):
        return "needs the direction in which each pose was approached"
    return "has too little effect on these measurements"
