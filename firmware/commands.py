"""Sorts out `$` commands, and answers those that only ask. Loaded on use."""

import gc
import sys

from firmware.arguments import flag, machine_of
from firmware.inbox import RX_BUFFER
from firmware.machine import ALL_JOINTS
from firmware.states import ALARM
from lib import overlay
from lib.arrays import ARRAY_LIBRARY
from lib.portable import ON_MICROPYTHON, TYPE_CHECKING, const
from lib.refusal import Refusal
from lib.servo.io import IO_TICKS, IO_UNDERRUNS

if TYPE_CHECKING:
    from firmware.controller import Controller, Task

_PROTOCOL = const(1)
_HELP = (
    "[HLP:$$ $# $G $I $N $x=val $Nx=line $J=line $SLP $C $X $H"
    " $JJ=line $JOINTS $POS=s,e,z,w $DRIVES=0/1 $STATS ~ ! ? ctrl-x]"
)
# A name ends in = if the command has an argument. The function takes the name and that argument.
_ELSEWHERE = (
    ("operations", "home", "H HS HE HZ HW HX HY HA"),
    ("operations", "unlock", "X"),
    ("operations", "check_mode", "C"),
    ("operations", "sleep", "SLP"),
    ("operations", "tell_position", "POS="),
    ("operations", "switch_drives", "DRIVES="),
    ("kept", "set_text", "I= N0= N1="),
    ("kept", "restore", "RST="),
    ("capture", "switch", "CAP="),
    ("grbl_settings", "show", "$"),
    ("transfer", "pull", "PULL"),
    ("transfer", "push", "PUSH="),
    ("transfer", "data", "DATA="),
    ("transfer", "store", "STORE"),
)


def run(controller: "Controller", line: bytes) -> "Task":
    name, argument = _split(line)
    if name[:-1].isdigit() and name[-1] == "=":
        yield from overlay.call("firmware.grbl_settings", "change", controller, name, argument)
        return
    for module, function, names in _ELSEWHERE:
        if name in names.split():
            yield from (
                overlay.call("firmware." + module, function, controller, name, argument) or ()
            )
            return
    if name == "STRICT=":
        controller.strict, controller.skipping = flag(argument), False
    else:
        for text in _answer(controller, name):
            controller.outbox.say(text)


def _split(line: bytes) -> "tuple[str, str]":
    """The name and the argument, as Grbl reads them: in capitals, without spaces and comments."""
    kept = bytearray()
    comment = False
    if b"(" in line or b";" in line or b" " in line or max(line) > 126 or min(line) < 32:
        for byte in line:
            if byte == 59 and not comment:  # ;
                break
            if comment or byte == 40:  # (
                comment = byte != 41
            elif byte > 32:
                kept.append(byte if byte < 127 else 63)
        line = bytes(kept)
    name, equals, argument = line[1:].decode().upper().partition("=")
    return name + equals, argument


def _answer(controller: "Controller", name: str) -> "list[str]":
    machine, kept = controller.machine, controller.kept
    if name == "":
        return [_HELP]
    if name == "I":
        places = machine.planner_places if machine else 0
        lines = [f"[VER:1.1h.20261221:{kept['info']}]", f"[OPT:VNMH+,{places},{RX_BUFFER}]"]
        if ARRAY_LIBRARY == "fallback":
            lines.append("[MSG:This MicroPython has no ulab, so planning is slower]")
        return lines
    if name == "N":
        return [f"$N{index}={line}" for index, line in enumerate(kept["lines"])]
    if name == "STATS":
        return ["[STATS:" + ",".join([f"{key}={value}" for key, value in _stats(controller)]) + "]"]
    if name in ("G", "#", "JOINTS"):
        machine = machine_of(controller)
        if name == "JOINTS":
            controller.reporter.joints(machine)
            return []
        lines = machine.interpreter.report("modes" if name == "G" else "offsets")
        if kept["inches"]:
            lines = list(map(overlay.load("firmware.inches").convert, lines))
        return lines
    if name in ("J", "JJ"):
        raise Refusal(16, "A jog is $J= or $JJ= and its words")
    raise Refusal(3, f"There is no command ${name[:20]}; $ lists them")


def _stats(controller: "Controller") -> "list[tuple[str, object]]":
    machine = controller.machine
    used = free = 0
    if ON_MICROPYTHON:
        if not controller.active():
            gc.collect()
        used, free = gc.mem_alloc(), gc.mem_free()  # type: ignore[attr-defined]
    version = ".".join([str(part) for part in sys.implementation.version[:3]])
    return [
        ("protocol", _PROTOCOL),
        ("board", controller.board.name),
        ("runtime", sys.implementation.name + "-" + version),
        ("arrays", ARRAY_LIBRARY),
        ("tick_us_max", controller.board.tick_us_max()),
        ("underruns", machine.servo.io[IO_UNDERRUNS] if machine else 0),
        ("ticks", machine.servo.io[IO_TICKS] if machine else 0),
        ("heap_used", used),
        ("heap_free", free),
        ("drives", int(machine.servo.enabled) if machine else 0),
        ("homed", int(machine.homed == ALL_JOINTS) if machine else 0),
        ("alarm", controller.alarm if controller.mode == ALARM else 0),
        ("line", controller.stopped_line),
        ("unsaved", int(controller.unsaved)),
    ]
