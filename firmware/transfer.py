"""`$PULL`, `$PUSH=`, `$DATA=` and `$STORE`: settings in checksummed chunks."""

from binascii import crc32, hexlify, unhexlify

from firmware.arguments import at_rest
from lib import overlay
from lib.portable import TYPE_CHECKING, const
from lib.refusal import Refusal

if TYPE_CHECKING:
    from typing import Any

    from firmware.controller import Controller, Task
    from firmware.machine import Machine

slots = overlay.load("lib.settings.slots")  # freed with this module

_CHUNK = const(96)
_DAMAGED = const(41)
_REFUSED = const(42)
_NOT_WRITTEN = const(43)


def pull(controller: "Controller", *_: str) -> "Task":
    size = crc = 0
    for chunk in slots.read_pieces(controller.board.storage, "settings", _CHUNK):
        controller.outbox.say(f"[DATA:{size},{hexlify(chunk).decode()},{crc32(chunk):08x}]")
        size, crc = size + len(chunk), crc32(chunk, crc)
        yield True
    if not size:
        raise Refusal(7, "The board has no valid settings")
    controller.outbox.say(f"[SIZE:{size},{crc:08x}]")


def push(controller: "Controller", _: str, argument: str) -> "Task":
    controller.upload = None
    yield from wait_until_writable(controller)
    try:
        size, crc = argument.split(",")
        if not 0 < int(size) <= slots.MAX_LENGTH:
            raise ValueError
        controller.upload = [bytearray(int(size)), 0, int(crc, 16)]  # record, bytes so far, CRC
    except ValueError:
        raise Refusal(3, f"Send $PUSH=length,crc with {slots.MAX_LENGTH} bytes at most") from None
    except MemoryError:
        raise no_memory() from None


def data(controller: "Controller", _: str, argument: str) -> None:
    if not controller.upload:
        raise Refusal(_DAMAGED, "Send $PUSH= first")
    record, received = controller.upload[:2]
    try:
        at, digits, crc = argument.split(",")
        offset, chunk = int(at), unhexlify(digits)
        end = offset + len(chunk)
        if crc32(chunk) != int(crc, 16) or not 0 <= offset <= received or end > len(record):
            raise ValueError
    except ValueError:
        raise Refusal(_DAMAGED, f"Damaged chunk; send offset {received} again") from None
    record[offset:end] = chunk
    controller.upload[1] = max(received, end)


def store(controller: "Controller", *_: str) -> "Task":
    upload, controller.upload = controller.upload, None
    if not upload or upload[1] != len(upload[0]) or crc32(upload[0]) != upload[2]:
        raise Refusal(_DAMAGED, "The settings did not arrive whole; send them again")
    yield from wait_until_writable(controller)
    adopt(controller, upload.pop(0))


def adopt(controller: "Controller", record: bytes) -> None:
    """Validates, stores and applies a settings record, or leaves the old settings in force."""
    startup = overlay.load("firmware.startup")
    try:
        machine = _replace(controller, startup, record)
    except Exception as error:
        if not controller.machine:
            startup.load(controller)
        if isinstance(error, ValueError):
            raise Refusal(_REFUSED, str(error)) from None
        if isinstance(error, MemoryError):
            raise no_memory() from None
        raise Refusal(_NOT_WRITTEN, "The settings were not stored: " + repr(error)) from None
    if machine:
        startup.start(controller, machine)
        controller.outbox.message("Settings stored; the drives are off and the arm needs homing")
    else:
        startup.run_out_of_memory(controller)
        controller.outbox.message("Settings stored. " + controller.reason)


def _replace(controller: "Controller", startup: "Any", record: bytes) -> "Machine | None":
    """Stores `record`, and gives its machine; None if that must wait for a fresh heap."""
    board = controller.board
    board.feed_watchdog()
    try:
        settings = startup.checked(record)  # with the old machine still running
    except MemoryError:
        settings = None
    startup.shut_down(controller)
    board.feed_watchdog()
    settings = settings or startup.checked(record)
    machine: Machine | None = None
    try:
        machine = startup.build(controller, settings)  # the board may yet refuse its pins
    except MemoryError:
        settings = None
    board.feed_watchdog()
    slots.write(board.storage, "settings", record)
    return machine


def wait_until_writable(controller: "Controller") -> "Task":
    yield from at_rest(controller)
    if controller.machine and not controller.machine.may_write_flash():
        raise Refusal(8, "Storing needs the tool and servo drives off: support the arm, $DRIVES=0")


def no_memory() -> Refusal:
    return Refusal(_NOT_WRITTEN, "Too little memory; switch the board off and on, and try again")
