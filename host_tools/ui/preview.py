"""A program's path from above, quickly: through the interpreter, but with no limits or planner."""

from __future__ import annotations

import math
import re
from array import array
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from host_tools.program.findings import Findings, Hopeless
from host_tools.program.options import ProgramOptions
from host_tools.program.placement import find_zero, place
from host_tools.program.reader import read_program
from host_tools.program.script import follow
from host_tools.program.start import Start
from lib.motion.moves import Line

if TYPE_CHECKING:
    from lib.hints import Settings

FEED, RAPID, UNDRAWN = range(3)  # how a point is reached from the one before
_SAG = 0.02  # mm between an arc and its chords
_MOST_CHORDS = 200
_STAYS_WITH_THE_MACHINE = re.compile(r"G(28|30|53|770)\b|\$H")
_IN_JOINT_SPACE = re.compile(r"G77[13]\b")


@dataclass(frozen=True)
class Preview:
    zero: tuple[float, float, float]  # where the program's zero is, if nothing places it
    lines: int  # the number of the last that has something to run
    points: bytes  # X and Y from that zero, as float32
    tags: bytes  # for each point, 4 times its line plus FEED, RAPID or UNDRAWN, as int32


def preview(path: Path, settings: Settings, start: Start) -> Preview:
    """Leaves out the moves that do not go where the program is placed, such as G28's."""
    try:
        source = read_program(path, settings, ProgramOptions(), Findings())
    except Hopeless:  # the check will say why
        return Preview((0.0, 0.0, 0.0), 0, b"", b"")
    zero = find_zero(source, start.interpreter(settings))
    state = start.interpreter(settings)
    zero_x, zero_y, zero_z = zero.position
    points, tags = array("f"), array("i")
    joined, number = False, 0
    for line in place(source, zero, zero.position):
        number, text = line.number, line.text
        if "G77" in text and _IN_JOINT_SPACE.search(text):  # whose pose may not be in reach yet
            axes = (word for word in text.split() if word[0] in "XYZ" or word in ("G90", "G91"))
            line = line._replace(text=" ".join(["G0", *axes]))
        actions = follow(state, line)
        if _STAYS_WITH_THE_MACHINE.search(text):
            joined = False
            continue
        for action in actions:
            move = getattr(action, "move", action)  # a probe's
            if not isinstance(move, Line):
                continue
            if 0 in zero.anchors and not tags:  # the tool is brought to where such a program starts
                points.extend((move.start[0] - zero_x, move.start[1] - zero_y))
                tags.append(4 * number + UNDRAWN)
                joined = True
            if joined and move.curvature:
                chord = math.sqrt(8 * _SAG / move.curvature)
                count = min(math.ceil(move.length / chord), _MOST_CHORDS)
                places = [move.point(index / count) for index in range(1, count + 1)]
            elif move.span[0] or move.span[1] or not joined and ("X" in text or "Y" in text):
                places = [move.end]
            else:
                continue
            for x, y, *_ in places:
                points.extend((x - zero_x, y - zero_y))
                tags.append(4 * number + (UNDRAWN if not joined else FEED if move.feed else RAPID))
            joined = True
    return Preview((zero_x, zero_y, zero_z), number, points.tobytes(), tags.tobytes())
