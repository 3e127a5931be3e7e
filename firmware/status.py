"""The status report, and `$JOINTS`."""

from firmware.states import DOOR, HOLD, READY
from lib.portable import TYPE_CHECKING, const
from lib.servo.io import IN_DOOR, IO_OUTPUTS, IO_SPINDLE, OUT_REVERSE, OUT_SPINDLE

if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from firmware.controller import Controller
    from firmware.machine import Machine

_MODES = ("Idle", "Jog", "Home", "Alarm", "Check", "Sleep")
_PINS = "XYZA    EFPD"  # by bit of IO_INPUTS
_REFRESH = const(10)  # reports between those with WCO, and between those with Ov
_FULL_DUTY = const(32767)
_COOLANT = ((128, "F"), (64, "M"))  # OUT_FLOOD, OUT_MIST


class Reporter:
    def __init__(self, controller: "Controller") -> None:
        self._controller = controller
        self.refresh()

    def refresh(self) -> None:
        """The next report has every field."""
        self._count = 0
        self._origin: Any = None
        self._overrides: Any = None

    def report(self) -> None:
        controller = self._controller
        machine = controller.machine
        if controller.outbox.crowded:
            return
        if not machine:
            free = controller.inbox.free()
            controller.outbox.say(f"<Alarm|MPos:0.000,0.000,0.000,0.000|Bf:0,{free}|FS:0,0>")
            return
        servo, origin = machine.servo, machine.interpreter.origin
        mask = controller.kept["report"]
        pose = machine.arm.forward(servo.commanded())
        text = "<" + self._state(machine)
        if mask & 1:
            text += "|MPos:" + self._pose(pose)
        else:
            text += "|WPos:" + self._pose([at - zero / 1e6 for at, zero in zip(pose, origin)])
        if mask & 2:
            text += f"|Bf:{machine.planner.free},{controller.inbox.free()}"
        if servo.line and controller.active():
            text += f"|Ln:{servo.line}"
        feed = servo.tool_speed(machine.arm) * (60 / 25.4 if controller.kept["inches"] else 60)
        duty = servo.io[IO_SPINDLE] and servo.conditions_now()[1] * controller.overrides[2] / 100
        speed = min(duty / _FULL_DUTY, 1) * machine.settings["tool"]["max_speed"]
        text += f"|FS:{round(feed)},{round(speed)}"
        inputs = machine.inputs()
        if inputs:
            inputs = inputs & ~0xF0 | inputs >> 4 & 15  # a limit switch shows as its joint
            text += "|Pn:" + "".join([pin for bit, pin in enumerate(_PINS) if inputs >> bit & 1])

        self._count = (self._count + 1) % _REFRESH
        if origin != self._origin or self._count == 0:
            self._origin = origin
            text += "|WCO:" + self._pose([value / 1e6 for value in origin])
        outputs = servo.io[IO_OUTPUTS] & ~15
        overrides = controller.overrides + [outputs]
        if overrides != self._overrides or self._count == 1:
            self._overrides = overrides
            text += f"|Ov:{overrides[0]},{overrides[1]},{overrides[2]}"
            if outputs:
                text += "|A:"
                if outputs & OUT_SPINDLE:
                    text += "C" if outputs & OUT_REVERSE else "S"
                text += "".join([letter for bit, letter in _COOLANT if outputs & bit])
        controller.outbox.say(text + ">")

    def joints(self, machine: "Machine") -> None:
        commanded = "%.5f,%.5f,%.5f,%.5f" % tuple(machine.servo.commanded())
        measured = "%.5f,%.5f,%.5f,%.5f" % tuple(machine.servo.measured())
        homed = "".join([str(machine.homed >> joint & 1) for joint in range(4)])
        self._controller.outbox.say(f"[JOINTS:{commanded}:{measured}:{homed}]")

    def _pose(self, pose: "Sequence[float]") -> str:
        x, y, z, c = pose
        if self._controller.kept["inches"]:
            text = "%.4f,%.4f,%.4f,%.3f," % (x / 25.4, y / 25.4, z / 25.4, c)
        else:
            text = "%.3f,%.3f,%.3f,%.3f," % (x, y, z, c)
        return text.replace("-0.000,", "0.000,")[:-1]

    def _state(self, machine: "Machine") -> str:
        controller = self._controller
        pause, moving = controller.pause, not machine.servo.at_rest
        if controller.mode != READY:
            return _MODES[controller.mode]
        if controller.stopping:
            return "Hold:1"
        if pause == HOLD:
            return "Hold:1" if moving else "Hold:0"
        if pause == DOOR:
            return "Door:2" if moving else "Door:1" if machine.inputs() & IN_DOOR else "Door:0"
        if pause:
            return "Door:3"
        return "Run" if controller.active() else "Idle"
