"""The ams AS5047P: 14 bits on SPI. Each frame of 16 bits answers the command in the one before."""

from lib.portable import TYPE_CHECKING, const
from lib.sensors.sensor import BAD_FRAME, NO_MAGNET, STRONG_MAGNET, Sensor

if TYPE_CHECKING:
    from lib.sensors.sensor import Transfer

# Commands that read a register: even parity, the read bit, the address.
_ERRFL = b"\x40\x01"  # which clears the error flag
_DIAAGC = b"\xff\xfc"
_ANGLEUNC = b"\x7f\xfe"
_NOP = b"\xc0\x00"

_ERROR_FLAG = const(0x4000)
_TOO_WEAK = const(0x800)  # of DIAAGC
_TOO_STRONG = const(0x400)
_OVERFLOW = const(0x200)
_READY = const(0x100)


class As5047p(Sensor):
    spi_mode = 1
    takes_commands = True

    def read(self, transfer: "Transfer") -> float:
        transfer(_ERRFL, 2)
        transfer(_DIAAGC, 2)
        status, angle = _checked(transfer(_ANGLEUNC, 2)), _checked(transfer(_NOP, 2))
        if status & _TOO_WEAK:
            raise ValueError(NO_MAGNET)
        if status & (_TOO_STRONG | _OVERFLOW):
            raise ValueError(STRONG_MAGNET)
        if not status & _READY:  # so also if the wire is held low
            raise ValueError(BAD_FRAME)
        return angle / 16384


def _checked(frame: bytes) -> int:
    word = int.from_bytes(frame, "big")
    if word & _ERROR_FLAG or bin(word).count("1") % 2:
        raise ValueError(BAD_FRAME)
    return word & 0x3FFF
