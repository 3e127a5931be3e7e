"""The replies to `$G`, `$#` and M114, and a probe's result."""

from lib.gcode.state import PARK_28, PARK_30
from lib.overlay import rarely
from lib.portable import TYPE_CHECKING
from lib.servo.io import OUT_FLOOD, OUT_MIST, OUT_REVERSE, OUT_SPINDLE

if TYPE_CHECKING:
    from lib.gcode.state import State
    from lib.hints import Point


@rarely
def lines_of(state: "State", what: str) -> "list[str]":
    return {"modes": modes, "offsets": offsets, "probe": probe, "position": position}[what](state)


def modes(state: "State") -> "list[str]":
    """Grbl's groups only, in Grbl's order: senders send this line back to restore the modes."""
    outputs = state.conditions.outputs
    spindle = "M5"
    if outputs & OUT_SPINDLE:
        spindle = "M4" if outputs & OUT_REVERSE else "M3"
    coolant = [code for code, bit in (("M7", OUT_MIST), ("M8", OUT_FLOOD)) if outputs & bit]
    words = [
        f"G{state.motion / 10:g}",
        f"G{54 + state.frame}",
        f"G{state.plane // 10}",
        "G20" if state.inches else "G21",
        "G91" if state.relative else "G90",
        "G93" if state.inverse_time else "G94",
        spindle,
        " ".join(coolant) or "M9",
        f"T{state.tool}",
        "F" + _short(state.feed * 60),
        "S" + _short(state.speed),
    ]
    return ["[GC:" + " ".join(words) + "]"]


def offsets(state: "State") -> "list[str]":
    """Grbl's lines, and `[ROT:...]` with the turns of G54 to G59 if any is turned."""
    frames = state.frames
    named = [(f"G{54 + index}", frames[index][:4]) for index in range(6)]
    named += [
        ("G28", frames[PARK_28][:4]),
        ("G30", frames[PARK_30][:4]),
        ("G92", state.shift),
        ("TLO", (state.tool_length,)),
    ]
    lines = [f"[{name}:{_listed(values, 3)}]" for name, values in named]
    turns = [frame[4] for frame in frames[:6]]
    if any(turns):
        lines.append(f"[ROT:{_listed(turns, 5)}]")
    return lines + probe(state)


def probe(state: "State") -> "list[str]":
    pose, tripped = state.last_probe
    return [f"[PRB:{_listed([round(value * 1e6) for value in pose], 3)}:{int(tripped)}]"]


def position(state: "State") -> "list[str]":
    """In the program's coordinates and in mm, as Marlin lays it out."""
    values = _listed(state.programmed, 3).split(",")
    return [" ".join(f"{axis}:{value}" for axis, value in zip("XYZC", values))]


def _listed(millionths: "Point", places: int) -> str:
    """Formats integers, because float32 would spoil the last digit."""
    step = 10 ** (6 - places)
    texts = []
    for value in millionths:
        whole, part = divmod((abs(value) + step // 2) // step, 10**places)
        sign = "-" if value < 0 and (whole or part) else ""
        texts.append(f"{sign}{whole}.{str(10**places + part)[1:]}")
    return ",".join(texts)


def _short(value: float) -> str:
    return f"{value:.1f}".rstrip("0").rstrip(".")
