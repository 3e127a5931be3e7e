"""A plan for measuring: the sheet to fill in, the program that visits its poses, and a map."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from host_tools.calibration import iso9283, programs
from host_tools.calibration.design import Design
from host_tools.calibration.model import Places, Visits, tool_places, values_of
from host_tools.calibration.sheet import write_sheet
from host_tools.errors import BadInput
from host_tools.report.style import BLUE, GREY, INK, figure

if TYPE_CHECKING:
    from lib.hints import Settings

_POSE = ("shoulder", "elbow", "wrist", "shoulder_direction", "elbow_direction")
_SETTING = ("z_joint", "shoulder_backlash", "elbow_backlash")
_FILES = {"sheet": "measurements.csv", "program": "program.gcode", "map": "map.png"}


@dataclass(frozen=True)
class Plan:
    """The content of the three files."""

    headings: Sequence[str]
    rows: Sequence[Sequence[object]]
    program: str
    marks: dict[str, complex]
    pairs: Sequence[tuple[int, int]] = ()

    def write(self, folder: Path) -> dict[str, Path]:
        """Writes the files, but never over a sheet, which may hold an hour's readings."""
        paths = {kind: folder / name for kind, name in _FILES.items()}
        if taken := [path for path in paths.values() if path.exists()]:
            raise BadInput(f"{taken[0]} exists already; choose another folder with --out")
        try:
            folder.mkdir(parents=True, exist_ok=True)
            write_sheet(paths["sheet"], self.headings, self.rows)
            paths["program"].write_text(self.program, "ascii")
            self._draw(paths["map"])
        except OSError as error:
            raise BadInput(f"cannot write in {folder}: {error.strerror}") from error
        return paths

    def _draw(self, path: Path) -> None:
        places: Places = np.array(list(self.marks.values()))
        with figure(size=(7.5, 7.5)) as (page, (panel,)):
            for pair in self.pairs:
                ends = places[list(pair)]
                panel.plot(ends.real, ends.imag, color=GREY, linewidth=0.5)
            panel.plot(places.real, places.imag, "o", color=BLUE, markersize=4)
            for name, place in self.marks.items():
                panel.annotate(name, (place.real, place.imag), (4, 4), textcoords="offset points")
            panel.plot(0, 0, "+", color=INK)
            panel.set(
                title="The marks from above", xlabel="X (mm)", ylabel="Y (mm)", aspect="equal"
            )
            page.savefig(path)


def calibration_plan(settings: "Settings", design: Design, z: float) -> Plan:
    """For positions, or for distances if the design has pairs."""
    visits = design.visits
    names = [str(index + 1) for index in range(len(visits))]
    setting = [z, settings["shoulder"]["backlash"], settings["elbow"]["backlash"]]
    if design.pairs:
        poses = [f"{column}_{end}" for end in (1, 2) for column in _POSE]
        headings = ["from", "to", "distance", *poses, *_SETTING]
        rows = [
            [
                names[first],
                names[second],
                "",
                *_pose(visits, first),
                *_pose(visits, second),
                *setting,
            ]
            for first, second in design.pairs
        ]
    else:
        headings = ["mark", "x", "y", "z", *_POSE, *_SETTING]
        rows = [[name, "", "", "", *_pose(visits, row), *setting] for row, name in enumerate(names)]
    labels = [f"mark {name}" for name in names]
    stops = programs.marking_stops(settings, labels, visits, [z] * len(visits))
    program = programs.program_text("Calibration marks", stops, [programs.back_to_park(settings)])
    marks = dict(zip(names, tool_places(values_of(settings), visits).tolist()))
    return Plan(headings, rows, program, marks, design.pairs)


def accuracy_plan(settings: "Settings", cycles: int, z: float, flat: bool) -> Plan:
    """The standard's cycle: from P1 to P5, P4, P3, P2 and P1 again, each always from one side."""
    poses = iso9283.standard_poses(settings, z, flat)
    visits = [(cycle + 1, pose) for cycle in range(cycles) for pose in (4, 3, 2, 1, 0)]
    headings = ["cycle", "pose", "x", "y", "z", "c", *(f"target_{axis}" for axis in "xyzc")]
    rows = [
        [cycle, f"P{pose + 1}", "", "", "", "", *poses[pose].tolist()] for cycle, pose in visits
    ]
    names = ["start", *(f"cycle {cycle} P{pose + 1}" for cycle, pose in visits)]
    stops = programs.target_stops(names, poses[[0, *(pose for _, pose in visits)]])
    marks = {f"P{index + 1}": complex(x, y) for index, (x, y, _, _) in enumerate(poses)}
    return Plan(headings, rows, programs.program_text("ISO 9283 pose test", stops), marks)


def _pose(visits: Visits, row: int) -> list[object]:
    angles = *visits.angles[row], visits.wrist[row]
    return [*map(float, angles), *map(int, visits.directions[row])]
