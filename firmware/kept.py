"""What a restart keeps beside the settings: work offsets, `$N`, `$I`, `$10` and `$13`.

A change holds at once, and is written when `Machine.may_write_flash` next allows: on a stepper
arm after half a second at rest, on a servo arm when its drives go off. Loaded on use.
"""

import json
from binascii import hexlify, unhexlify

from firmware.arguments import at_rest, machine_of
from lib import overlay
from lib.portable import TYPE_CHECKING, const
from lib.refusal import Refusal

if TYPE_CHECKING:
    from typing import Any

    from firmware.controller import Controller, Task
    from firmware.machine import Machine

_FORMAT = const(1)
_NAME = "offsets"
_MAX_TEXT = const(80)


def defaults() -> "dict[str, Any]":
    return {
        "format": _FORMAT,
        "offsets": "",
        "lines": ["", ""],
        "info": "",
        "report": 3,
        "inches": 0,
    }


def load(controller: "Controller") -> None:
    slots = overlay.load("lib.settings.slots")
    kept = controller.kept = defaults()
    record = slots.read(controller.board.storage, _NAME)
    stored = json.loads(record) if record else {}
    if stored.get("format") == _FORMAT:
        kept.update(stored)
    elif slots.exists(controller.board.storage, _NAME):
        kept["damaged"] = True


def restore_offsets(controller: "Controller", machine: "Machine") -> None:
    if not machine.interpreter.load_offsets(unhexlify(controller.kept["offsets"]) or None):
        controller.kept["damaged"] = True


def offsets_changed(controller: "Controller", machine: "Machine") -> None:
    offsets = hexlify(machine.interpreter.stored_offsets()).decode()
    if offsets != controller.kept["offsets"]:
        controller.kept["offsets"] = offsets
        changed(controller)


def set_text(controller: "Controller", name: str, text: str) -> None:
    """`$I=`, `$N0=` and `$N1=`."""
    interpreter = machine_of(controller).interpreter
    if len(text) > _MAX_TEXT:
        raise Refusal(14, f"The text may have {_MAX_TEXT} characters")
    if name == "I=":
        controller.kept["info"] = text.replace("[", "(").replace("]", ")")
    else:
        before = interpreter.snapshot()
        try:
            interpreter.located = True
            interpreter.execute(text.encode())
        finally:
            interpreter.restore(before)
        controller.kept["lines"][int(name[1])] = text
    changed(controller)


def restore(controller: "Controller", _: str, what: str) -> "Task":
    """`$RST=`. The machine file stays: there is no default that would suit an unknown arm."""
    machine = machine_of(controller)
    if what not in ("#", "$", "*"):
        raise Refusal(3, "Send $RST=#, $RST=$ or $RST=*")
    yield from at_rest(controller)
    fresh = defaults()
    for key in {"#": ["offsets"], "$": ["report", "inches"], "*": list(fresh)}[what]:
        controller.kept[key] = fresh[key]
    restore_offsets(controller, machine)
    changed(controller)
    controller.outbox.message("Restoring defaults")
    controller.reset_itself()


def changed(controller: "Controller") -> None:
    machine = controller.machine
    if not controller.unsaved and machine and machine.needs_tick():
        controller.outbox.message(
            "In use now, stored when the drives go off: send $SLP before cutting the power"
        )
    controller.unsaved = True


def write(controller: "Controller") -> None:
    """A failure is told once; the next change tries again."""
    controller.unsaved = False
    try:
        record = json.dumps(controller.kept).encode()
        overlay.call("lib.settings.slots", "write", controller.board.storage, _NAME, record)
    except OSError as error:
        controller.outbox.message("The work offsets were not stored: " + repr(error))
    controller.supervisor.restarted()
