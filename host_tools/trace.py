"""A record of the joints over time, from the simulator or from a board's capture."""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lib.joints import JOINT_NAMES

Floats: TypeAlias = NDArray[np.floating[Any]]

COLUMNS = ("t", *JOINT_NAMES, *(f"{name}_actual" for name in JOINT_NAMES), "line")
MOTOR_COLUMNS = ("shoulder_motor", "elbow_motor")  # follow those, for an arm with springs
POWER_COLUMN = "laser"  # comes last, for a machine in laser mode
# Nine decimals keep the interpolator's steps of 2**-20.
_FORMATS = ("%.7f", *["%.9f"] * 8, "%d", "%.9f", "%.9f", "%.9f")
CHUNK_ROWS = 100_000


@dataclass(frozen=True)
class Trace:
    """One row a sample, in seconds, degrees and millimetres; a column a joint."""

    t: Floats
    commanded: Floats
    actual: Floats
    line: Floats | None = None  # the program line being run
    torque: Floats | None = None  # what each motor was asked for, in N m (N for z)
    motors: Floats | None = None  # the shoulder's and the elbow's command with the lead added
    power: Floats | None = None  # a laser's, from 0 to 1

    @classmethod
    def from_rows(cls, rows: Floats) -> "Trace":
        """From a table laid out as `COLUMNS`; `line` may be missing, or the others follow."""
        line = rows[:, 9] if rows.shape[1] > 9 else None
        motors = rows[:, 10:12] if rows.shape[1] > 11 else None
        power = rows[:, -1] if rows.shape[1] in (11, 13) else None
        return cls(rows[:, 0], rows[:, 1:5], rows[:, 5:9], line, motors=motors, power=power)

    @classmethod
    def read_csv(cls, path: Path) -> "Trace":
        table = np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2)
        return cls.from_rows(table)

    def write_csv(self, path: Path) -> None:
        names = COLUMNS if self.motors is None else COLUMNS + MOTOR_COLUMNS
        names += () if self.power is None else (POWER_COLUMN,)
        row_format = ",".join(_FORMATS[: len(names)]) + "\n"
        with path.open("w", encoding="ascii", newline="") as file:
            file.write(",".join(names) + "\n")
            for part, _ in self.chunks():
                line = np.zeros(len(part)) if part.line is None else part.line
                more = [values for values in (part.motors, part.power) if values is not None]
                rows = np.column_stack([part.t, part.commanded, part.actual, line, *more])
                file.write(row_format * len(rows) % tuple(rows.ravel().tolist()))

    def __len__(self) -> int:
        return len(self.t)

    def __getitem__(self, rows: slice | NDArray[Any]) -> "Trace":
        optional = (self.line, self.torque, self.motors, self.power)
        kept = (None if values is None else values[rows] for values in optional)
        return Trace(self.t[rows], self.commanded[rows], self.actual[rows], *kept)

    def missed_s(self) -> float:
        """The time for which rows are missing, as they may be from a board's capture."""
        steps = np.diff(self.t)
        period = steps.min(initial=np.inf)
        return float((steps[steps > 1.5 * period] - period).sum())

    def chunks(
        self, margin_s: float = 0.0, rows: int = CHUNK_ROWS
    ) -> Iterator[tuple["Trace", slice]]:
        """Pieces with `margin_s` of their neighbours, each with the slice that is its own."""
        period = float(self.t[1] - self.t[0]) if len(self) > 1 else 1.0
        margin = int(np.ceil(margin_s / period)) + 1 if margin_s else 0
        for start in range(0, len(self), rows):
            first = max(start - margin, 0)
            own = slice(start - first, min(start + rows, len(self)) - first)
            yield self[first : start + rows + margin], own


class TraceSpool:
    """Gathers rows laid out as `COLUMNS` on disk: an hour at 2 kHz is 576 MB."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()
        self._rows = self._columns = 0
        self._start = 0.0

    def add(self, rows: Floats) -> None:
        if not len(rows):
            return
        if not self._rows:
            self._start = float(rows[0, 0])
        table = np.array(rows[:, : len(_FORMATS)], dtype=np.float64)
        self._columns = table.shape[1]
        table[:, 0] -= self._start
        self._file.write(table.tobytes())
        self._rows += len(table)

    def finish(self) -> Trace:
        """The rows so far, with time counted from the first."""
        with self._file:
            if not self._rows:
                return Trace.from_rows(np.empty((0, len(COLUMNS))))
            self._file.flush()
            shape = (self._rows, self._columns)
            return Trace.from_rows(np.memmap(self._file, np.float64, "r", shape=shape))
