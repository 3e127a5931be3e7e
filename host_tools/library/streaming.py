"""Streams a checked program, sees it through its pauses, and stops it when anything goes wrong."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

from host_tools.errors import Failure
from host_tools.link.port import LinkLost
from host_tools.link.replies import Refused
from host_tools.link.stream import NO_OVERRIDES, ignore, numbered, override_bytes
from host_tools.program.findings import Finding

if TYPE_CHECKING:
    from host_tools.link.controller import Controller
    from host_tools.program.check import CheckedProgram

WAITING_FOR_RESUME = ("Hold:0", "Door:0")


class Attendant(Protocol):
    """Who watches over a job: a person at a terminal or a web page, or a script."""

    def tell(self, text: str) -> None: ...

    def progress(self, seconds: float, expected: float, place: str) -> None: ...

    def mind_door(self, open_s: float) -> None:
        """Called while the door is open. May raise Failure, to end the job."""

    def attend_pause(self, controller: Controller, line: int) -> None:
        """Returns once the job has been resumed. May raise Failure, to end it."""


@dataclass(frozen=True)
class Outcome:
    time_s: float = 0.0  # without the time spent waiting for the operator
    error: Finding | None = None
    resume_line: int = 0  # the first line that may not have finished; 0 after a whole job
    failure: Failure | None = None  # behind `error`


class Job:
    def __init__(
        self, controller: Controller, program: CheckedProgram, operator: Attendant
    ) -> None:
        self._controller = controller
        self._program = program
        self._operator = operator
        self._line = 0  # the latest line known to have started
        self._started = controller.port.now()
        self._reports_seen = controller.reports
        self._door_opened: float | None = None

    def run(self, override: int = 100) -> Outcome:
        """Ends with the arm at rest, unless the link is lost. Raises no Failure."""
        controller = self._controller
        controller.on_message = controller.on_reply = self._pass_on
        try:
            controller.port.write(NO_OVERRIDES + override_bytes(override))
            self._stream()
        except Failure as failure:
            if not isinstance(failure, LinkLost):
                with suppress(Failure):
                    self._stop()
            refused = failure.line if isinstance(failure, Refused) else 0
            error = Finding(refused or self._line, failure.message)
            return Outcome(self._seconds(), error, self._line, failure)
        finally:
            controller.on_wait = None
            controller.on_message = controller.on_reply = ignore
        return Outcome(self._seconds())

    def _seconds(self) -> float:
        return self._controller.port.now() - self._started

    def _pass_on(self, text: str) -> None:
        about_storage = "$SLP" in text and self._controller.simulator  # which ends with the run
        if text != "Pgm End" and not about_storage:
            self._operator.tell(text)

    def _stop(self) -> None:
        controller = self._controller
        controller.on_message = ignore  # the greeting's advice is for other senders
        held = controller.stop()
        # An alarm has dropped the motion, and its line with it.
        line = int(controller.stats()["line"]) if held.state == "Alarm" else held.line
        self._line = line or self._line

    def _stream(self) -> None:
        controller = self._controller
        controller.send("$STRICT=1")
        for number, text, _ in self._program.lines():
            if not self._line:
                self._line = number
                # Until something moves, the controller would report the last job's line.
                controller.command(numbered("G4 P0", number))
            if text == "?":
                place = zip("XYZC", controller.status().work_position)
                self._operator.tell(" ".join(f"{axis}{value:z.3f}" for axis, value in place))
            else:
                self._send(numbered(text, number), number)
        self._send("M400", 0)
        self._send("$STRICT=0", 0)
        while controller.pending:
            self._wait()

    def _send(self, text: str, number: int) -> None:
        while not self._controller.has_room(text):
            self._wait()
        self._controller.send(text, number)

    def _wait(self) -> None:
        self._controller.pump()
        if self._controller.reports != self._reports_seen:
            self._reports_seen = self._controller.reports
            self._follow()

    def _follow(self) -> None:
        status = self._controller.last_status
        self._line = status.line or self._line
        place = f"line {self._line} of {self._program.last_line}, {status.speed:.0f} mm/min"
        self._operator.progress(self._seconds(), self._program.time_s, place)
        self._mind_door(status.state == "Door:1")
        if status.state in WAITING_FOR_RESUME:
            self._pause()

    def _mind_door(self, is_open: bool) -> None:
        now = self._controller.port.now()
        if not is_open:
            self._door_opened = None
        elif self._door_opened is None:
            self._door_opened = now
            self._operator.tell("The door is open.")
        else:
            self._operator.mind_door(now - self._door_opened)

    def _pause(self) -> None:
        controller = self._controller
        if not controller.last_status.line and controller.pending:
            self._line = controller.pending[0].line or self._line  # an M0 or M6, not yet answered
        began = controller.port.now()
        try:
            self._operator.attend_pause(controller, self._line)
        finally:
            self._started += controller.port.now() - began
        controller.status()  # so that no report from before the resume is taken for a new pause
