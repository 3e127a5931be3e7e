"""Looks after what no line asks for: faults, the tick, the door, the host and the watchdog."""

from firmware import realtime
from firmware.states import CLOCK, HOST_LOST, JOG, OVERFLOW, RESUMING, TICK_STOPPED
from lib import overlay
from lib.portable import TYPE_CHECKING, const
from lib.servo.io import IN_DOOR, IO_TICKS, OUT_SPINDLE

if TYPE_CHECKING:
    from firmware.controller import Controller
    from firmware.machine import Machine

_TICK_DEAD_MS = const(8)
_OPENING_MS = const(100)  # a host empties its input as it opens the port, greeting and all
_SAVE_AFTER_MS = const(500)  # of rest, so that a program's G10 lines make one write
_ORPHAN_MS = const(250)


class Supervisor:
    def __init__(self, controller: "Controller") -> None:
        self._controller = controller
        self.online = False  # a host has the port open
        self._ticks = -1
        self._absent_at = controller.board.millis()
        self._ticked_at = self._worked_at = self._attended_at = 0

    def check(self, now: int) -> None:
        """Call every few milliseconds."""
        controller = self._controller
        controller.board.feed_watchdog()
        self.check_host(now, False)
        machine = controller.machine
        if not machine:
            if controller.unsaved:
                overlay.call("firmware.kept", "write", controller)
            return
        machine.servo.heartbeat()
        ticks = machine.servo.io[IO_TICKS]
        if ticks != self._ticks:
            self._ticks, self._ticked_at = ticks, controller.board.millis()  # `now` may be old
        elif (now - self._ticked_at) & CLOCK > _TICK_DEAD_MS:
            controller.board.stop()
            controller.machine = controller.capture = controller.raised = None
            controller.stop(TICK_STOPPED, "The servo tick stopped, drives off; reset to go on")
            return
        if controller.stopping:
            return
        if machine.servo.fault != machine.known_fault:
            controller.stop()
            return

        if machine.inputs() & IN_DOOR:
            realtime.open_door(controller, machine)
        machine.guard_limits()
        if controller.capture:
            controller.capture.send()
        if controller.pause == RESUMING:
            turning = machine.servo.conditions_now()[0] & OUT_SPINDLE  # the pin lags a tick
            spin_up = machine.settings["tool"]["spin_up"] if turning else 0
            if (now - controller.resumed_at) & CLOCK >= spin_up * 1000:
                controller.pause = 0
                machine.servo.resume()
        if controller.active() and not controller.pause:
            self._worked_at = self._attended_at = now
        else:
            self._check_rest(machine, now)

    def restarted(self) -> None:
        """The tick is new, or was held up on purpose."""
        self._ticks = -1

    def _check_rest(self, machine: "Machine", now: int) -> None:
        controller = self._controller
        if controller.mode == JOG and not controller.task and not controller.active():
            controller.end_jog()
        if machine.tool_on():
            silent = max(
                (now - controller.inbox.heard_at) & CLOCK,
                (now - controller.outbox.taken_at) & CLOCK,
            )
            waited = min(silent, (now - self._attended_at) & CLOCK)
            if waited > machine.settings["tool"]["unattended_time"] * 1000:
                controller.stop(HOST_LOST, "The tool was on and the host was silent")
            return
        self._attended_at = now
        if controller.unsaved and (now - self._worked_at) & CLOCK > _SAVE_AFTER_MS:
            if not (controller.task or controller.active()) and machine.may_write_flash():
                overlay.call("firmware.kept", "write", controller)

    def check_host(self, now: int, heard: bool) -> None:
        """Meets a new host once it has been `heard`, or has had time to open the port."""
        controller = self._controller
        inbox = controller.inbox
        if not controller.board.connected():
            self._absent_at = now
            controller.outbox.clear()
            if self.online:
                self.online = False
                overlay.call("firmware.startup", "host_left", controller)
            elif (now - inbox.heard_at) & CLOCK > _ORPHAN_MS:
                inbox.clear()  # from a host that came and went between two checks
        elif not self.online and (heard or (now - self._absent_at) & CLOCK >= _OPENING_MS):
            self.online = True
            controller.outbox.clear()
            overlay.call("firmware.startup", "greet", controller)
        if inbox.overflowed:
            inbox.overflowed = False
            controller.stop(OVERFLOW, "Lines were lost: the receive buffer overflowed")
