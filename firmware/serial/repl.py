"""Hands the serial port to MicroPython's REPL after Ctrl-C."""

import io
import os

from lib.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from typing import Any

    from firmware.serial.outbox import Outbox

_CTRL_C = 3
_dupterm: "Any" = getattr(os, "dupterm", None)


def hand_over(outbox: "Outbox", key: int) -> None:
    """`key` is what `Inbox.ctrl_c` gave."""
    outbox.message("Stopped by Ctrl-C")
    outbox.flush(0)
    # mpremote sends Ctrl-A right behind Ctrl-C, and only once. The inbox has read it.
    if _dupterm and key != _CTRL_C:
        _dupterm(_Keystroke(key))


class _Keystroke(io.IOBase):
    """A terminal that types one key. It then detaches itself: a soft reset would not."""

    def __init__(self, key: int) -> None:
        self._key = key

    def readinto(self, buffer: bytearray) -> int:
        buffer[0] = self._key
        _dupterm(None)
        return 1

    def write(self, data: bytes) -> int:
        return len(data)

    def ioctl(self, request: int, argument: int) -> int:
        return 0
