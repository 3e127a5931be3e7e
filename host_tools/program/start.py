"""The state of the controller that a program starts from."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from host_tools.machines.park import park_joints
from lib.gcode.actions import Message
from lib.gcode.interpreter import Interpreter
from lib.kinematics.arm import Arm

if TYPE_CHECKING:
    from lib.hints import Joints, Settings

_FRAME_NAMES = ("G54", "G55", "G56", "G57", "G58", "G59", "G28", "G30")
_REPORT = re.compile(r"\[(G\d\d|TLO|ROT):([-\d.,]+)\]")


class NoLimits:
    """An envelope that refuses nothing, to follow a program wherever it goes."""

    def check(self, move: Any, shoulder: float) -> float:
        return shoulder

    def check_joints(self, start: "Joints", end: "Joints") -> None:
        pass


class HostInterpreter(Interpreter):
    """Unlike a board, the host has room to keep the settings. No limits until given an envelope."""

    def __init__(self, settings: "Settings") -> None:
        super().__init__(settings, Arm(settings), NoLimits())
        self.settings = settings

    def remark(self, text: str) -> list[Message]:
        """Every time, so that the check can count the lines."""
        return [Message(text)]


@dataclass(frozen=True)
class Start:
    """By default a controller that has just homed, with the machine file's offsets."""

    joints: Sequence[float] | None = None
    reports: Sequence[str] = ()  # a board's replies to `$#` and `$G`

    def joints_of(self, settings: "Settings") -> "Joints":
        return park_joints(settings) if self.joints is None else tuple(self.joints)

    def interpreter(self, settings: "Settings") -> HostInterpreter:
        """An interpreter in this state."""
        state = HostInterpreter(settings)
        values: dict[str, Sequence[int]] = {}
        for line in self.reports:
            if found := _REPORT.fullmatch(line.strip()):
                values[found[1]] = [round(float(text) * 1e6) for text in found[2].split(",")]
            elif found := re.match(r"\[GC:.*\bG5([4-9])\b", line):
                state.frame = int(found[1]) - 4
        turns = [*values.get("ROT", [0] * 6), 0, 0]
        state.frames = tuple(
            (*values.get(name, frame[:4]), turn)
            for name, frame, turn in zip(_FRAME_NAMES, state.frames, turns)
        )
        state.shift = values.get("G92", state.shift)
        state.tool_length = values.get("TLO", [0])[0]
        state.set_position(self.joints_of(settings))
        return state
