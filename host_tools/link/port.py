"""The port of a board, or of a simulator whose time passes only while the host waits."""

import time
from typing import Protocol

from host_tools.serial_port import (
    BAUD as BAUD,
    READ_WAIT_S as READ_WAIT_S,
    WRITE_WAIT_S as WRITE_WAIT_S,
    LinkLost as LinkLost,
    Port as Port,
)


class Pacer(Protocol):
    """A simulator whose time passes only when asked."""

    def now(self) -> float: ...

    def advance(self, sent: int, received: int, seconds: float) -> int: ...


class PacedPort(Port):
    """Simulated time passes only while the host waits, so a busy PC changes no result."""

    def __init__(self, name: str, pacer: Pacer) -> None:
        super().__init__(name)
        self._pacer = pacer
        self._sent = self._received = 0

    def now(self) -> float:
        return self._pacer.now()

    def write(self, data: bytes) -> None:
        super().write(data)
        self._sent += len(data)

    def read(self, seconds: float) -> bytes:
        owed = self._pacer.advance(self._sent, self._received, seconds) - self._received
        data = b""
        deadline = time.monotonic() + 60
        while len(data) < owed:
            data += self._take(owed - len(data))
            if time.monotonic() > deadline:
                raise LinkLost("The simulator's replies did not arrive.")
        self._received += owed
        return data
