"""Brings the machine up from its stored settings, and meets the host. Loaded on use."""

import gc

from firmware import program
from firmware.heap import Packing
from firmware.machine import Machine
from firmware.states import ALARM, HOME, HOST_LOST, NO_SETTINGS, NOT_HOMED, WATCHDOG_RESET
from lib import overlay
from lib.portable import TYPE_CHECKING
from lib.refusal import Refusal

if TYPE_CHECKING:
    from firmware.controller import Controller, Task
    from lib.hints import Settings


def boot(controller: "Controller") -> None:
    overlay.call("firmware.kept", "load", controller)
    load(controller)
    if controller.machine and controller.board.reset_by_watchdog:
        controller.alarm = WATCHDOG_RESET
        controller.reason = "The watchdog restarted the board; the position is lost"


def load(controller: "Controller") -> None:
    """Starts the stored machine with its drives off, or raises the alarm that says why not."""
    shut_down(controller)
    try:
        start(controller, build(controller, checked(_stored(controller.board.storage))))
    except MemoryError:
        run_out_of_memory(controller)
    except Exception as error:  # whatever is stored, the board must take new settings
        controller.board.stop()
        controller.alarm = NO_SETTINGS
        controller.reason = f"No usable settings ({error}); send some with scara config push"


def run_out_of_memory(controller: "Controller") -> None:
    shut_down(controller)
    controller.alarm = NO_SETTINGS
    controller.reason = "No memory is left to apply the settings; switch the board off and on"


def _stored(folder: str) -> bytes:
    record: bytes | None = overlay.call("lib.settings.slots", "read", folder, "settings")
    if record is None:
        raise ValueError("missing or damaged")
    return record


def checked(record: bytes) -> "Settings":
    """Raises ValueError, naming the key."""
    with Packing():
        settings: Settings = overlay.call("lib.settings.record", "decode", record)
        overlay.call("lib.settings.validate", "validate", settings)
    return settings


def shut_down(controller: "Controller") -> None:
    controller.board.stop()
    controller.machine = controller.capture = controller.checkpoint = None
    controller.mode, controller.alarm, controller.reason = ALARM, NOT_HOMED, ""
    gc.collect()


def build(controller: "Controller", settings: "Settings") -> Machine:
    """Raises ValueError if the settings do not suit the tick or the board."""
    controller.board.feed_watchdog()
    with Packing():
        machine = Machine(controller, settings)
        controller.board.configure(settings, machine.servo.io)
        overlay.call("firmware.kept", "restore_offsets", controller, machine)
    return machine


def start(controller: "Controller", machine: Machine) -> None:
    controller.pause = 0
    controller.supervisor.restarted()
    controller.board.start(machine.servo.tick, machine.settings["servo"]["rate"])
    controller.machine = machine


def greet(controller: "Controller") -> None:
    outbox = controller.outbox
    controller.reporter.refresh()
    outbox.say("\r\nGrbl 1.1h ['$' for help]")
    if controller.mode == ALARM:
        if controller.reason:
            outbox.message(controller.reason)
        outbox.message("'$H'|'$X' to unlock")
    if controller.kept.pop("damaged", False):
        outbox.message("The stored work offsets were damaged; the machine file's are in use")


def end_session(controller: "Controller") -> None:
    """Forgets what one host has set up."""
    if controller.capture:
        controller.capture.servo.stop_capture()
    controller.capture = controller.upload = None
    controller.strict = controller.skipping = controller.checksummed = False


def host_left(controller: "Controller") -> None:
    machine = controller.machine
    controller.reply_owed = False
    end_session(controller)
    controller.inbox.drain()
    if controller.stopping:
        return
    if machine and (controller.active() or machine.tool_on() or controller.mode == HOME):
        controller.stop(HOST_LOST, "The host went away; the position is kept")
    elif controller.task or controller.checkpoint:
        controller.stop()


def run_lines(controller: "Controller") -> "Task":
    """The start-up lines of `$N`."""
    machine = controller.machine
    for line in controller.kept["lines"]:
        if line and machine:
            try:
                actions = machine.interpreter.execute(line.encode())
            except Refusal as refusal:
                controller.outbox.say(f">{line}:error:{refusal.code}")
            else:
                yield from program.perform(controller, machine, actions)
                controller.outbox.say(f">{line}:ok")
