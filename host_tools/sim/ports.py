"""The host's end of the simulated serial link. No call waits, except `wait`."""

import contextlib
import os
import select
import socket
import sys
from typing import Protocol

from host_tools.errors import Failure

_CHUNK = 4096


class Port(Protocol):
    name: str  # for `serial.serial_for_url`

    def receive(self) -> bytes | None:
        """The next bytes that the host has written; None while no host has the port open."""

    def transmit(self, data: bytes) -> int:
        """Gives the host as many bytes as fit, and returns their number."""

    def wait(self, seconds: float) -> None:
        """Returns when there may be something to receive."""

    def close(self) -> None: ...


class MemoryPort:
    """For a host in this process, which uses the two buffers."""

    name = ""

    def __init__(self) -> None:
        self.written = bytearray()
        self.unread = bytearray()

    def receive(self) -> bytes | None:
        data = bytes(self.written)
        del self.written[: len(data)]
        return data

    def transmit(self, data: bytes) -> int:
        self.unread += data
        return len(data)

    def wait(self, seconds: float) -> None:
        """The bytes are there as soon as they are written."""

    def close(self) -> None:
        """Nothing is open."""


class PseudoTerminal:
    """A serial device such as /dev/pts/3."""

    def __init__(self) -> None:
        import tty  # not on Windows

        self._master, device = os.openpty()
        tty.setraw(device)
        self.name = os.ttyname(device)
        os.close(device)  # so that reads tell whether a host has it open
        os.set_blocking(self._master, False)

    def receive(self) -> bytes | None:
        try:
            return os.read(self._master, _CHUNK) or None
        except BlockingIOError:
            return b""
        except OSError:
            return None

    def transmit(self, data: bytes) -> int:
        try:
            return os.write(self._master, data)
        except OSError:
            return 0

    def wait(self, seconds: float) -> None:
        select.select([self._master], [], [], seconds)

    def close(self) -> None:
        os.close(self._master)


class LoopbackPort:
    """A TCP port that only this computer can reach. It serves one host at a time."""

    def __init__(self, number: int = 0) -> None:
        try:
            self._server = socket.create_server(("127.0.0.1", number))
        except OSError as error:
            reason = os.strerror(error.errno or 0)
            raise Failure(f"cannot listen on port {number}: {reason}. Choose another.") from error
        self._server.setblocking(False)
        self._host: socket.socket | None = None
        self.name = f"socket://127.0.0.1:{self._server.getsockname()[1]}"

    def receive(self) -> bytes | None:
        try:
            if self._host is None:
                self._host = self._server.accept()[0]
                self._host.setblocking(False)
                self._host.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            data = self._host.recv(_CHUNK)
        except BlockingIOError:
            if self._host is None:
                return None
            with contextlib.suppress(
                OSError
            ):  # left waiting, a second host's lines would run later
                self._server.accept()[0].close()
            return b""
        except OSError:
            data = b""
        if not data:
            self._hang_up()
        return data or None

    def transmit(self, data: bytes) -> int:
        try:
            return self._host.send(data) if self._host else 0
        except OSError:
            return 0

    def wait(self, seconds: float) -> None:
        select.select([self._host or self._server], [], [], seconds)

    def _hang_up(self) -> None:
        if self._host:
            self._host.close()
        self._host = None

    def close(self) -> None:
        self._hang_up()
        self._server.close()


def open_port(link: str | None, tcp_port: int = 0) -> Port:
    """For a `link` of None, "pty" or "tcp". Windows has no pseudo-terminals, and gets TCP."""
    if link is None:
        return MemoryPort()
    if link == "pty" and sys.platform != "win32":
        return PseudoTerminal()
    return LoopbackPort(tcp_port)
