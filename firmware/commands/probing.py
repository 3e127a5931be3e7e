"""G38.2 to G38.5."""

from firmware.commands.inches import as_preferred
from firmware.machine.alarms import PROBE_MISSED, PROBE_NOT_CLEAR
from firmware.machine.guarded_move import move_until
from firmware.machine.states import PAUSED
from lib.portable import TYPE_CHECKING
from lib.servo.io import IN_PROBE

if TYPE_CHECKING:
    from firmware.hints import Task
    from firmware.machine.control import Control
    from firmware.machine.machine import Machine
    from lib.gcode.actions import Probe


def probe(control: "Control", machine: "Machine", action: "Probe") -> "Task":
    """As in Grbl, a failed probe raises an alarm and its line still gets `ok`."""
    if bool(machine.inputs() & IN_PROBE) == action.contact:
        control.stop(PROBE_NOT_CLEAR, "The probe is not in its starting state")
        return
    conditions = machine.interpreter.conditions
    latched = yield from move_until(machine, action.move, IN_PROBE, action.contact)
    machine.interpreter.conditions = conditions
    if control.state.now & PAUSED:  # a hold that came while the probe braked still stands
        machine.servo.hold()
    result = machine.interpreter.probed(machine.servo.commanded(), latched)
    control.link.outbox.say(as_preferred(control.preferences, result))
    if action.required and not latched:
        control.stop(PROBE_MISSED, "The probe did not trip within the move")
