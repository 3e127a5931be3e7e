"""The ams AS5600: 12 bits on I2C. Data sheet v1-06, "Register Description"."""

from lib.portable import TYPE_CHECKING, const
from lib.sensors.sensor import BAD_FRAME, NO_MAGNET, STRONG_MAGNET, Sensor

if TYPE_CHECKING:
    from lib.sensors.sensor import Transfer

_STATUS = b"\x0b"  # RAW ANGLE follows it, which no setting of the chip scales
_DETECTED = const(0x20)
_TOO_WEAK = const(0x10)
_TOO_STRONG = const(0x08)


class As5600(Sensor):
    i2c_address = 0x36

    def read(self, transfer: "Transfer") -> float:
        status, high, low = transfer(_STATUS, 3)
        if high > 15:  # there is no checksum, but these bits are always 0
            raise ValueError(BAD_FRAME)
        if status & _TOO_WEAK or not status & _DETECTED:
            raise ValueError(NO_MAGNET)
        if status & _TOO_STRONG:
            raise ValueError(STRONG_MAGNET)
        return (high << 8 | low) / 4096
