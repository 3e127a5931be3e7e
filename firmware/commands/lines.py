"""The way of every line: from the inbox, through the interpreter, to the planner and its `ok`.

Dense files take it a thousand times a second. It keeps to few locals and has no `try`:
MicroPython puts a larger frame on the heap, which costs an RP2040 up to a millisecond.
"""

from firmware.commands import actions, dollar
from firmware.machine.states import RUNNING
from firmware.serial.inbox import SPOILED, TOO_LONG
from firmware.serial.outbox import OK
from lib.errors import BAD_CHECKSUM, LINE_TOO_LONG, NOT_A_WORD, SKIPPED
from lib.gcode import straight
from lib.portable import TYPE_CHECKING, const
from lib.refusal import Refusal
from lib.servo.io import CLOCK_MASK

if TYPE_CHECKING:
    from firmware.hints import Task
    from firmware.machine.control import Control

_LINES_A_PASS = const(8)
_PASS_MS = const(16)  # after which no further pair of lines is begun
_SPACE = const(32)  # also the bit of lower case
_DOLLAR = const(36)
_LOWER_N = const(110)


def run_waiting(control: "Control", now: int) -> "Task | None":
    """Runs and answers lines until one needs a task, and gives that. Raises a line's Refusal."""
    link = control.link
    link.owe_reply(True)  # to whichever line is running
    done = 0
    while not link.outbox.crowded:
        line = link.inbox.take()
        if line is None:
            break
        task = _run(control, line)
        if task:
            return task
        link.outbox.send(OK)
        done += 1
        if link.deferred or done == _LINES_A_PASS:
            break
        if not done & 1 and (control.board.millis() - now) & CLOCK_MASK >= _PASS_MS:
            break
    link.owe_reply(False)
    return None


def _run(control: "Control", line: bytes) -> "Task | None":
    if line and (line[0] <= _SPACE or line[-1] <= _SPACE):
        line = line.strip()  # which visits every byte
    link = control.link
    if link.skipping and not line.upper().startswith(b"$STRICT"):
        raise Refusal(SKIPPED, "")
    if not line:
        return None
    first = line[0]
    if first == _DOLLAR:
        return dollar.run(control, line)
    if first < _SPACE:
        if line == SPOILED:
            raise Refusal(NOT_A_WORD, "The line holds control characters")
        if line == TOO_LONG:
            raise Refusal(LINE_TOO_LONG, "The line is longer than 255 bytes")

    checksummed = False
    if first | _SPACE == _LOWER_N:
        checksummed = line.rfind(b"*", -4) > 0
        if link.checksummed and not checksummed:
            raise Refusal(BAD_CHECKSUM, "The checksum is missing, and the lines before had one")
    task = _run_gcode(control, line)
    if checksummed != link.checksummed:
        link.set_checksummed(checksummed)
    return task


def _run_gcode(control: "Control", line: bytes) -> "Task | None":
    machine = control.machine
    if machine and machine.powered and control.state.now & RUNNING:
        if straight.run(machine.interpreter, line, machine.planner):
            machine.fed()
            return None
    return actions.run(control, line)
