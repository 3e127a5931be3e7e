"""Puts a program's zero at a machine position, and scales it.

The program's zero is that of the frame in force at its first move in X or Y, after any G10, G92
or G55 before it. All frames shift with it (G772), so the board's stored offsets are not touched
and two fixtures keep their distance. Some programs take their zero from where the tool stands:
with G92, with G10 L20, or by moving in G91. For those the tool is brought there first.
"""

import cmath
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from host_tools.program.clean import clean
from host_tools.program.findings import Findings
from host_tools.program.reader import is_command
from host_tools.program.script import NO_PLACEMENT, axis_words, follow, in_mm, number
from host_tools.program.spool import ProgramLine
from host_tools.program.start import HostInterpreter
from lib.gcode.mcodes import SUPPORTED
from lib.gcode.names import M201, M_CODE

# With these, axis words name no point in the program's frame.
_NO_AXES = set(SUPPORTED) - {M201 - M_CODE}  # of our M codes, in tenths
_OTHER_AXIS_USES = {"G4", "G10", "G28", "G30", "G43.1", "G53", "G92", "G770", "G772"}
_UNSCALED = {"G4", "G43.1", "G53", "G770", "G772", "L2"}
_MOTION_CODES = {"G0", "G1", "G2", "G3", "G73", "G81", "G82", "G83", "G85", "G89"}


@dataclass(frozen=True)
class _Anchor:
    """Before the line `before`, the program expects the tool at `value` on one of its axes."""

    before: int
    value: float
    sets_offset: bool
    inches: bool  # this and the next: the state before that line
    motion: int
    height: float


@dataclass
class Zero:
    """Where a program has its zero if nothing places it."""

    position: list[float]
    anchors: dict[int, _Anchor] = field(default_factory=dict)  # by axis
    approach: int = 0  # the line of the first move in X or Y, if that is a G0 to a given point
    turn: float = 0.0  # degrees by which `place` turns the program about it


def find_zero(lines: Iterable[ProgramLine], state: HostInterpreter, turn: float = 0.0) -> Zero:
    """Runs `state` up to the first move in X or Y."""
    zero = Zero(_origin(state), turn=turn)
    z_placed = False  # by a move in G90
    first_relative = None
    for line in lines:
        before = (state.inches, state.motion, state.pose()[2])
        follow(state, line)
        words = _words(line.text, state)
        axes = [axis for axis in range(3) if any(word[0] == "XYZ"[axis] for word in words)]
        if "G92" in words or {"G10", "L20"} <= words:
            for axis in axes:
                if axis < 2 or not (z_placed or first_relative):
                    value = state.programmed[axis] / 1e6
                    zero.anchors[axis] = _Anchor(line.number, value, True, *before)
        elif axes and not words & _OTHER_AXIS_USES:
            zero.position = _origin(state)
            if state.relative:
                first_relative = first_relative or _Anchor(line.number, 0.0, False, *before)
            if axes[0] < 2:
                if state.relative and first_relative:
                    for axis in range(2 if z_placed else 3):
                        zero.anchors.setdefault(axis, first_relative)
                if state.motion == 0 and not zero.anchors and words <= set(line.text.split()):
                    zero.approach = line.number
                break
            z_placed |= not state.relative
    return zero


def place(lines: Iterable[ProgramLine], zero: Zero, at: Sequence[float]) -> Iterator[ProgramLine]:
    """The lines, with those put in that bring the program's zero to `at`."""
    shift = [wanted - found for wanted, found in zip(at, zero.position)]
    for axis, anchor in zero.anchors.items():
        if anchor.sets_offset:
            shift[axis] = 0.0
    stops = {anchor.before for anchor in zero.anchors.values()}
    first = True
    for line in lines:
        if first:
            yield ProgramLine(line.number, placement_line(shift, zero.turn))
            first = False
        if line.number in stops:
            for text in _lead_in(zero, at, line.number):
                yield ProgramLine(line.number, text)
        yield line


def placement_line(shift: Sequence[float], turn: float) -> str:
    return f"{NO_PLACEMENT} {axis_words(shift)}" + (f" R{number(turn)}" if turn else "")


def swing_in(lines: Iterable[ProgramLine], zero: Zero) -> Iterator[ProgramLine]:
    """The lines, with the approach made in joint space, where the base is never in the way."""
    for line in lines:
        if line.number != zero.approach:
            yield line
            continue
        code, bracket, message = line.text.partition(" (")
        words = [word for word in code.split() if word != "G0" and word[0] != "F"]
        feed = [word for word in code.split() if word[0] == "F"]  # G771 would take it for its own
        yield line._replace(text=" ".join(["G771", *words]) + bracket + message)
        yield line._replace(text=" ".join(["G0", *feed]))


def scale(lines: Iterable[ProgramLine], factor: float, findings: Findings) -> Iterator[ProgramLine]:
    """The lines with X and Y scaled about the program's zero. Depths and feeds stay."""
    motion, plane = "G0", "G17"
    for line in lines:
        code, bracket, message = line.text.partition(" (")
        words = code.split()
        if not clean(code).words or is_command(code):
            yield line
            continue
        motion = next((word for word in words if word in _MOTION_CODES), motion)
        plane = next((word for word in words if word in ("G17", "G18", "G19")), plane)
        arc = motion in ("G2", "G3")
        if arc and plane != "G17" and any(word[0] in "IJKR" for word in words):
            message = f"an arc in {plane} cannot be scaled in X and Y alone"
            raise findings.only_error(line.number, f"{message}; scale it in the CAM program")
        if not _UNSCALED.intersection(words):
            letters = "XYIJR" if arc else "XY"
            words = [
                word[0] + number(float(word[1:]) * factor) if word[0] in letters else word
                for word in words
            ]
        yield line._replace(text=" ".join(words) + bracket + message)


def _origin(state: HostInterpreter) -> list[float]:
    x, y, z, _ = in_mm(state.origin)
    return [x, y, z - state.tool_length / 1e6]


def _words(text: str, state: HostInterpreter) -> set[str]:
    """A line's words, with a mapped M code and its own replaced by what it stands for."""
    mapped = {"M201": "ignore"} | state.settings["mcodes"]
    words: set[str] = set()
    owned = moves = False  # as `lib/gcode/mcodes.py` has it, for the axis words
    for letter, value in clean(text).words:
        word = letter + value
        if letter in "GM":
            owned = word in mapped and not moves and round(10 * float(value)) not in _NO_AXES
        if word in mapped:
            words |= {"".join(other) for other in clean(mapped[word]).words}
        elif not owned:
            words.add(word)
            moves |= letter in "GXYZ"
    return words


def _lead_in(zero: Zero, at: Sequence[float], before: int) -> list[str]:
    """Rapids to where the line `before` expects the tool. Z rises first, or sinks last."""
    anchors = {axis: anchor for axis, anchor in zero.anchors.items() if anchor.before == before}
    values = [anchors[axis].value if axis in anchors else 0.0 for axis in range(3)]
    level = complex(*values[:2]) * cmath.rect(1, math.radians(zero.turn))
    values[:2] = level.real, level.imag
    x, y, z = (at[axis] + values[axis] if axis in anchors else None for axis in range(3))
    modes = next(iter(anchors.values()))
    steps = [axis_words((x, y), modes.inches), axis_words((None, None, z), modes.inches)]
    if z is not None and z > modes.height:
        steps.reverse()
    restore = [f"G{modes.motion // 10}"] if 0 < modes.motion <= 30 else []
    return [f"G53 G0 {step}" for step in steps if step] + restore
