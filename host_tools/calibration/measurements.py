"""What was measured: tool positions in some flat frame, or distances between marks."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from host_tools.calibration.model import Array, Places, Values, Visits, tool_places
from host_tools.calibration.sheet import Row, Sheet, read_sheet
from host_tools.errors import BadInput

POSITION_COLUMNS = ("shoulder", "elbow", "x", "y")
DISTANCE_COLUMNS = ("shoulder_1", "elbow_1", "shoulder_2", "elbow_2", "distance")
ARM_JOINTS = ("shoulder", "elbow")

Rows: TypeAlias = NDArray[np.intp]


@dataclass(frozen=True)
class Positions:
    """A measured place for each visit."""

    lines: Rows
    visits: Visits
    places: Places
    rises: Array  # measured z less the z joint; NaN where z was not measured

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, rows: Rows) -> "Positions":
        return Positions(self.lines[rows], self.visits[rows], self.places[rows], self.rises[rows])

    def errors(self, values: Values) -> Array:
        """Measured less modelled: a row a point, with X and Y."""
        errors = self.places - tool_places(values, self.visits)
        return np.column_stack([errors.real, errors.imag])

    def mirrored(self) -> "Positions":
        """The same readings with Y reversed."""
        return replace(self, places=self.places.conj())


@dataclass(frozen=True)
class Distances:
    """A measured distance for each pair of visits."""

    lines: Rows
    visits: Visits
    others: Visits
    distances: Array

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, rows: Rows) -> "Distances":
        return Distances(
            self.lines[rows], self.visits[rows], self.others[rows], self.distances[rows]
        )

    def errors(self, values: Values) -> Array:
        """Measured less modelled: a row a distance, one column."""
        spans = tool_places(values, self.visits) - tool_places(values, self.others)
        return np.column_stack([self.distances - np.abs(spans)])


Measurements: TypeAlias = Positions | Distances


def read_measurements(path: Path, machine: Values) -> tuple[Measurements, list[str]]:
    """The filled-in rows of a sheet, and notes on what had to be skipped or assumed."""
    sheet = read_sheet(path, [POSITION_COLUMNS, DISTANCE_COLUMNS])
    by_position = sheet.has(*POSITION_COLUMNS)
    rows = sheet.filled("x", "y") if by_position else sheet.filled("distance")
    lines = np.array([row.line for row in rows], dtype=np.intp)
    notes = []
    if skipped := sorted({row.line for row in sheet.rows} - set(lines.tolist())):
        listed = ", ".join(map(str, skipped[:10])) + (", ..." if skipped[10:] else "")
        notes.append(f"Lines with no reading were skipped: {listed}.")
    if (machine["tool_x"] or machine["tool_y"]) and not (
        sheet.has("wrist") or sheet.has("wrist_1")
    ):
        notes.append(
            "The tool is off the wrist axis and the file has no wrist column, so the wrist "
            "joint is taken to have been at 0. If it turned, add the column."
        )
    for joint in ARM_JOINTS:
        directed = sheet.has(f"{joint}_direction") or sheet.has(f"{joint}_direction_1")
        if directed and machine[f"{joint}_backlash"] and not sheet.has(f"{joint}_backlash"):
            notes.append(
                f"The file has no {joint}_backlash column, so the machine's present setting is "
                "taken to have been in force when it was measured."
            )
    if not by_position:
        ends = [read_visits(sheet, rows, machine, suffix) for suffix in ("_1", "_2")]
        return Distances(lines, ends[0], ends[1], _column(sheet, rows, "distance")), notes
    places = _column(sheet, rows, "x") + 1j * _column(sheet, rows, "y")
    rises = [
        sheet.number(row, "z") - sheet.number(row, "z_joint", 0.0) if row.cells.get("z") else np.nan
        for row in rows
    ]
    return Positions(lines, read_visits(sheet, rows, machine), places, np.array(rises)), notes


def read_visits(sheet: Sheet, rows: list[Row], machine: Values, suffix: str = "") -> Visits:
    """The poses in the columns whose names end in `suffix`."""
    angles, directions, taken_up = [], [], []
    for joint in ARM_JOINTS:
        angles.append(_column(sheet, rows, joint + suffix))
        directions.append(_column(sheet, rows, f"{joint}_direction{suffix}", 0.0))
        taken_up.append(_column(sheet, rows, f"{joint}_backlash", machine[f"{joint}_backlash"]))
        for row, direction in zip(rows, directions[-1]):
            if direction not in (-1, 0, 1):
                raise BadInput(
                    f"{sheet.path}:{row.line}: {joint}_direction{suffix} is {direction:g}; "
                    "write 1 or -1 for the way the joint last turned, or 0 if it is not known"
                )
    wrist = _column(sheet, rows, "wrist" + suffix, 0.0)
    return Visits(
        np.column_stack(angles), wrist, np.column_stack(directions), np.column_stack(taken_up)
    )


def _column(sheet: Sheet, rows: list[Row], name: str, default: float | None = None) -> Array:
    return np.array([sheet.number(row, name, default) for row in rows], dtype=float)
