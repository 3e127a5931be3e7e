"""Pose accuracy and pose repeatability as ISO 9283 defines them."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from host_tools.calibration.model import Array, aligned, heading, rms
from host_tools.calibration.sheet import Row, Sheet, read_sheet
from host_tools.chains.scara_workspace import scara_regions
from host_tools.errors import BadInput, Failure

if TYPE_CHECKING:
    from lib.hints import Settings

COLUMNS = ("target_x", "target_y", "x", "y")
CYCLES = 30
_FEWEST_VISITS = 3


@dataclass(frozen=True)
class PoseResult:
    """The figures for one commanded pose; those for the angle only if `c` was measured."""

    target: list[float]
    visits: int
    offset_mm: list[float]  # from the target to the mean of the visits: APx, APy, APz
    accuracy_mm: float  # AP
    repeatability_mm: float  # RP
    accuracy_deg: float | None  # APc
    repeatability_deg: float | None  # RPc


def standard_poses(settings: "Settings", floor: float, flat: bool) -> Array:
    """P1 to P5, as X, Y, Z, C: the middle of a box, and the corners of its diagonal plane.

    The box is the largest square that fits, as high as z allows above `floor`. Each corner lies a
    tenth of the diagonal inside it.
    """
    square = scara_regions(settings)[settings["geometry"]["elbow"]][1].largest_rectangle(True)
    if square is None:
        raise BadInput("there is no square in which this arm can hold its tool at every angle")
    height = 0.0 if flat else min(square.width, settings["z"]["travel"][1] - floor)
    fractions = np.array([[0.5, 0.5], [0.9, 0.9], [0.9, 0.1], [0.1, 0.1], [0.1, 0.9]])
    places = complex(square.x, square.y) + fractions @ [square.width, 1j * square.height]
    base_x, base_y, turn = settings["calibration"]["base"]
    places = complex(base_x, base_y) + places * heading(turn)
    z = floor + height * fractions[:, 0]
    angle = np.full(len(z), settings["homing"]["park"][3])
    return np.column_stack([places.real, places.imag, z, angle]).round(1)


def judge_visits(path: Path, align: bool = False) -> tuple[list[PoseResult], list[str]]:
    """The figures for each target in a sheet, and notes. `align` fits the measuring frame."""
    sheet = read_sheet(path, [COLUMNS])
    rows = sheet.filled("x", "y")
    if not rows:
        raise Failure(f"{path} has no readings yet; fill in x and y for each visit")
    axes = ["x", "y"] + [axis for axis in "zc" if sheet.filled(axis)]
    targets, measured = (_poses(sheet, rows, axes, prefix) for prefix in ("target_", ""))
    distinct = list(dict.fromkeys(map(tuple, targets.tolist())))
    if align:
        if len(distinct) < 3:
            raise Failure("--align needs visits to three targets or more, not on one line")
        measured = _aligned(measured, targets)
    results = [_judge(each, measured[(targets == each).all(axis=1)], axes) for each in distinct]
    notes = []
    if (fewest := min(result.visits for result in results)) < CYCLES:
        notes.append(f"The standard asks for {CYCLES} visits to each pose; one has {fewest}.")
    if "z" not in axes:
        notes.append("No z was measured, so the figures are for the plane alone.")
    return results, notes


def _poses(sheet: Sheet, rows: list[Row], axes: list[str], prefix: str) -> Array:
    return np.array(
        [
            [sheet.number(row, prefix + axis) if axis in axes else 0.0 for axis in "xyzc"]
            for row in rows
        ]
    )


def _aligned(measured: Array, targets: Array) -> Array:
    places, wanted = (poses[:, 0] + 1j * poses[:, 1] for poses in (measured, targets))
    straight, mirrored = aligned(places, wanted), aligned(places.conj(), wanted)
    flipped = rms(mirrored - wanted) < rms(straight - wanted)
    places = mirrored if flipped else straight
    z = measured[:, 2] - np.mean(measured[:, 2] - targets[:, 2])
    angle = -measured[:, 3] if flipped else measured[:, 3]
    angle = angle - np.angle(heading(angle - targets[:, 3]).mean(), deg=True)
    return np.column_stack([places.real, places.imag, z, angle])


def _judge(target: tuple[float, ...], visits: Array, axes: list[str]) -> PoseResult:
    if len(visits) < _FEWEST_VISITS:
        raise Failure(
            f"too few visits to X{target[0]:g} Y{target[1]:g}: {len(visits)}. Repeatability needs "
            f"at least {_FEWEST_VISITS}, and the standard asks for {CYCLES}."
        )
    centre = visits[:, :3].mean(axis=0)
    radii = np.linalg.norm(visits[:, :3] - centre, axis=1)
    turns = (visits[:, 3] - target[3] + 180) % 360 - 180
    return PoseResult(
        target=list(target),
        visits=len(visits),
        offset_mm=(centre - target[:3]).tolist(),
        accuracy_mm=float(np.linalg.norm(centre - target[:3])),
        repeatability_mm=float(radii.mean() + 3 * radii.std(ddof=1)),
        accuracy_deg=float(turns.mean()) if "c" in axes else None,
        repeatability_deg=float(3 * turns.std(ddof=1)) if "c" in axes else None,
    )
