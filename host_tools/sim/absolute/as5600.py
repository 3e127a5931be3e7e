"""The AS5600's registers, after its data sheet (v1-06): "I2C Modes", "Register Description"."""

from host_tools.wires import SensorModel

_STATUS, _RAW_ANGLE, _ANGLE = 0x0B, 0x0C, 0x0E
_MD, _ML = 0x20, 0x10


class As5600(SensorModel):
    i2c_address = 0x36
    noise = 0.015
    _pointer = _first = _angle = 0

    def hear(self, data: bytes) -> None:
        if data:
            self._pointer = self._first = data[0]

    def answer(self) -> bytes:
        register, value = self._pointer, 0
        self._pointer = (register + 1) & 255
        if register == _STATUS:
            value = _MD if self.has_magnet else _ML
        elif register in (_RAW_ANGLE, _ANGLE):
            self._angle = self.angle(12)
            value = self._angle >> 8
        elif register - 1 in (_RAW_ANGLE, _ANGLE):
            value = self._angle & 255
            if self._first == register - 1:  # a read that began there gets the angle again
                self._pointer = self._first
        return bytes([value])
