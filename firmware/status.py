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
_DIGITAL = const(15)  # the outputs of M62 to M65
_FULL_DUTY = const(32767)
_COOLANT = ((128, "F"), (64, "M"))  # OUT_FLOOD, OUT_MIST


def _pins(inputs: int) -> str:
    if not inputs:
        return ""
    inputs = inputs & ~0xF0 | inputs >> 4 & 15  # a limit switch shows as its joint
    return "|Pn:" + "".join([pin for bit, pin in enumerate(_PINS) if inputs >> bit & 1])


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
        self._count = (self._count + 1) % _REFRESH
        text = "<" + self._state(machine) + self._position(machine)
        if controller.kept["report"] & 2:
            text += "|Bf:%d,%d" % (machine.planner.free, controller.inbox.free())
        if machine.servo.line and controller.active():
            text += "|Ln:%d" % machine.servo.line
        text += self._speeds(machine) + _pins(machine.inputs())
        controller.outbox.say(text + self._offset(machine) + self._accessories(machine) + ">")

    def _position(self, machine: "Machine") -> str:
        pose = machine.arm.forward(machine.servo.commanded())
        if self._controller.kept["report"] & 1:
            return "|MPos:" + self._pose(pose)
        origin = machine.interpreter.origin
        return "|WPos:" + self._pose([at - zero / 1e6 for at, zero in zip(pose, origin)])

    def _speeds(self, machine: "Machine") -> str:
        feed = machine.servo.tool_speed(machine.arm) * 60
        speed = 0.0
        if machine.servo.io[IO_SPINDLE]:
            speed = machine.servo.conditions_now()[1] * self._controller.overrides[2] / 100
            speed = min(speed / _FULL_DUTY, 1) * machine.settings["tool"]["max_speed"]
        if self._controller.kept["inches"]:
            feed /= 25.4
        return "|FS:%d,%d" % (round(feed), round(speed))

    def _offset(self, machine: "Machine") -> str:
        if machine.interpreter.origin == self._origin and self._count != 0:
            return ""
        self._origin = machine.interpreter.origin
        return "|WCO:" + self._pose([value / 1e6 for value in self._origin])

    def _accessories(self, machine: "Machine") -> str:
        outputs = machine.servo.io[IO_OUTPUTS] & ~_DIGITAL
        overrides = self._controller.overrides + [outputs]
        if overrides == self._overrides and self._count != 1:
            return ""
        self._overrides = overrides
        text = "|Ov:%d,%d,%d" % tuple(overrides[:3])
        if outputs:
            text += "|A:"
            if outputs & OUT_SPINDLE:
                text += "C" if outputs & OUT_REVERSE else "S"
            text += "".join([letter for bit, letter in _COOLANT if outputs & bit])
        return text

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
