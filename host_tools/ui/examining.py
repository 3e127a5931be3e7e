"""What is worked out about a job in another process: its preview, its check and its report."""

from __future__ import annotations

import time
from array import array
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from host_tools.program.check import CheckedProgram, check_program
from host_tools.program.options import ProgramOptions
from host_tools.program.start import Start
from host_tools.ui.preview import preview
from host_tools.ui.processes import Say
from lib.motion.moves import Dwell, JointMove, Line

if TYPE_CHECKING:
    from host_tools.job.result import Result
    from host_tools.judge import Move
    from host_tools.trace import Trace
    from lib.hints import Settings

_PROGRESS_S = 0.2
_USUAL_RAPID = 500.0  # mm/s
_USUAL_JOINT_MOVE_S = 0.4


@dataclass(frozen=True)
class Question:
    """All that a check's result depends on."""

    path: Path
    settings: Settings
    options: ProgramOptions
    start: Start

    def check(self, on_action: Callable[[Any], None]) -> CheckedProgram:
        return check_program(self.path, self.settings, self.options, self.start, on_action)


class Timetable:
    """Roughly which share of a program's time has passed at each line, from lengths and feeds."""

    def __init__(self) -> None:
        self._lines, self._seconds = array("i", [0]), array("d", [0.0])

    def add(self, move: Line | JointMove | Dwell) -> None:
        if isinstance(move, Line):
            seconds = move.length / min(move.feed or _USUAL_RAPID, _USUAL_RAPID)
        else:
            seconds = move.seconds if isinstance(move, Dwell) else _USUAL_JOINT_MOVE_S
        self._lines.append(max(move.line, self._lines[-1]))
        self._seconds.append(self._seconds[-1] + seconds)

    def share_before(self, line: int) -> float:
        return self._seconds[max(bisect_left(self._lines, line) - 1, 0)] / (self._seconds[-1] or 1)


@dataclass(frozen=True)
class Answer:
    question: Question
    program: CheckedProgram
    timetable: Timetable


def examine(say: Say, question: Question, with_preview: bool) -> None:
    """Says "preview" if that is wanted, "line" as the check proceeds, and last "answer"."""
    if with_preview:
        shown = preview(question.path, question.settings, question.start)
        say("preview", shown)
        question = replace(question, options=replace(question.options, at=shown.zero))
    timetable, said_at = Timetable(), 0.0

    def note(action: Any) -> None:
        nonlocal said_at
        if isinstance(action, Line | JointMove | Dwell):
            timetable.add(action)
            if time.monotonic() > said_at + _PROGRESS_S:
                said_at = time.monotonic()
                say("line", action.line)

    with question.check(note) as program:
        say("answer", Answer(question, program, timetable))


def report(say: Say, question: Question, result: Result, trace: Trace, page: Path) -> None:
    """Writes the report of a run to `page`."""
    from host_tools.job.recording import write_outputs  # a check need not wait for its imports

    moves: list[Move] = []

    def note(action: Any) -> None:
        move = getattr(action, "move", action)  # a probe's
        if isinstance(move, Line | JointMove | Dwell):
            moves.append(move)

    with question.check(note) as result.checked:
        write_outputs(result, trace, question.settings, moves, None, page)
