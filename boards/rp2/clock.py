"""Sets the system clock. RP2040 data sheet, 2.10 (the core's regulator) and 2.15.3."""

import time

import machine

from lib.portable import const

DEFAULT_MHZ = const(200)
_FASTEST_AT_1_10_V = const(133)  # MHz
_VREG = const(0x40064000)
_ON_AT_1_10_V = const(0xB1)  # as after reset
_ON_AT_1_15_V = const(0xC1)
_SETTLING_US = const(1000)


def set_clock(megahertz: int) -> None:
    """`machine.freq` leaves the regulator alone, and the voltage must rise before the clock.

    USB and the microsecond timer have clocks of their own. PWM, PIO and UARTs must be set up after.
    """
    raised = megahertz > _FASTEST_AT_1_10_V
    if raised:
        machine.mem32[_VREG] = _ON_AT_1_15_V
        time.sleep_us(_SETTLING_US)  # type: ignore[attr-defined]
    if machine.freq() != megahertz * 1000000:
        machine.freq(megahertz * 1000000)
    if not raised:
        machine.mem32[_VREG] = _ON_AT_1_10_V
