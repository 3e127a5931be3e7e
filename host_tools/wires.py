"""What joins a simulated or emulated chip to the host, and to the arm's sensors."""

import random
from collections.abc import Callable
from dataclasses import dataclass, field

_HOST_BUFFER = 1024  # what a host's USB driver takes before the board's writes are refused


@dataclass
class Wire:
    """The serial bytes under way. A chip deletes those it takes, and appends those it sends."""

    to_board: bytearray = field(default_factory=bytearray)
    from_board: bytearray = field(default_factory=bytearray)
    connected: bool = False  # a host has the port open (DTR)
    unplugged: bool = False  # to a USB stack, that is not the same as a closed port

    def room(self) -> int:
        """How many bytes may be appended to `from_board`."""
        return _HOST_BUFFER - len(self.from_board)


class SensorModel:
    """An absolute sensor. A kind gives `answer`, and `hear` if it takes commands.

    On I2C, `hear` gets the bytes of each write, and `answer` gives one byte at a time. On SPI,
    `answer` gives a frame as chip select falls, and `hear` gets what came in by its rise.
    """

    i2c_address = 0  # 0 for a sensor on SPI
    spi_mode = 0
    noise = 0.0  # degrees rms

    def __init__(self, turns: Callable[[], float], seed: int) -> None:
        """`turns` tells the angle of the magnet."""
        self.has_magnet = self.plugged_in = True
        self.garbled = False  # one bit of each answer is flipped on its way
        self._turns = turns
        self._random = random.Random(seed)

    def angle(self, bits: int) -> int:
        """What the chip measures. Without a magnet that is steady, and means nothing."""
        turns = self._turns() if self.has_magnet else 0.3
        return round((turns + self._random.gauss(0, self.noise / 360)) * (1 << bits)) % (1 << bits)

    def hear(self, data: bytes) -> None:
        pass

    def answer(self) -> bytes:
        raise NotImplementedError

    def on_the_wire(self) -> bytes:
        """`answer`, as it arrives. Empty if nothing drives the wire."""
        if not self.plugged_in:
            return b""
        data = bytearray(self.answer())
        if self.garbled:
            data[self._random.randrange(len(data))] ^= 1 << self._random.randrange(8)
        return bytes(data)

    def transfer(self, i2c_address: int, spi_mode: int, sent: bytes, count: int) -> bytes:
        """A whole transaction, for a board that has no pins. Empty if it is not acknowledged."""
        if i2c_address:
            if i2c_address != self.i2c_address or not self.plugged_in:
                return b""
            self.hear(sent)
            return b"".join(self.on_the_wire() for _ in range(count))
        understood = not self.i2c_address and spi_mode == self.spi_mode
        frame = self.on_the_wire() if understood else b""
        if understood:
            self.hear(sent)
        return frame.ljust(count, b"\xff")[:count]


@dataclass
class SensorWires:
    """What the arm's sensors give beyond counts and switches."""

    absolute: dict[int, SensorModel] = field(default_factory=dict)  # by joint
    index_pulses: int = 0  # a bit for each joint whose encoder gave one in the last tick
