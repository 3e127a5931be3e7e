"""The `$` commands that change the controller's mode or the drives. Loaded on use."""

from firmware import realtime
from firmware.arguments import at_rest, decimal, flag, machine_of
from firmware.machine import ALL_JOINTS
from firmware.states import ALARM, CHECK, HOME, READY, SLEEP
from lib import overlay
from lib.joints import JOINT_NAMES
from lib.portable import TYPE_CHECKING
from lib.refusal import Refusal
from lib.servo.io import IN_DOOR, IN_DRIVE_FAULT, IN_ESTOP

if TYPE_CHECKING:
    from firmware.controller import Controller, Task
    from firmware.machine import Machine

# What may follow `$H`: the joint's initial, or the axis that a Grbl sender takes it for.
_LETTERS = {"shoulder": "SX", "elbow": "EY", "z": "Z", "wrist": "WA"}


def _clear_alarm(controller: "Controller") -> "Machine":
    """Leaves the alarm, unless its cause is still there."""
    machine = machine_of(controller)
    inputs = machine.inputs()
    if inputs & IN_ESTOP:
        raise Refusal(9, "Release the emergency stop first")
    if inputs & IN_DRIVE_FAULT:
        raise Refusal(9, "A motor driver still reports a fault")
    if inputs & IN_DOOR:
        raise Refusal(13, "Close the door first")
    if machine.known_fault:
        machine.servo.clear_fault()
        machine.known_fault = None
    controller.mode, controller.reason = READY, ""
    return machine


def unlock(controller: "Controller", *_: str) -> None:
    if controller.mode == ALARM:
        _clear_alarm(controller)
        controller.outbox.message("Caution: Unlocked")


def home(controller: "Controller", name: str, _: str) -> "Task":
    settings = machine_of(controller).settings
    names = [
        joint
        for joint in settings["homing"]["order"]
        if settings[joint]["home_switch"] and name[1:] in _LETTERS[joint]
    ]
    if not names:
        raise Refusal(5, "There is no home switch; say where the arm is with $POS=s,e,z,w")
    yield from at_rest(controller)
    machine = _clear_alarm(controller)
    controller.mode = HOME
    realtime.apply_overrides(controller, machine)
    machine.servo.tool_off()
    machine.take_outputs()
    try:
        homing = overlay.load("firmware.homing")
        yield from homing.home(machine, [JOINT_NAMES.index(joint) for joint in names])
        if name == "H":
            _require_homed(machine)
            yield from homing.park(machine)
    except Refusal:
        _end_homing(controller, machine)
        raise
    _end_homing(controller, machine)
    if name == "H":
        yield from overlay.call("firmware.startup", "run_lines", controller)


def _require_homed(machine: "Machine") -> None:
    for joint, name in enumerate(JOINT_NAMES):
        if not machine.homed >> joint & 1:
            fields = "," * joint + "0" + "," * (3 - joint)
            raise Refusal(5, f"The {name} has no home switch; say where it is, as in $POS={fields}")


def _end_homing(controller: "Controller", machine: "Machine") -> None:
    controller.mode = READY
    realtime.apply_overrides(controller, machine)


def tell_position(controller: "Controller", _: str, argument: str) -> "Task":
    settings = machine_of(controller).settings
    fields = argument.split(",")
    if len(fields) != 4 or not any(fields):
        raise Refusal(3, "Send $POS=shoulder,elbow,z,wrist; a field may be empty")
    told = {joint: decimal(field) for joint, field in enumerate(fields) if field}
    for joint, position in told.items():
        low, high = settings[JOINT_NAMES[joint]]["travel"]
        slack = min(20.0, 0.1 * (high - low))  # a joint may rest against its hard stop
        if not low - slack <= position <= high + slack:
            raise Refusal(15, f"The {JOINT_NAMES[joint]} travels from {low} to {high}")
    yield from at_rest(controller)
    machine = _clear_alarm(controller)
    yield from machine.drives_on()
    for joint, position in told.items():
        machine.rename(joint, position)
        machine.set_homed(machine.homed | 1 << joint)
    machine.take_usual_side()


def switch_drives(controller: "Controller", _: str, argument: str) -> "Task":
    on, machine = flag(argument), controller.machine
    yield from at_rest(controller)
    if not on:
        if machine:
            yield from _power_down(controller, machine)
    elif controller.mode == ALARM:
        raise overlay.call("firmware.stopping", "locked", controller)
    elif machine:
        yield from machine.drives_on()


def _power_down(controller: "Controller", machine: "Machine") -> "Task":
    machine.servo.tool_off()
    machine.take_outputs()
    machine.drives_off()
    while not machine.may_write_flash():  # until the tick has told the pins
        yield
    yield
    if controller.unsaved:  # before the reply, after which the power may be cut
        overlay.call("firmware.kept", "write", controller)


def sleep(controller: "Controller", *_: str) -> "Task":
    machine = machine_of(controller)
    yield from at_rest(controller)
    yield from _power_down(controller, machine)
    controller.mode = SLEEP
    controller.accept()
    controller.outbox.message("Sleeping")


def check_mode(controller: "Controller", *_: str) -> "Task":
    machine = machine_of(controller)
    if controller.mode == CHECK:
        controller.outbox.message("Disabled")
        controller.reset_itself()
        return
    yield from at_rest(controller)
    if controller.mode != READY:
        raise Refusal(8, "Check mode needs the Idle state")
    machine.servo.tool_off()
    machine.take_outputs()
    machine.take_position()
    controller.checkpoint = machine.interpreter.snapshot()
    machine.interpreter.located = machine.homed == ALL_JOINTS  # whether the drives are on or not
    controller.mode = CHECK
    controller.outbox.message("Enabled")
