"""Runs one line from the host: G-code and jogs here, other `$` commands in firmware/commands.py."""

from firmware import realtime
from firmware.inbox import SPOILED, TOO_LONG
from firmware.machine import ALL_JOINTS
from firmware.states import CHECK, HOLD, JOG, READY
from lib import overlay
from lib.gcode import straight
from lib.gcode.actions import Message, OffsetsChanged, Pause, Probe, ProgramEnd, ReportPosition
from lib.motion.moves import Dwell, JointMove, Line
from lib.portable import TYPE_CHECKING, const
from lib.refusal import Refusal

if TYPE_CHECKING:
    from collections.abc import Iterable
    from typing import Any

    from firmware.controller import Controller, Task
    from firmware.machine import Machine

_SPACE = const(32)  # also the bit of lower case
_DOLLAR = const(36)
_LOWER_N = const(110)
_LOCKED = const(9)
_MOVES = (Line, JointMove, Dwell)


def run(controller: "Controller", line: bytes) -> "Task | None":
    """Does what can be done at once, and gives a task for any rest. Raises Refusal."""
    if line and (line[0] <= _SPACE or line[-1] <= _SPACE):
        line = line.strip()  # which visits every byte
    if controller.skipping and not line.upper().startswith(b"$STRICT"):
        raise Refusal(44, "")
    if not line:
        return None
    first = line[0]
    if first == _DOLLAR:
        return _command(controller, line)
    if first < _SPACE:
        if line == SPOILED:
            raise Refusal(1, "The line holds control characters")
        if line == TOO_LONG:
            raise Refusal(11, "The line is longer than 255 bytes")

    checksummed = False
    if first | _SPACE == _LOWER_N:
        checksummed = line.rfind(b"*", -4) > 0
        if controller.checksummed and not checksummed:
            raise Refusal(40, "The checksum is missing, and the lines before had one")
    task = _run_gcode(controller, line)
    controller.checksummed = checksummed
    return task


def _run_gcode(controller: "Controller", line: bytes) -> "Task | None":
    machine = controller.machine
    if not machine or (controller.mode != READY and controller.mode != CHECK):
        raise locked(controller)
    controller.planned_at = controller.now
    if not machine.powered and controller.mode == READY:
        return _run_unpowered(controller, machine, line)
    planner = machine.planner
    if controller.mode == READY and straight.run(machine.interpreter, line, planner):
        return None
    actions = machine.interpreter.execute(line)
    if type(actions) is tuple and controller.mode == READY and planner.ready:
        if len(actions) == 1:  # a plain move needs no task
            planner.add(actions[0])
            return None
    return perform(controller, machine, actions) if actions else None


def locked(controller: "Controller") -> Refusal:
    """Why nothing may move now."""
    refusal: Refusal = overlay.call("firmware.stopping", "locked", controller)
    return refusal


def _run_unpowered(controller: "Controller", machine: "Machine", line: bytes) -> "Task":
    """Only a line that moves the arm switches the drives on."""
    if not controller.active():
        machine.take_position()  # the arm may have been moved by hand
    try:
        actions = machine.interpreter.execute(line)
    except Refusal as refusal:
        if refusal.code != _LOCKED or machine.homed != ALL_JOINTS:
            raise
        return _power_and_run(controller, machine, line)
    return perform(controller, machine, actions)


def _power_and_run(controller: "Controller", machine: "Machine", line: bytes) -> "Task":
    yield from machine.drives_on()
    yield from perform(controller, machine, machine.interpreter.execute(line))


def perform(controller: "Controller", machine: "Machine", actions: "Iterable[Any]") -> "Task":
    """Carries out a line's actions in order."""
    planner, outbox = machine.planner, controller.outbox
    for action in actions:
        if controller.mode == CHECK:
            pass
        elif isinstance(action, _MOVES):
            while not planner.ready:
                yield
            planner.add(action)
            controller.planned_at = controller.now
        elif isinstance(action, Message):
            outbox.message(action.text)
        elif isinstance(action, OffsetsChanged):
            overlay.call("firmware.kept", "offsets_changed", controller, machine)
        else:
            yield from machine.finish_motion()
            if isinstance(action, Probe):
                yield from overlay.call("firmware.watching", "probe", controller, machine, action)
            elif isinstance(action, ReportPosition):
                outbox.say(machine.interpreter.report("position")[0])
            elif isinstance(action, ProgramEnd):
                controller.overrides = [100, 100, 100]
                realtime.apply_overrides(controller, machine)
                outbox.message("Pgm End")
            elif isinstance(action, Pause):
                if action.text:
                    outbox.message(action.text)
                machine.servo.hold()
                controller.pause = controller.pause or HOLD
                while controller.pause:
                    yield
        yield True


def _command(controller: "Controller", line: bytes) -> "Task | None":
    """Senders repeat jogs and `$JOINTS` many times a second, so these need no module loaded."""
    head = line[:7].upper()
    if head.startswith(b"$J=") or head.startswith(b"$JJ="):
        return None if controller.inbox.cancelled() else _jog(controller, line)
    if head == b"$JOINTS" and len(line) == 7 and controller.machine:
        controller.reporter.joints(controller.machine)
        return None
    task: Task = overlay.call("firmware.commands", "run", controller, line)
    return task


def _jog(controller: "Controller", line: bytes) -> "Task":
    machine = controller.machine
    if not machine or controller.mode > JOG:
        raise locked(controller)
    if controller.pause or (controller.mode == READY and controller.active()):
        raise Refusal(8, "Jogging needs the Idle or Jog state")
    in_joints = line[2] != 61  # =
    controller.mode = JOG
    realtime.apply_overrides(controller, machine)
    try:
        if in_joints or machine.homed == ALL_JOINTS:
            yield from machine.drives_on()
        interpreter = machine.interpreter
        moves = interpreter.jog_joints(line[4:]) if in_joints else interpreter.jog(line[3:])
    except Refusal:
        if not controller.active():
            controller.end_jog()
        raise
    yield from perform(controller, machine, moves)
