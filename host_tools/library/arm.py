"""The object that `connect` and `simulate` give."""

from __future__ import annotations

import atexit
import os
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Self

from host_tools.errors import Error
from host_tools.library import programs, values
from host_tools.library.connection import Connection
from host_tools.library.manual import Manual
from host_tools.library.programs import log
from host_tools.library.streaming import Attendant, Job, Outcome
from host_tools.library.values import BadValue, Joints, Pose, number, words
from host_tools.link.replies import Alarm, Status
from host_tools.link.stream import HOLD, RESUME, override_bytes
from host_tools.program.options import ProgramOptions

if TYPE_CHECKING:
    from host_tools.program.check import CheckedProgram
    from host_tools.sim.simulator import Simulator
    from lib.hints import Settings

_LONGEST_LINE = 230  # characters; a number and a checksum are added


class Arm(Manual):
    """A real or simulated arm. Use it in a `with` statement, or `close()` it.

    `hold`, `resume`, `stop`, `set_override` and the properties work from any thread at any time.
    Other calls take turns.
    """

    def __init__(self, connection: Connection, settings: Settings, runtime: str) -> None:
        super().__init__(connection, settings)
        self.runtime = runtime  # what the firmware runs on, in words
        self.simulator: Simulator | None = connection.controller.simulator
        self.resources = ExitStack()  # closed with the arm, once it rests
        self.on_homed: Callable[[], object] = lambda: None
        self._held = threading.Event()
        connection.on_message = lambda text: log.info("%s", text)
        atexit.register(self.close)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        if self._close() and kind is None:
            log.warning("The arm was stopped before its last move ended; call wait() first.")

    def close(self) -> None:
        """Brakes on the path if the arm moves, and switches the tool off. Outputs stay."""
        self._close()

    def _close(self) -> bool:
        """Returns whether a move was cut short."""
        atexit.unregister(self.close)
        moving = False
        with self.resources, suppress(Error):
            status = self.status
            moving = status.state not in ("Idle", "Alarm", "Sleep")
            if moving or status.accessories or self.connection.controller.pending:
                self.stop()
        return moving

    @property
    def status(self) -> Status:
        """A fresh status report, in machine coordinates."""
        return self.connection.status()

    @property
    def state(self) -> str:
        """Idle, Run, Hold, Jog, Free, Home, Door, Alarm or another of the protocol's states."""
        return self.status.state.partition(":")[0]

    @property
    def pose(self) -> Pose:
        """Where the tool is now, in the chosen frame."""
        return self.frame.from_machine(self.status.position)

    @property
    def joints(self) -> Joints:
        """Where the joints are now."""
        if joints := self.status.joints:
            return Joints(*joints)
        with self.connection.turn(moving=False) as controller:  # an older firmware
            return Joints(*controller.joints().commanded)

    def home(self) -> None:
        """Homes every joint, clears any alarm and goes to the park position."""
        with self.connection.turn() as controller:
            self._course.forget()
            controller.home()
            self.on_homed()

    def unlock(self) -> None:
        """Clears an alarm whose cause is gone, without homing."""
        self.connection.acknowledge_stops()
        self.send("$X")

    def wait(self) -> None:
        """Returns when every queued move has ended."""
        self._course.command("M400")

    def dwell(self, seconds: float) -> None:
        """Returns when the arm has come to rest and stood still for so long."""
        self._course.command("G4", words("P", [number("seconds", seconds, 0, values.LONGEST_S)]))

    def hold(self) -> None:
        """Brakes on the path, and returns at rest. Homing and jogs end; other moves wait."""
        self._held.set()
        status = self.connection.signal(HOLD)
        while not status.at_rest:
            status = self.status

    def resume(self) -> None:
        """Goes on after `hold`, a program's pause or a door that has closed."""
        self.connection.signal(RESUME)
        self._held.clear()

    def stop(self) -> None:
        """Brakes on the path, drops the queued moves and switches the tool off. Outputs stay.

        In every other thread that moves the arm, the call under way or the next raises Stopped.
        """
        self.connection.stop()
        self._held.clear()

    def set_override(self, percent: int) -> None:
        """Scales the speed of all moves, queued or not, until it is set again.

        Moves without a speed of their own run at 100, 50 or 25 %, rounded down where possible.
        """
        self._course.override = values.whole("percent", percent, 10, 200)
        self.connection.signal(override_bytes(self._course.override))

    def set_payload(self, kg: float) -> None:
        """What the tool carries from the next move on."""
        self._course.command("M772", words("P", [number("kg", kg, 0)]))

    def send(self, line: str) -> list[str]:
        """Sends a line of G-code or a `$` command, and gives the controller's replies."""
        plain = isinstance(line, str) and line.isascii() and line.isprintable()
        if not plain or set(line) & set("!?~*") or len(line) > _LONGEST_LINE:
            raise BadValue(
                f"send() takes one line of up to {_LONGEST_LINE} ASCII characters, "
                "without ! ? ~ or *."
            )
        with self.connection.turn():
            self._course.forget()
            self._course.jogging |= line.strip().upper().startswith(("$J=", "$JJ="))
            return self._course.command(line.strip())

    def run(
        self,
        file: str | os.PathLike[str],
        *,
        at: tuple[float, float, float] | None = None,
        fit: bool = False,
        turn: float = 0.0,
        feed: float | None = None,
        from_line: int | None = None,
        on_pause: Callable[[int], object] | None = None,
    ) -> float:
        """Checks a G-code file, runs it to its end, and gives the seconds that it took.

        The options are those of `scara run`, but `feed` is in mm/s. At M0, M6 or a door that has
        closed again, `on_pause` is called with the line, and the job goes on when it returns.
        """
        if not isinstance(file, str | os.PathLike):
            raise BadValue("run() takes the path of a G-code file.")
        if at is not None and fit:
            raise BadValue("at and fit exclude each other; give one.")
        options = ProgramOptions(
            at=None if at is None else Pose(*values.point("at", at, 3))[:3],
            fit=values.flag("fit", fit),
            turn=number("turn", turn, -360, 360),
            feed=None if feed is None else 60 * number("feed", feed, values.SLOWEST),
            from_line=None if from_line is None else values.whole("from_line", from_line, 1, 10**9),
        )
        with self.connection.turn() as controller:
            self.wait()
            start = programs.starting_state(controller, homing=False)
        may_pause = on_pause is not None or controller.simulated
        with (
            programs.checked(Path(file), self.settings, options, start, may_pause) as program,
            self.connection.turn(),
        ):
            outcome = self.stream(program, programs.Script(self.connection, on_pause, self._held))
            if outcome.failure and outcome.error:
                outcome.failure.line = outcome.error.line
                outcome.failure.add_note(f"In line {outcome.error.line} of {file}.")
                raise outcome.failure
        return outcome.time_s

    def stream(self, program: CheckedProgram, attendant: Attendant) -> Outcome:
        """For the project's own tools: runs a checked program, and says how it ended."""
        with self.connection.turn() as controller:
            self._course.forget()
            outcome = Job(controller, program, attendant).run(self._course.override)
        if isinstance(outcome.failure, Alarm):
            self.connection.alarm = outcome.failure
        return outcome

    def adopt(self, settings: Settings) -> None:
        """For the project's own tools, after they have stored new settings on the controller."""
        self.settings = settings
        self._course.adopt(settings)
