"""What a kind of absolute sensor must tell: its bus, and how to read it once."""

from lib.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Callable

    # Takes the bytes to send and the number to read. On I2C the reading follows the sending;
    # on SPI they are one frame, and as many. Raises OSError if an I2C device does not answer.
    Transfer = Callable[[bytes, int], bytes]

NO_MAGNET = "finds no magnet, or too weak a one"
STRONG_MAGNET = "finds its magnet too near or too strong"
BAD_FRAME = "sent a bad frame, or none; check its wires"


class Sensor:
    i2c_address = 0  # 0 for a sensor on SPI
    spi_mode = 0
    takes_commands = False  # on SPI: whether it needs MOSI

    def read(self, transfer: "Transfer") -> float:
        """The magnet's angle in turns, from 0 to 1.

        Raises ValueError, worded to follow "The sensor", unless the sensor vouches for it.
        """
        raise NotImplementedError
