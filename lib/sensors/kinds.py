"""Each kind of absolute sensor, by its name in a joint's `sensor`."""

from lib.portable import TYPE_CHECKING
from lib.sensors.as5047p import As5047p
from lib.sensors.as5600 import As5600
from lib.sensors.mt6701 import Mt6701

if TYPE_CHECKING:
    from lib.sensors.sensor import Sensor

SENSORS: "dict[str, Sensor]" = {
    "as5600": As5600(),
    "mt6701": Mt6701(),
    "as5047p": As5047p(),
}
