"""The MagnTek MT6701: 14 bits on SSI. Its I2C registers would not tell of a missing magnet.

A frame is 14 bits of angle, 4 of status, and a CRC of 6 over those.
"""

from lib.portable import TYPE_CHECKING, const
from lib.sensors.sensor import BAD_FRAME, NO_MAGNET, STRONG_MAGNET, Sensor

if TYPE_CHECKING:
    from lib.sensors.sensor import Transfer

_TOO_STRONG = const(1 << 6)
_TOO_WEAK = const(1 << 7)
_LOST_TRACK = const(1 << 9)
_POLYNOMIAL = const(0x43)  # x^6 + x + 1


class Mt6701(Sensor):
    spi_mode = 1

    def read(self, transfer: "Transfer") -> float:
        frame = remainder = int.from_bytes(transfer(b"\0\0\0", 3), "big")
        for bit in range(23, 5, -1):
            if remainder >> bit & 1:
                remainder ^= _POLYNOMIAL << (bit - 6)
        if remainder:
            raise ValueError(BAD_FRAME)
        if not frame:  # its CRC is right, but a wire that is held low gives the same
            raise ValueError("sent only zeros; check its wires, or move the joint a little")
        if frame & (_TOO_WEAK | _LOST_TRACK):
            raise ValueError(NO_MAGNET)
        if frame & _TOO_STRONG:
            raise ValueError(STRONG_MAGNET)
        return (frame >> 10) / 16384
