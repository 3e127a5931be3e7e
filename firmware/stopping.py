"""What follows a fault or a reset, once the tick has been told to brake. Loaded on use."""

from firmware import realtime
from firmware.states import (
    ALARM,
    CHECK,
    DRIVE_FAULT,
    EMERGENCY_STOP,
    FOLLOWING_ERROR,
    JOG,
    LIMIT_SWITCH,
    NO_SETTINGS,
    NOT_HOMED,
    PROBE_MISSED,
    PROBE_NOT_CLEAR,
    READY,
    SLEEP,
    STALLED,
    SWITCH_NOT_FOUND,
)
from lib import overlay
from lib.joints import JOINT_NAMES
from lib.portable import TYPE_CHECKING
from lib.refusal import Refusal
from lib.servo import state as faults

if TYPE_CHECKING:
    from firmware.controller import Controller, Task
    from firmware.machine import Machine


def stop(controller: "Controller") -> "Task":
    machine = controller.machine
    if machine:
        yield from _come_to_rest(controller, machine)
    raised, controller.raised = controller.raised, None
    resetting, controller.resetting = controller.resetting, False
    startup = overlay.load("firmware.startup")
    if resetting and not machine:
        startup.load(controller)

    controller.pause = 0
    controller.tool_stopped = False
    if controller.mode == SLEEP and resetting:
        controller.mode, controller.alarm, controller.reason = ALARM, NOT_HOMED, ""
    elif controller.mode != ALARM and controller.mode != SLEEP:
        controller.mode = READY
    if raised:
        controller.mode = ALARM
        controller.alarm, controller.reason = raised
        controller.outbox.message(controller.reason)
        controller.outbox.say(f"ALARM:{controller.alarm}")
        if controller.alarm not in (PROBE_NOT_CLEAR, PROBE_MISSED):
            controller.refuse(9)
    controller.stopping = False
    if resetting:
        controller.overrides = [100, 100, 100]
        startup.end_session(controller)
    if controller.machine:
        realtime.apply_overrides(controller, controller.machine)
        if resetting:
            controller.machine.interpreter.reset()
            controller.machine.take_outputs()
    if resetting:
        startup.greet(controller)
        if controller.mode == READY:
            yield from startup.run_lines(controller)


def _come_to_rest(controller: "Controller", machine: "Machine") -> "Task":
    servo = machine.servo
    if controller.checkpoint:
        machine.interpreter.restore(controller.checkpoint)
        controller.checkpoint = None
    servo.unwatch()
    while not servo.at_rest:
        yield
    if controller.active():
        controller.stopped_line = servo.line
    yield from machine.drop_motion()
    servo.tool_off()  # again: the tick may have passed a queued M3 while it braked
    servo.mute(False)
    machine.take_outputs()
    fault = servo.fault
    if fault and fault != machine.known_fault:
        controller.raised = _explain(machine, *fault)
    machine.known_fault = fault
    machine.seeking = None
    machine.forget_limits()
    if not servo.enabled or not servo.ready:
        machine.drives_off()
    else:
        machine.set_homed(machine.homed)


def _explain(machine: "Machine", fault: int, joint: int) -> "tuple[int, str]":
    """The alarm for a servo fault. Forgets the position where the fault puts it in doubt."""
    name = JOINT_NAMES[joint]
    if fault == faults.FAULT_ESTOP:
        return EMERGENCY_STOP, "Emergency stop"
    if fault == faults.FAULT_DRIVE:
        return DRIVE_FAULT, "A motor driver reports a fault"
    if fault == faults.FAULT_LIMIT:
        if not machine.settings[name]["counts_per_turn"]:  # it got there by losing steps
            machine.set_homed(machine.homed & ~(1 << joint))
        return LIMIT_SWITCH, f"The {name} limit switch closed"
    if fault == faults.FAULT_FOLLOWING:
        machine.set_homed(0)  # the encoder itself may be what failed
        if machine.seeking and machine.seeking[0] == joint:
            keys = machine.settings[name]
            moved = (machine.servo.measured()[joint] - machine.seeking[1]) * keys["home_direction"]
            if moved > keys["max_following_error"]:
                return SWITCH_NOT_FOUND, f"The {name} was stopped before its home switch closed"
        return FOLLOWING_ERROR, f"Following error on the {name}: collision, lost steps or encoder"
    return STALLED, "The main loop stalled"


def locked(controller: "Controller") -> Refusal:
    """The refusal for a line that the present mode does not allow."""
    mode = controller.mode
    if mode == JOG:
        return Refusal(9, "G-code is locked while jogging")
    if mode == SLEEP:
        return Refusal(9, "Asleep; reset to wake")
    if mode == CHECK:
        return Refusal(8, "Not in check mode; $C leaves it")
    if controller.alarm == NOT_HOMED:
        return Refusal(9, "Home the arm first ($H), or tell it where it is ($POS=)")
    if controller.alarm == NO_SETTINGS or not controller.machine:
        return Refusal(9, controller.reason)
    return Refusal(9, f"Locked by alarm {controller.alarm} until $H or $X: {controller.reason}")
