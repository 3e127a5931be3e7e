"""Runs a G-code file for a script: checked first, and with the script in the operator's place."""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path
from typing import TYPE_CHECKING, Any

from host_tools.errors import Failure
from host_tools.library.connection import Connection
from host_tools.library.course import offset_reports
from host_tools.library.streaming import WAITING_FOR_RESUME
from host_tools.link.stream import RESUME
from host_tools.program.findings import Finding
from host_tools.program.options import ProgramOptions

if TYPE_CHECKING:
    from host_tools.link.controller import Controller
    from host_tools.program.check import CheckedProgram
    from host_tools.program.start import Start
    from lib.hints import Settings

log = logging.getLogger("scara")


class ProgramRefused(Failure):
    """The check found `problems`, each with its `line` and `message`. Nothing has moved."""

    def __init__(self, path: Path, problems: list[Finding]) -> None:
        more = f" (and {len(problems) - 1} more problems)" if len(problems) > 1 else ""
        super().__init__(f"{path}:{problems[0].line}: {problems[0].message}{more}")
        self.problems, self.line = problems, problems[0].line


def starting_state(controller: Controller, homing: bool) -> Start:
    """The board's offsets and modes, and where the arm will be when the program begins."""
    from host_tools.program.start import Start  # here, so that `import scara` loads no NumPy

    reports = offset_reports(controller) + controller.command("$G")
    return Start(None if homing else controller.joints().commanded, reports)


def checked(
    path: Path, settings: Settings, options: ProgramOptions, start: Start, may_pause: bool
) -> CheckedProgram:
    """Raises ProgramRefused unless the whole file can run."""
    from host_tools.program.check import check_program
    from lib.gcode.actions import Pause

    actions: set[type[Any]] = set()
    program = check_program(path, settings, options, start, lambda it: actions.add(type(it)))
    for warning in program.warnings:
        log.warning("%s:%d: %s", path, warning.line, warning.message)
    if not program.ok:
        raise ProgramRefused(path, program.errors)
    if Pause in actions and not may_pause:
        raise Failure(f"{path} pauses for the operator (M0 or M6). Give run() an on_pause.")
    return program


class Script:
    """The attendant of a job that a script runs."""

    def __init__(
        self,
        connection: Connection,
        on_pause: Callable[[int], object] | None,
        held: threading.Event,
    ) -> None:
        """`held` is set from `hold()` until `resume()`."""
        self._connection, self._on_pause, self._held = connection, on_pause, held

    def tell(self, text: str) -> None:
        self._connection.on_message(text)

    def progress(self, seconds: float, expected: float, place: str) -> None:
        log.debug("%.1f s of %.1f s, %s", seconds, expected, place)

    def mind_door(self, open_s: float) -> None:
        """It may stay open: the script can stop the job from another thread."""

    def attend_pause(self, controller: Controller, line: int) -> None:
        def resumed() -> bool:
            return controller.last_status.state not in WAITING_FOR_RESUME

        if self._held.is_set() or not (self._on_pause or controller.simulated):
            while not resumed() and (self._held.is_set() or not controller.simulated):
                controller.pump()
            return
        if self._on_pause:
            answer = _in_a_thread(self._on_pause, line)  # the link needs this one meanwhile
            controller.wait_until(answer.done)
            answer.result()
        if not self._held.is_set():
            controller.port.write(RESUME)


def _in_a_thread(function: Callable[[int], object], argument: int) -> Future[object]:
    """A daemon, so that a question that nobody answers does not keep a stopped script alive."""
    result: Future[object] = Future()

    def call() -> None:
        try:
            result.set_result(function(argument))
        except BaseException as error:
            result.set_exception(error)

    threading.Thread(target=call, daemon=True).start()
    return result
