"""Starts a program in its middle: the modes that it would have there, and a safe way to it.

The tool rises to the highest Z that the program has used, crosses with the spindle off and the pen
as it was in the last rapid, and comes down at the last plunging feed with the spindle running.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain

from host_tools.program.findings import Findings
from host_tools.program.placement import placement_line
from host_tools.program.script import POWER_ON_MODES, axis_words, follow, in_mm, number
from host_tools.program.spool import ProgramLine
from host_tools.program.start import HostInterpreter
from lib.gcode.actions import Probe
from lib.gcode.state import PARK_28
from lib.kinematics.envelope import Envelope
from lib.motion.moves import EXACT_PATH, EXACT_STOP, RAPID, Line
from lib.points import millionths
from lib.refusal import Refusal
from lib.servo import io

_DEFAULT_PLUNGE = 10.0  # mm/s
_NUDGE = (1.0, 1.0, -1.0, 1.0)  # degrees, or mm for z
_SAME = 1000  # millionths of a mm: a board reports its offsets to this


def resume(
    lines: Iterable[ProgramLine],
    first: int,
    new_interpreter: Callable[[], HostInterpreter],
    findings: Findings,
) -> Iterator[ProgramLine]:
    """The lines from the file's line `first` on, after those that lead to it."""
    # `twin` starts elsewhere than `then`, and its probe trips halfway: where the two differ,
    # the state depends on what happened in the first run.
    now, then, twin = new_interpreter(), new_interpreter(), new_interpreter()
    twin.set_position(tuple(a + b for a, b in zip(in_mm(twin.joints or ()), _NUDGE)))
    past = _Past(then)
    rest = iter(lines)
    for line in rest:
        if line.number >= first:
            break
        past.run(line)
        for action in follow(twin, line):
            if isinstance(action, Probe):
                twin.machine = millionths(action.move.point(0.5))
                twin.reframe()
    else:
        raise findings.only_error(first, "the program has ended by here; lower --from-line")

    known = [_agree([a], [b]) for a, b in zip(then.machine, twin.machine)]
    lost = any(past.moved[axis] and not known[axis] for axis in range(3))
    if lost or not _agree(then.origin[:3], twin.origin):
        raise findings.only_error(first, _why_unknown(past))
    if not all(map(_agree, now.frames[PARK_28:], then.frames[PARK_28:])):
        message = "an earlier line stores a position with G28.1 or G30.1, which cannot be rebuilt"
        raise findings.only_error(first, f"{message}; start before it")
    target = [new if sure else old for old, new, sure in zip(now.pose(), then.pose(), known)]
    if then.cycle:  # a cycle's mode is entered at the height that G98 returns to
        target[2] = (then.cycle[0] + then.origin[2]) / 1e6
    texts = chain(
        [POWER_ON_MODES], _frames(now, then), _approach(now, past, target), _modes(past, target)
    )
    yield from (ProgramLine(line.number, text) for text in texts)
    yield line
    yield from rest


def _agree(one: Sequence[int], other: Sequence[int]) -> bool:
    return all(abs(a - b) < _SAME for a, b in zip(one, other))


def _why_unknown(past: "_Past") -> str:
    if past.last_probe:
        return (
            f"the position here depends on the probe move in line {past.last_probe};"
            " start before that"
        )
    return (
        "the position here depends on where the tool stood when the program began;"
        " give the program's zero with --at"
    )


class _Past:
    """What the lines before the first one to run have done."""

    def __init__(self, state: HostInterpreter) -> None:
        self.state = state
        self.highest = state.pose()[2]
        self.plunge = 0.0
        self.travel_pen = 0
        self.moved = [False] * 3
        self.last_probe = 0  # its line

    def run(self, line: ProgramLine) -> None:
        for action in follow(self.state, line):
            if isinstance(action, Probe):
                self.last_probe = line.number
                action = action.move
            if isinstance(action, Line):
                x, y, z = (a != b for a, b in zip(action.start[:3], action.end))
                self.moved = [self.moved[0] or x, self.moved[1] or y, self.moved[2] or z]
                self.highest = max(self.highest, action.end[2])
                if action.feed == RAPID and (x or y):
                    self.travel_pen = action.conditions.pen
                elif action.feed and action.end[2] < action.start[2]:
                    self.plunge = action.feed


def _frames(now: HostInterpreter, then: HostInterpreter) -> Iterator[str]:
    for index in range(6):
        if now.frames[index] != then.frames[index]:
            *offset, turn = in_mm(then.frames[index])
            yield f"G10 L2 P{index + 1} {axis_words(offset)} R{number(turn)}"
    yield f"G{54 + then.frame} G92.1"
    yield f"G43.1 Z{number(then.tool_length / 1e6)}"
    yield placement_line(in_mm(then.placement), then.placement_turn / 1e6)


def _approach(now: HostInterpreter, past: _Past, target: list[float]) -> Iterator[str]:
    then = past.state
    conditions = then.conditions
    x, y, z, c = target
    height = max(past.highest, z)
    yield "M5"
    yield f"M772 P{number(conditions.payload)}"
    if past.travel_pen:
        yield f"{_pen(then, past.travel_pen)} T300"
    yield f"G53 G0 Z{number(height)}"
    above = (x, y, height, c)
    if conditions.side == now.conditions.side and _is_clear(now, above):
        yield f"G53 G0 {axis_words((x, y, None, c))}"
    else:
        try:
            joints = then.arm.inverse(above, conditions.side, then.shoulder)
        except Refusal:
            yield f"G53 G0 {axis_words((x, y, None, c))}"  # for the check to refuse
        else:
            yield "G770 " + " ".join(a + number(b) for a, b in zip("ABZC", joints))
            yield f"G53 G0 {axis_words(above)}"

    if then.level is not None:  # on an arm without z, where the program has its Z
        yield f"G0 Z{number(then.level / 1e6)}"
    if then.held_tool >= 0:
        yield f"T{then.held_tool} M6"
    yield f"T{then.tool} S{number(then.speed)}"
    if then.pen_started:
        yield "M3"
    if conditions.outputs & io.OUT_MIST:
        yield "M7"
    if conditions.outputs & io.OUT_FLOOD:
        yield "M8"
    start = "M4" if conditions.outputs & io.OUT_REVERSE else "M3"
    if conditions.outputs & io.OUT_SPINDLE and not then.setup.laser:
        yield start
        if z < height and past.plunge:  # a program that never plunges may drive a laser
            yield f"G4 P{number(then.settings['tool']['spin_up'])}"
    if z < height:
        yield f"G53 G1 Z{number(z)} F{number(60 * (past.plunge or _DEFAULT_PLUNGE))}"
    if conditions.outputs & io.OUT_SPINDLE and then.setup.laser:
        yield f"G0 {start}"  # it must not burn on the way down, nor at rest
    for index in range(4):
        if conditions.outputs & io.OUT_DIGITAL << index:
            yield f"M64 P{index}"
    if conditions.pen:
        yield f"{_pen(then, conditions.pen)} T300"


def _is_clear(now: HostInterpreter, end: tuple[float, ...]) -> bool:
    start = (*now.pose()[:2], end[2], now.pose()[3])
    move = Line(start, end, RAPID, now.conditions, 0)
    try:
        if move.length:
            Envelope(now.settings, now.arm).check(move, now.shoulder)
    except Refusal:
        return False
    return True


def _pen(state: HostInterpreter, pulse: int) -> str:
    low, high = state.settings["tool"]["pen_pulse"]
    return f"M280 S{pulse if 500 <= pulse <= 2500 else number(180 * (pulse - low) / (high - low))}"


def _modes(past: _Past, target: list[float]) -> Iterator[str]:
    state = past.state
    if any(state.shift):
        here = state.to_program([round(value * 1e6) for value in target])
        yield f"G92 {axis_words(in_mm(here))}"
    blend = state.conditions.blend
    yield {EXACT_PATH: "G61", EXACT_STOP: "G61.1"}.get(blend, f"G64 P{number(blend)}")
    yield f"F{number(state.feed * 60)}"
    if state.cycle:
        _, top, bottom, peck, seconds = state.cycle
        r, z, q = (number(value / 1e6) for value in (top, bottom, peck))
        yield f"G82 R{r} Z{z} Q{q} P{number(seconds)} L0"
        yield f"G{state.motion // 10} L0"
    else:
        yield f"G{state.motion // 10}" if state.motion <= 30 else "G0"
    yield " ".join(
        (
            f"G{state.plane // 10}",
            "G20" if state.inches else "G21",
            "G91" if state.relative else "G90",
            "G90.1" if state.absolute_centres else "G91.1",
            "G93" if state.inverse_time else "G94",
            "G99" if state.retract_to_r else "G98",
        )
    )
