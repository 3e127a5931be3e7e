"""Sends the servo's capture rows to the host."""

from binascii import hexlify

from lib.portable import TYPE_CHECKING, const
from lib.servo.io import CAPTURE_WORDS

if TYPE_CHECKING:
    from collections.abc import Callable

    from firmware.serial.outbox import Outbox

_LINE_BYTES = const(4 * 4 * CAPTURE_WORDS)  # four rows


class Capture:
    def __init__(self, outbox: "Outbox", read_rows: "Callable[[], bytes]") -> None:
        self._outbox = outbox
        self._read_rows = read_rows
        self._rows = b""

    def send(self, now: int) -> bool:
        """Sends what the link takes, never ahead of a reply. Returns whether all has gone."""
        outbox = self._outbox
        while not outbox.pending:
            rows = self._rows or bytes(self._read_rows())
            if not rows:
                return True
            outbox.send(b"[CAP:" + hexlify(rows[:_LINE_BYTES]) + b"]\r\n")
            outbox.flush(now)
            self._rows = rows[_LINE_BYTES:]
        return False
