"""The status report, and `$JOINTS`."""

from firmware.machine.states import ALARM, CHECK, DOOR, FREE, HOLD, HOME, JOG, READY, RUNNING, SLEEP
from lib.portable import TYPE_CHECKING, const
from lib.servo.io import (
    FULL_DUTY,
    GRIPPERS,
    IN_DOOR,
    IO_OUTPUTS,
    IO_SPINDLE,
    OUT_BRAKE,
    OUT_FLOOD,
    OUT_MIST,
    OUT_REVERSE,
    OUT_SPINDLE,
)

if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from firmware.machine.machine import Machine
    from firmware.machine.states import State
    from firmware.serial.link import Link
    from firmware.storage.preferences import Preferences

# Senders know no state for free mode, and a jog cancel ends it.
_NAMES = {JOG: "Jog", FREE: "Jog", HOME: "Home", ALARM: "Alarm", CHECK: "Check", SLEEP: "Sleep"}
_PINS = "XYZA    EFPD0123"  # by bit of IO_INPUTS
_REFRESH = const(10)  # reports between those with WCO, and between those with Ov
_SHOW_MPOS = const(1)  # bits of $10
_SHOW_BUFFERS = const(2)


def _pins(inputs: int) -> str:
    if not inputs:
        return ""
    inputs = inputs & ~0xF0 | inputs >> 4 & 15  # a limit switch shows as its joint
    return "|Pn:" + "".join([pin for bit, pin in enumerate(_PINS) if inputs >> bit & 1])


class Reporter:
    def __init__(self, link: "Link", preferences: "Preferences", state: "State") -> None:
        self._link = link
        self._preferred = preferences.values
        self._state = state
        self._detailed = False
        self.refresh()

    def add_details(self) -> None:
        """The next report gives the joints, the grippers, what is homed and the alarm too."""
        self._detailed = True

    def refresh(self) -> None:
        """The next report has every field."""
        self._count = 0
        self._origin: Any = None
        self._overrides: Any = None

    def report(self, machine: "Machine | None", overrides: "list[int]", stopping: bool) -> None:
        outbox, room = self._link.outbox, self._link.inbox.free()
        if outbox.crowded:
            return
        if not machine:
            outbox.say(f"<Alarm|MPos:0.000,0.000,0.000,0.000|Bf:0,{room}|FS:0,0>")
            return
        self._count = (self._count + 1) % _REFRESH
        active, line = machine.active(), machine.servo.line
        outbox.say(
            "<%s|%s%s%s|FS:%d,%d%s%s%s%s>"
            % (
                self._name(machine, active, stopping),
                self._position(machine),
                "|Bf:%d,%d" % (machine.planner.free, room)
                if self._preferred["report"] & _SHOW_BUFFERS
                else "",
                "|Ln:%d" % line if line and active else "",
                self._feed(machine),
                self._tool_speed(machine, overrides[2]),
                _pins(machine.inputs()),
                self._offset(machine),
                self._accessories(machine, overrides),
                self._details(machine) if self._detailed else "",
            )
        )

    def _details(self, machine: "Machine") -> str:
        self._detailed = False
        alarm = self._state.alarm if self._state.now == ALARM else 0
        grippers = machine.servo.io[IO_OUTPUTS] & GRIPPERS
        joints = "|Jt:%.4f,%.4f,%.4f,%.4f" % tuple(machine.servo.commanded())
        free = self._state.now == FREE
        return joints + "|Out:%d|Hm:%d|Al:%d|Fr:%d" % (grippers, machine.homed, alarm, free)

    def _name(self, machine: "Machine", active: bool, stopping: bool) -> str:
        state, moving = self._state.now, not machine.servo.at_rest
        if not state & RUNNING:
            return _NAMES[state]
        if state == DOOR:
            return "Door:2" if moving else "Door:1" if machine.inputs() & IN_DOOR else "Door:0"
        if stopping or state == HOLD:
            return "Hold:1" if moving or stopping else "Hold:0"
        if state == READY:
            return "Run" if active else "Idle"
        return "Door:3"

    def _position(self, machine: "Machine") -> str:
        pose = machine.arm.forward(machine.servo.commanded())
        if self._preferred["report"] & _SHOW_MPOS:
            return "MPos:" + self._pose(pose)
        origin = machine.interpreter.origin
        return "WPos:" + self._pose([at - zero / 1e6 for at, zero in zip(pose, origin)])

    def _feed(self, machine: "Machine") -> int:
        feed = machine.servo.tool_speed(machine.arm) * 60
        return round(feed / 25.4 if self._preferred["inches"] else feed)

    def _tool_speed(self, machine: "Machine", percent: int) -> int:
        if not machine.servo.io[IO_SPINDLE]:
            return 0
        duty = machine.servo.conditions_now()[1] * percent / 100
        return round(min(duty / FULL_DUTY, 1) * machine.max_tool_speed)

    def _offset(self, machine: "Machine") -> str:
        if machine.interpreter.origin == self._origin and self._count != 0:
            return ""
        self._origin = machine.interpreter.origin
        return "|WCO:" + self._pose([value / 1e6 for value in self._origin])

    def _accessories(self, machine: "Machine", overrides: "list[int]") -> str:
        outputs = machine.servo.io[IO_OUTPUTS] & ~(GRIPPERS | OUT_BRAKE)
        shown = overrides + [outputs]
        if shown == self._overrides and self._count != 1:
            return ""
        self._overrides = shown
        text = "|Ov:%d,%d,%d" % tuple(overrides)
        if outputs:
            text += "|A:"
            if outputs & OUT_SPINDLE:
                text += "C" if outputs & OUT_REVERSE else "S"
            text += ("F" if outputs & OUT_FLOOD else "") + ("M" if outputs & OUT_MIST else "")
        return text

    def joints(self, machine: "Machine") -> None:
        commanded = "%.5f,%.5f,%.5f,%.5f" % tuple(machine.servo.commanded())
        measured = "%.5f,%.5f,%.5f,%.5f" % tuple(machine.servo.measured())
        homed = "".join([str(machine.homed >> joint & 1) for joint in range(4)])
        self._link.outbox.say(f"[JOINTS:{commanded}:{measured}:{homed}]")

    def _pose(self, pose: "Sequence[float]") -> str:
        x, y, z, c = pose
        if self._preferred["inches"]:
            text = "%.4f,%.4f,%.4f,%.3f," % (x / 25.4, y / 25.4, z / 25.4, c)
        else:
            text = "%.3f,%.3f,%.3f,%.3f," % (x, y, z, c)
        return text.replace("-0.000,", "0.000,")[:-1]
