"""Moves that end when an input changes: probing, and the moves of homing. Loaded on use."""

from firmware.states import PROBE_MISSED, PROBE_NOT_CLEAR
from lib import overlay
from lib.portable import TYPE_CHECKING
from lib.servo.io import IN_PROBE

if TYPE_CHECKING:
    from collections.abc import Generator
    from typing import Any

    from firmware.controller import Controller, Task
    from firmware.machine import Machine
    from lib.gcode.actions import Probe
    from lib.hints import Joints

    Watched = Generator[Any, None, Joints | None]


def move_until(machine: "Machine", move: "Any", mask: int, active: bool) -> "Watched":
    """Gives the joints at the tick when the input became `active`; None if it never did."""
    servo, planner = machine.servo, machine.planner
    servo.watch(mask, 0 if active else mask)
    planner.add(move)
    planner.flush()
    while not (servo.latched or planner.idle):
        yield
    latched = servo.latched
    servo.unwatch()
    yield from machine.drop_motion()
    return latched


def probe(controller: "Controller", machine: "Machine", action: "Probe") -> "Task":
    """G38.2 to G38.5. As in Grbl, a failed probe raises an alarm and its line still gets `ok`."""
    if bool(machine.inputs() & IN_PROBE) == action.contact:
        controller.stop(PROBE_NOT_CLEAR, "The probe is not in its starting state")
        return
    conditions = machine.interpreter.conditions
    latched = yield from move_until(machine, action.move, IN_PROBE, action.contact)
    machine.interpreter.conditions = conditions
    if controller.pause:  # a hold that came while the probe braked still stands
        machine.servo.hold()
    result = machine.interpreter.probed(machine.servo.commanded(), latched)
    if controller.kept["inches"]:
        result = overlay.call("firmware.inches", "convert", result)
    controller.outbox.say(result)
    if action.required and not latched:
        controller.stop(PROBE_MISSED, "The probe did not trip within the move")
