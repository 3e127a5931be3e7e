"""The AS5047P's SPI: frames of a parity bit, a read bit or error flag, and 14 bits of data."""

from host_tools.wires import SensorModel

_NOP, _ERRFL, _DIAAGC, _ANGLEUNC, _ANGLECOM = 0x0000, 0x0001, 0x3FFC, 0x3FFE, 0x3FFF
_FRAMING_ERROR, _INVALID_COMMAND, _PARITY_ERROR = 1, 2, 4
_MAGL, _LF = 0x800, 0x100
_READ = _ERROR_FLAG = 0x4000


class As5047p(SensorModel):
    spi_mode = 1
    noise = 0.068
    _errors = _data = 0

    def hear(self, data: bytes) -> None:
        command, self._data = int.from_bytes(data), 0
        address = command & 0x3FFF
        if len(data) != 2:
            self._errors |= _FRAMING_ERROR
        elif command.bit_count() % 2:
            self._errors |= _PARITY_ERROR
        elif address == _ERRFL:
            self._data, self._errors = self._errors, 0
        elif address == _DIAAGC:
            self._data = _LF | (128 if self.has_magnet else _MAGL | 255)  # with the gain
        elif address in (_ANGLEUNC, _ANGLECOM) and command & _READ:
            self._data = self.angle(14)
        elif address != _NOP:
            self._errors |= _INVALID_COMMAND

    def answer(self) -> bytes:
        word = self._data | (_ERROR_FLAG if self._errors else 0)
        return (word | word.bit_count() % 2 << 15).to_bytes(2)
