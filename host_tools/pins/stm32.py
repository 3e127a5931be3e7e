"""What the STM32's pins and timers can do."""

from host_tools.pins.maps import PinMap
from host_tools.pins.signals import Settings, Wiring


def allocate(settings: Settings, wiring: Wiring, pin_map: PinMap) -> Wiring:
    return wiring
