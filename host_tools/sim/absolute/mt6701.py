"""The MT6701's SSI frame: the angle D[13:0], the field's status Mg[3:0], and CRC[5:0]."""

from host_tools.wires import SensorModel

_FIELD_TOO_WEAK = 2


class Mt6701(SensorModel):
    spi_mode = 1
    noise = 0.01

    def answer(self) -> bytes:
        data = self.angle(14) << 4 | (0 if self.has_magnet else _FIELD_TOO_WEAK)
        crc = 0  # a shift register for x^6 + x + 1, fed from the highest bit
        for bit in reversed(range(18)):
            feedback = (crc >> 5 ^ data >> bit) & 1
            crc = (crc << 1 & 0x3F) ^ 0b11 * feedback
        return (data << 6 | crc).to_bytes(3)
