"""Warns when a laser's program and the machine's laser mode do not go together."""

from typing import TYPE_CHECKING

from host_tools.program.findings import Findings
from lib.motion.moves import Line
from lib.servo.io import FULL_DUTY, OUT_REVERSE
from lib.settings.keys import LASER_FULL_SCALE

if TYPE_CHECKING:
    from lib.hints import Settings

_CURE = (
    "with no laser mode the beam stays on in G0 and in a hold; for a laser, set tool.laser = true"
    " in the machine file, or send $32=1"
)


class LaserSigns:
    """A mill lifts its tool between cuts and holds its speed through them. A laser does neither."""

    def __init__(self, settings: "Settings", findings: Findings) -> None:
        self._findings = findings
        self._laser: bool = settings["tool"]["laser"]
        self._pen = settings["z"]["drive"] == "pen"  # for which M3 and S mean something else
        self._full_power: float = settings["tool"]["max_speed"]
        self._cut: Line | None = None  # the last move, if it was a level feed with the tool on
        self._first_cut = self._most_duty = 0
        self._plunged = False
        self._sign: tuple[int, str] | None = None

    def see(self, move: Line) -> None:
        duty, last = move.conditions.spindle, self._cut
        level = move.start[2] == move.end[2]
        self._cut = move if move.feed and duty and level else None
        self._plunged |= bool(duty or move.feed) and not level
        if self._cut:
            self._first_cut = self._first_cut or move.line
            self._most_duty = max(self._most_duty, duty)
        if self._sign or not level:
            return
        if duty and not move.feed and (last or move.conditions.outputs & OUT_REVERSE):
            self._sign = move.line, "the tool is on in this G0"
        elif last and move.feed and not duty and move.conditions.outputs == last.conditions.outputs:
            self._sign = move.line, "S0 switches the tool off in a cut"

    def finish(self) -> None:
        if self._laser:
            most = round(self._most_duty / FULL_DUTY * self._full_power)
            if self._first_cut and most <= LASER_FULL_SCALE < self._full_power / 2:
                message = f"the power never passes S{most}, but full power is S{self._full_power:g}"
                self._findings.warn("power", self._first_cut, f"{message}: see tool.max_speed")
        elif not self._pen:
            if not self._sign and self._first_cut and not self._plunged:
                self._sign = self._first_cut, "the tool cuts without ever moving in Z"
            if self._sign:
                line, sign = self._sign
                self._findings.warn("laser", line, f"{sign}, as in a laser's program, and {_CURE}")
