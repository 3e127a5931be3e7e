"""Hands the serial port to MicroPython's REPL after Ctrl-C."""

import io
import os

from lib import overlay
from lib.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from typing import Any

    from firmware.controller import Controller

_CTRL_C = 3
_dupterm: "Any" = getattr(os, "dupterm", None)


def hand_over(controller: "Controller") -> None:
    """Call with the board stopped, which also makes it safe to write to flash."""
    if controller.unsaved:
        overlay.call("firmware.kept", "write", controller)
    controller.outbox.message("Stopped by Ctrl-C")
    controller.outbox.flush(0)
    # mpremote sends Ctrl-A right behind Ctrl-C, and only once. The inbox has read it.
    if _dupterm and controller.leaving != _CTRL_C:
        _dupterm(_Keystroke(controller.leaving))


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
