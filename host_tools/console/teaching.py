"""A program that grows by one taught point or output change at a time."""

from dataclasses import dataclass
from pathlib import Path

from host_tools.errors import Failure
from host_tools.link.replies import Numbers

SIDE_CODES = {1: "M770 (elbow right)", -1: "M771 (elbow left)"}


@dataclass(frozen=True)
class Point:
    frame: str  # "G54" ...
    side: int
    position: Numbers  # X, Y, Z, C in that frame
    feed: float  # mm/min; 0 for a rapid


class TaughtProgram:
    """Points are kept in work coordinates, so they follow a station that is taught again."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.axes = "XYZC"  # those that a program may name on this arm
        self.steps: list[Point | str] = []

    def add(self, step: Point | str) -> None:
        self.steps.append(step)
        self._save()

    def undo(self) -> None:
        if self.steps:
            self.steps.pop()
            self._save()

    def lines(self) -> list[str]:
        lines = []
        frame, side = "", 0
        for step in self.steps:
            if isinstance(step, str):
                lines.append(step)
                continue
            lines += [step.frame] * (step.frame != frame)
            lines += [SIDE_CODES[step.side]] * (step.side != side)
            frame, side = step.frame, step.side
            place = dict(zip("XYZC", step.position))
            words = " ".join(f"{axis}{place[axis]:z.3f}" for axis in self.axes)
            lines.append(f"G1 {words} F{step.feed:g}" if step.feed else f"G0 {words}")
        return lines

    def _save(self) -> None:
        """After every step, so that a lost link or a closed terminal loses nothing."""
        lines = ["(Taught with scara console)", "G21 G90 G94", *self.lines(), "M2", ""]
        draft = self.path.with_name(self.path.name + ".part")
        try:
            draft.write_text("\n".join(lines), encoding="ascii")
            draft.replace(self.path)
        except OSError as error:
            raise Failure(f"Cannot write {self.path}: {error.strerror}.") from error


def unused_path(folder: Path) -> Path:
    """taught.gcode, or the first of taught-2.gcode and so on that does not exist."""
    path, number = folder / "taught.gcode", 1
    while path.exists():
        number += 1
        path = folder / f"taught-{number}.gcode"
    return path
