"""Bytes to and from a controller, and the clock that goes with them."""

import errno
import re
import time

import serial

from host_tools.errors import Failure

BAUD = 115200  # USB ignores it, but for 1200, which sends an RP2040 to its boot loader
READ_WAIT_S = 0.02
WRITE_WAIT_S = 5.0

_OPEN_ADVICE = {
    errno.ENOENT: "there is no such port. Is the board plugged in?",
    errno.EACCES: "permission denied. On Linux, join the `dialout` group and log in again.",
    errno.EBUSY: "another program is using it.",
    errno.EAGAIN: "another program is using it.",
}
# On Windows pyserial gives only the text of the error, such as "PermissionError(13, 'Access is
# denied.', None, 5)". It ends with the system's own number, and 5 is what a port in use gives.
_WINDOWS_ERROR = re.compile(r", None, (\d+)\)$")
_WINDOWS_ERRNOS = {"2": errno.ENOENT, "3": errno.ENOENT, "5": errno.EBUSY, "32": errno.EBUSY}


def _why_not_open(error: Exception) -> str:
    windows = _WINDOWS_ERROR.search(str(error))
    number = _WINDOWS_ERRNOS.get(windows[1], 0) if windows else getattr(error, "errno", 0)
    return _OPEN_ADVICE.get(number, str(error))


class LinkLost(Failure):
    """The port closed or fell silent, so nothing more can be asked of the controller."""


class Port:
    """A device name or a pyserial URL such as socket://localhost:8023. Opening resets nothing."""

    def __init__(self, name: str) -> None:
        self.name = name
        try:
            self._serial = serial.serial_for_url(
                name, BAUD, timeout=READ_WAIT_S, write_timeout=WRITE_WAIT_S, exclusive=True
            )
        except (OSError, ValueError) as error:
            raise Failure(f"Cannot open {name}: {_why_not_open(error)}") from error

    def now(self) -> float:
        """Seconds, as they pass for the controller."""
        return time.monotonic()

    def write(self, data: bytes) -> None:
        try:
            self._serial.write(data)
        except OSError as error:
            raise self._lost() from error

    def read(self, seconds: float) -> bytes:
        """What has arrived. Waits for it, but for no longer than about `seconds`."""
        return self._take(1) + self._take(0)

    def _take(self, count: int) -> bytes:
        """Up to `count` bytes; 0 asks for those that need no waiting."""
        try:
            if count:
                return self._serial.read(count)
            data = b""
            # A socket's `in_waiting` is only ever 0 or 1.
            while len(data) < 4096 and (waiting := self._serial.in_waiting):
                data += self._serial.read(waiting)
            return data
        except OSError as error:
            raise self._lost() from error

    def _lost(self) -> LinkLost:
        return LinkLost(
            f"The link to {self.name} was lost: the cable is out, or the board has restarted. "
            "The controller stops the arm by itself."
        )

    def close(self) -> None:
        self._serial.close()
