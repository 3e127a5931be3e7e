"""The main loop: one pass reads the host, checks for faults, runs lines and plans.

Nothing here waits. Whatever takes time is a task, a generator that is advanced once a pass, so
real-time bytes and faults are served throughout. There is one task at a time, and no line is
taken while it runs.

What runs for every line keeps to few locals and has no `try`: MicroPython puts a larger frame on
the heap, which costs an RP2040 up to a millisecond.
"""

import gc

from firmware import program, realtime, status
from firmware.inbox import Inbox
from firmware.outbox import Outbox
from firmware.states import ALARM, CLOCK, CRASHED, JOG, NOT_HOMED, READY
from firmware.supervisor import Supervisor
from lib import overlay
from lib.motion.ring import Ring
from lib.portable import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from boards.interface import Board
    from firmware.machine import Machine

    Task = Iterator[Any]  # yields True to be called again at once, else None

_OK = b"ok\r\n"
_SUPERVISE_MS = const(5)
_QUIET_MS = const(30)  # without a G-code line or a jog, after which the plan is ended
_JOG_QUIET_MS = const(130)  # the same while jogging: a held key repeats slowly
_STARVED_MS = const(120)  # at rest, while lines trickle in
_BLOCKS_A_PASS = const(10)  # more than the receive buffer
_LINES_A_PASS = const(8)
_PASS_MS = const(16)  # after which no further pair of lines is begun
_BRAKE_MS = const(2500)  # within the watchdog's time


class Controller:
    def __init__(self, board: "Board") -> None:
        self.board = board
        self.inbox = Inbox(board)
        self.outbox = Outbox(board)
        self.supervisor = Supervisor(self)
        self.reporter = status.Reporter(self)
        self.machine: Machine | None = None  # None without usable settings
        self.ring = Ring()  # outlives the machine: a used heap has no gap for another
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
        """One pass. Raises the Refusal of a line, or the Alarm of a task."""
        now = self.now = self.board.millis()
        heard = self._listen()
        if (now - self._supervised_at) & CLOCK >= _SUPERVISE_MS:
            self._supervised_at = now
            self.supervisor.check(now)
            self.leaving = self.inbox.ctrl_c(now)
        self.outbox.flush(now)

        # No local holds the machine: the heap has no room for it beside one that replaces it.
        busy = self.machine and not self.stopping and self.machine.planner.work()
        if self._put_off or (self._advance() if self.task else self._run_lines()) or busy:
            return
        if self.machine and not self.stopping:
            self._hurry_plan(self.machine, now)
        if not heard:
            self.board.idle()

    def _listen(self) -> bool:
        """Takes all that has come, since a hold may be its last byte. Returns whether any had."""
        if self._put_off:
            realtime.obey(self, self._put_off)
            self._put_off = b""
        blocks = 0
        while blocks < _BLOCKS_A_PASS:
            count = self.inbox.receive(self.now, self.pause != 0)
            if count < 0:
                break
            blocks += 1
            if not self.supervisor.online:
                self.supervisor.check_host(self.now, True)
            if count:
                realtime.obey(self, self.inbox.commands[:count])
            if not self.inbox.more:
                break
        return blocks > 0

    def stay_alert(self) -> None:
        """For long work in a line or a batch: a stop brakes at once, and is obeyed after it."""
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
        done = 0
        outbox = self.outbox
        while self.supervisor.online and not outbox.crowded:
            line = self.inbox.take()
            if line is None:
                break
            self.reply_owed = True
            self.task = program.run(self, line)
            done += 1
            if self.task:
                break
            self.reply_owed = False
            outbox.send(_OK)
            if self._put_off or done == _LINES_A_PASS:
                break
            if not done & 1 and (self.board.millis() - self.now) & CLOCK >= _PASS_MS:
                break
        return done > 0

    def _advance(self) -> bool:
        """Runs the task's next step. Returns whether that got anything done."""
        task = self.task
        assert task
        if self.outbox.crowded and not self.stopping:
            return False
        for busy in task:
            return bool(busy)
        if self.task is task:  # else it has called `stop`
            self.task = None
            self.accept()
        return True

    def accept(self) -> None:
        """Answers the current line, unless it has had its answer."""
        if self.reply_owed:
            self.reply_owed = False
            self.outbox.send(_OK)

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
        self._put_off = b""
        gc.collect()
        try:
            if stopping:
                raise error
            self.stop(CRASHED, "Firmware fault: " + repr(error))
        except Exception:
            # The braking needs no memory; dropping the machine then frees some.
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
