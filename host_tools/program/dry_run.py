"""Runs lines through the controller's own interpreter, envelope and planner, with no physics.

After a refused line it carries on from where that line meant to go, so that one mistake gives one
message.
"""

import re
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from host_tools.program.clearance import clearance, wrist_axis
from host_tools.program.findings import Findings
from host_tools.program.laser import LaserSigns
from host_tools.program.reader import HOME
from host_tools.program.script import as_rapid, execute, follow
from host_tools.program.spool import ProgramLine
from host_tools.program.start import NoLimits, Start
from host_tools.timing import ProgramTimer
from lib.errors import NO_FEED, OUTSIDE_WORKSPACE
from lib.gcode.actions import (
    AwaitInput,
    Message,
    Pause,
    PowerChange,
    Probe,
    ProgramEnd,
    ReportPosition,
    Wait,
)
from lib.kinematics.envelope import Envelope
from lib.motion.moves import Arc, Dwell, JointMove, Line
from lib.refusal import Refusal

if TYPE_CHECKING:
    from lib.hints import Settings

_MACHINE_MOVES = ("G28", "G30", "G53")


class DryRun:
    def __init__(
        self,
        settings: "Settings",
        start: Start,
        findings: Findings,
        on_action: Callable[[Any], None] | None,
        reach_advice: str,
    ) -> None:
        self.settings = settings
        self.findings = findings
        self.on_action = on_action
        self.reach_advice = reach_advice
        self.state = start.interpreter(settings)
        self.state.envelope = Envelope(settings, self.state.arm)
        self.stopwatch = ProgramTimer(settings, start.joints_of(settings))
        self.feed_length = 0.0
        self.ended = False
        self._has_travelled = False
        self._first_feed = 0  # its line
        self._pulses: set[int] = set()  # of the pen
        self._outside = False
        self._advised = False
        self._laser_signs = LaserSigns(settings, findings)

    def run(self, line: ProgramLine) -> None:
        height = self.state.pose()[2]
        try:
            actions = execute(self.state, line)
            self._outside = False
        except Refusal as refusal:
            actions = self._recover(line, refusal)
        for action in actions:
            self._take(action, line)
        self._pulses.add(self.state.conditions.pen)
        if self.state.pose()[2] < height - 0.001:
            self._note_false_retract(line, height)

    def finish(self) -> float:
        """The run time in seconds, or 0 if the program is refused."""
        self._laser_signs.finish()
        self._note_idle_pen()
        return 0.0 if self.findings.refused else float(self.stopwatch.finish())

    def _take(self, action: Any, line: ProgramLine) -> None:
        if self.on_action:
            self.on_action(action)
        if isinstance(action, Probe):
            message = "the check takes the probe to go all the way; the board checks later moves"
            self.findings.warn("probe", line.number, f"{message} again from the true position")
            self._take(action.move, line)
            action = Wait()
        if isinstance(action, Line):
            self._note_first_move(action)
            if action.feed:
                self.feed_length += action.xyz_length
                self._first_feed = self._first_feed or action.line
            self._laser_signs.see(action)
            if isinstance(action, Arc):
                self._note_third_centre_word(action, line)
        elif isinstance(action, Wait | Pause | ReportPosition | AwaitInput):
            action = Dwell(0.0, self.state.conditions, line.number)
        elif isinstance(action, PowerChange):
            self.state.defer_power()
            return
        elif isinstance(action, JointMove):
            self._has_travelled |= line.text != HOME
        elif not isinstance(action, Dwell):
            self.ended |= isinstance(action, ProgramEnd)
            if isinstance(action, Message) and not _is_for_the_operator(action.text, line):
                self.findings.warn(action.text, line.number, action.text)
            return
        if not self.findings.refused:
            self.stopwatch.add(action)

    def _recover(self, line: ProgramLine, refusal: Refusal) -> Iterable[Any]:
        """Reports a refused line, and gets as near as it can to the state after it."""
        state = self.state
        label = f"{line.label}: " if line.label else ""
        envelope, state.envelope = state.envelope, NoLimits()
        try:
            if refusal.code == OUTSIDE_WORKSPACE:
                actions = follow(state, line)
                if not actions and as_rapid(line) != line:  # no joints fit one of its ends
                    motion = state.motion
                    follow(state, as_rapid(line))
                    state.set_motion(motion)
                self._out_of_reach(line.number, label + refusal.message)
                return actions
            if refusal.code == NO_FEED and "has no feed" in refusal.message:
                advice = ", or supply one in mm/min with --feed"
                if not any(advice in error.message for error in self.findings.errors):
                    self.findings.error(line.number, label + refusal.message + advice)
                state.feed = 1.0
                state.envelope = envelope
                return self._retry(line)
            self.findings.error(line.number, label + refusal.message)
            self._skip_to_end(line)
            return ()
        finally:
            state.envelope = envelope

    def _retry(self, line: ProgramLine) -> Iterable[Any]:
        words = [word for word in line.text.split() if word[0] != "F"]
        line = line._replace(text=" ".join(words))
        try:
            return execute(self.state, line)
        except Refusal as refusal:
            return () if refusal.code == NO_FEED else self._recover(line, refusal)

    def _skip_to_end(self, line: ProgramLine) -> None:
        """Takes the modes and the feed of a refused line, and the end of a refused move."""
        state = self.state
        words = line.text.partition("(")[0].split()
        codes = [word for word in words if word[0] == "G"]
        for word in [*codes, *(word for word in words if word[0] == "F")]:
            if word not in ("G28", "G30", "G28.1", "G30.1", "G772"):
                follow(state, line._replace(text=word))
        if state.motion <= 30 and set(codes) <= {"G0", "G1", "G2", "G3", "G17", "G18", "G19"}:
            motion = state.motion
            axes = " ".join(word for word in words if word[0] in "XYZ")
            follow(state, line._replace(text=f"G0 {axes}"))
            state.set_motion(motion)
            self._outside = not self._is_inside()

    def _out_of_reach(self, number: int, message: str) -> None:
        came_from_outside, self._outside = self._outside, not self._is_inside()
        if came_from_outside and not self._outside:
            return
        fault, side = message.rpartition("; ")[0] or message, self.state.conditions.side
        if self._outside and self._is_inside(-side):
            code, name = ("M771", "left") if side > 0 else ("M770", "right")
            advice = f"the {name}-armed pose reaches there, so put {code} before this line"
            message = fault = f"{fault}; {advice}"
        elif not self._advised:
            message, self._advised = f"{fault}; {self.reach_advice}", True
        self.findings.error(number, message, fault)

    def _is_inside(self, side: int = 0) -> bool:
        x, y, z, c = self.state.pose()
        low, high = self.settings["z"]["travel"]
        wrist = np.array(wrist_axis(self.settings, x, y, c))
        room = clearance(self.settings, wrist[0], wrist[1], c, side or self.state.conditions.side)
        return bool(low <= z <= high and room >= 0)

    def _note_first_move(self, move: Line) -> None:
        if self._has_travelled or move.start[:2] == move.end[:2]:
            return
        self._has_travelled = True
        if move.feed and move.length > 1:
            message = "this feed move starts wherever the tool stands; put a G0 before it"
            self.findings.warn("first", move.line, message)

    def _note_idle_pen(self) -> None:
        absent = self.state.absent
        if absent and absent.has_pen and self._first_feed and self._pulses <= {0, absent.up}:
            cause = 'no Z reaches pen.threshold; to use M3 instead, set pen.follows = "spindle"'
            if absent.by_spindle:
                cause = 'there is no M3; to use Z instead, set pen.follows = "z"'
            self.findings.warn("pen", self._first_feed, f"the pen never comes down: {cause}")

    def _note_third_centre_word(self, arc: Arc, line: ProgramLine) -> None:
        letter = "IJK"[3 - sum(arc.plane)]
        if re.search(rf"\b{letter}[-+]?[0.]*[1-9]", line.text.partition("(")[0]):
            message = f"{letter} is ignored: it does not lie in the arc's plane"
            self.findings.warn(message, line.number, f"{message}; check G17, G18 or G19")

    def _note_false_retract(self, line: ProgramLine, height: float) -> None:
        """CAM posts take machine Z0 and the G28 position for the top of the travel."""
        words = line.text.split()
        code = next((word for word in words if word in _MACHINE_MOVES), None)
        to_zero = any(word[0] == "Z" and not word[1:].strip("0.") for word in words)
        low_enough = self.state.programmed[2] <= 0
        if code and low_enough and (code != "G53" or (to_zero and "G1" not in words)):
            self.findings.warn(
                "retract",
                line.number,
                f"{code} lowers the tool by {height - self.state.pose()[2]:.1f} mm,"
                " to the program's Z0 or below; if it is meant to retract,"
                " put the program's zero lower with --at",
            )


def _is_for_the_operator(text: str, line: ProgramLine) -> bool:
    """Whether a message is the program's own, or names its tool, and so is no warning."""
    return not text or text in line.text or text.startswith("Tool ")
