"""Carries serial bytes between the host's port and the chip, and can fail as a cable does."""

import random
import time

from host_tools.errors import Failure
from host_tools.sim.chip import Wire
from host_tools.sim.ports import Port

_BACKLOG = 4096  # beyond this the host's writes wait, as they do on USB
_ARRIVAL_TIMEOUT_S = 30


class Cable:
    """`taken` and `delivered` count the bytes from and to the host since the start."""

    def __init__(self, port: Port) -> None:
        self.port = port
        self.wire = Wire()
        self.taken = self.delivered = 0
        self.host_stopped_reading = False
        self.noise = 0.0  # the chance that a byte to the board has a bit flipped
        self._random = random.Random(0)

    def take(self, total: int = 0) -> None:
        """Takes what the host has written, waiting until that is `total` bytes in all."""
        if len(self.wire.to_board) < _BACKLOG:
            self._take_once()
        deadline = time.monotonic() + _ARRIVAL_TIMEOUT_S
        while self.taken < total:
            if time.monotonic() > deadline:
                raise Failure(f"{total - self.taken} bytes sent to {self.port.name} never arrived")
            self.port.wait(0.1)
            self._take_once()

    def _take_once(self) -> None:
        data = self.port.receive()
        self.wire.connected = data is not None and not self.wire.unplugged
        self.taken += len(data or b"")
        if not self.wire.connected:
            self.wire.to_board.clear()
        elif data:
            self.wire.to_board += bytes(map(self._disturb, data)) if self.noise else data

    def _disturb(self, byte: int) -> int:
        hit = self._random.random() < self.noise
        return byte ^ 1 << self._random.randrange(8) if hit else byte

    def deliver(self) -> None:
        """Hands the board's bytes to the host, as far as it takes them."""
        if not self.wire.connected:
            self.wire.from_board.clear()
        elif not self.host_stopped_reading:
            count = self.port.transmit(bytes(self.wire.from_board))
            del self.wire.from_board[:count]
            self.delivered += count

    def set_unplugged(self, unplugged: bool) -> None:
        self.wire.unplugged = unplugged
        self._take_once()
