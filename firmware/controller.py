"""The main loop: one pass reads the host, checks for faults, runs lines and plans.

Nothing here waits. Whatever takes time is a task, a generator that is advanced once a pass, so
real-time bytes and faults are served throughout. There is one task at a time, and no line is
taken while it runs.
"""

import gc

from firmware import program, realtime, status
from firmware.inbox import Inbox
from firmware.outbox import Outbox
from firmware.states import ALARM, CLOCK, CRASHED, JOG, NOT_HOMED, READY, Alarm
from firmware.supervisor import Supervisor
from lib import overlay
from lib.portable import TYPE_CHECKING, const
from lib.refusal import Refusal

if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from boards.interface import Board
    from firmware.machine import Machine

    Task = Iterator[Any]  # yields True to be called again at once, else None

_SUPERVISE_MS = const(5)
_QUIET_MS = const(30)  # without a G-code line or a jog, after which the plan is ended
_JOG_QUIET_MS = const(130)  # the same while jogging: a held key repeats slowly
_STARVED_MS = const(120)  # at rest, while lines trickle in
_BLOCKS_A_PASS = const(10)  # more than the receive buffer
_LINES_A_PASS = const(4)
_BRAKE_MS = const(2500)  # within the watchdog's time


class Controller:
    def __init__(self, board: "Board") -> None:
        self.board = board
        self.inbox = Inbox(board)
        self.outbox = Outbox(board)
        self.supervisor = Supervisor(self)
        self.reporter = status.Reporter(self)
        self.machine: Machine | None = None  # None without usable settings
        self.now = board.millis()

        self.mode = ALARM
        self.pause = 0
        self.resumed_at = 0
        self.alarm = NOT_HOMED
        self.reason = ""  # the alarm's sentence
        self.stopped_line = 0  # the N word in motion when the last stop came to rest
        self.leaving = 0  # the REPL key, once Ctrl-C has come

        self.task: Task | None = None
        self.reply_owed = False  # the task is a line's
        self.stopping = False  # the task brakes and drops all motion
        self.raised: tuple[int, str] | None = None  # the alarm that follows the stop
        self.resetting = False  # a reset follows the stop
        self.strict = False
        self.skipping = False  # strict, and a line has been refused
        self.checksummed = False  # the last G-code line that was taken had a checksum

        self.overrides = [100, 100, 100]  # feed, rapid, spindle
        self.tool_stopped = False  # by 0x9E
        self.capture: Any = None  # see firmware/capture.py
        self.checkpoint: Any = None  # the interpreter's state before check mode
        self.upload: Any = None  # settings on their way in
        self.kept: dict[str, Any] = {}  # see firmware/kept.py
        self.unsaved = False

        self.planned_at: int | None = None  # the last G-code's time, until the plan is ended
        self._supervised_at = self._content_at = 0
        self._put_off = b""  # real-time bytes that `stay_alert` has read

    def step(self) -> None:
        now = self.now = self.board.millis()
        heard = self._listen(now)
        if (now - self._supervised_at) & CLOCK >= _SUPERVISE_MS:
            self._supervised_at = now
            self.supervisor.check(now)
            self.leaving = self.inbox.ctrl_c(now)

        busy = self._advance() if self.task else self._run_lines()
        machine = self.machine
        if machine and not self.stopping:
            if machine.planner.work():
                busy = True
            elif not busy:
                self._hurry_plan(machine, now)
        self.outbox.flush(now)
        if not (busy or heard):
            self.board.idle()

    def _listen(self, now: int) -> bool:
        """Takes all that has come, since a hold may be its last byte. Returns whether any had."""
        inbox = self.inbox
        if self._put_off:
            commands, self._put_off = self._put_off, b""
            realtime.obey(self, commands)
        for block in range(_BLOCKS_A_PASS):
            count = inbox.receive(now, self.pause != 0)
            if count < 0:
                return block > 0
            if not self.supervisor.online:
                self.supervisor.check_host(now, True)
            if count:
                realtime.obey(self, inbox.commands[:count])
            if not inbox.more:
                break
        return True

    def stay_alert(self) -> None:
        """For long work within a line: a stop brakes at once, and is obeyed after that line."""
        machine = self.machine
        if machine:
            machine.servo.heartbeat()
            count = self.inbox.receive(self.now, False)
            if count > 0:
                commands = self.inbox.commands[:count]
                self._put_off += commands
                if self.active() and realtime.any_stops(self, commands):
                    machine.servo.hold()

    def _hurry_plan(self, machine: "Machine", now: int) -> None:
        """The planner holds moves back to see what follows. That must not keep the arm waiting."""
        planner = machine.planner
        waiting = machine.servo.at_rest and not self.pause
        if self.planned_at is None or not waiting:
            self._content_at = now
        if self.planned_at is None or planner.free <= machine.planner_places // 4:
            return  # a full ring can wait longer, which may spare a stop
        patience = _JOG_QUIET_MS if self.mode == JOG and not waiting else _QUIET_MS
        if (now - self.planned_at) & CLOCK >= patience:
            self.planned_at = None
            planner.flush()
        elif (now - self._content_at) & CLOCK >= _STARVED_MS:
            planner.flush()

    def _run_lines(self) -> bool:
        """Returns whether there were any."""
        for done in range(_LINES_A_PASS):
            line = None if self.outbox.crowded or not self.supervisor.online else self.inbox.take()
            if line is None:
                return done > 0
            self.reply_owed = True
            try:
                self.task = program.run(self, line)
            except Refusal as refusal:
                self.refuse(refusal.code, refusal.message)
                break
            if not self.task:
                self.accept()
            if self.task or self._put_off:
                break
        return True

    def _advance(self) -> bool:
        """Runs the task's next step. Returns whether that got anything done."""
        task = self.task
        assert task
        if self.outbox.crowded and not self.stopping:
            return False
        try:
            return bool(next(task))
        except StopIteration:
            if self.task is task:  # else it has called `stop`
                self.task = None
                self.accept()
        except Refusal as refusal:
            self.task = None
            self.refuse(refusal.code, refusal.message)
        except Alarm as alarm:
            self.stop(*alarm.args)
        return True

    def accept(self) -> None:
        """Answers the current line, unless it has had its answer."""
        if self.reply_owed:
            self.reply_owed = False
            self.outbox.send(b"ok\r\n")

    def refuse(self, code: int, message: str = "") -> None:
        if self.reply_owed:
            self.reply_owed = False
            self.skipping = self.strict
            if message:
                self.outbox.message(message)
            self.outbox.say(f"error:{code}")

    def active(self) -> bool:
        """Whether motion is under way, queued or held."""
        machine = self.machine
        return machine is not None and not (machine.planner.idle and machine.servo.at_rest)

    def halt(self) -> None:
        """Tells the tick to brake, with the tool off. Allocates nothing."""
        if self.machine:
            self.machine.servo.hold()
            self.machine.servo.tool_off()

    def stop(self, alarm: int = 0, reason: str = "", reset: bool = False) -> None:
        """Brakes on the path with the tool off, and drops all motion; then alarms or resets."""
        self.halt()
        if reset:
            self.reply_owed = False
            self.resetting = True
        self.task = None
        self.stopping = True
        if alarm and not self.raised:  # the first cause is the one to tell
            self.raised = (alarm, reason)
        self.task = overlay.call("firmware.stopping", "stop", self)

    def reset_itself(self) -> None:
        """Answers the line, and then acts as if the host had sent a reset."""
        self.accept()
        self.inbox.clear()
        self.stop(reset=True)

    def cancel_jog(self) -> None:
        if self.mode == JOG and self.machine and not self.stopping:
            self.machine.servo.hold()
            self.accept()  # a jog that was waiting for room
            self.stopping = True
            self.task = self._drop_jogs(self.machine)

    def _drop_jogs(self, machine: "Machine") -> "Task":
        yield from machine.drop_motion()
        self.stopping = False
        if self.pause:  # the door cancelled the jog
            machine.servo.hold()
        self.end_jog()

    def end_jog(self) -> None:
        self.mode = READY
        if self.machine:
            realtime.apply_overrides(self, self.machine)

    def crash(self, error: Exception) -> None:
        """The main loop has raised. Stops in good order if it can, else with the drives off.

        Raises again if even that is impossible; it may then be called again.
        """
        stopping = self.stopping
        self.task = self.upload = None
        gc.collect()
        try:
            if stopping:
                raise error
            self.stop(CRASHED, "Firmware fault: " + repr(error))
        except Exception:
            # The braking needs no memory; dropping the machine then frees plenty.
            self.brake()
            self.board.stop()
            self.machine = self.capture = self.raised = None
            gc.collect()
            self.stop(CRASHED, "Firmware fault, drives off; reset to go on: " + repr(error))

    def brake(self) -> None:
        """Waits here until the arm is at rest, for when the main loop cannot go on."""
        if self.machine:
            servo, board = self.machine.servo, self.board
            self.halt()
            board.feed_watchdog()
            began = board.millis()
            while not servo.at_rest and (board.millis() - began) & CLOCK < _BRAKE_MS:
                servo.heartbeat()
                board.idle()
