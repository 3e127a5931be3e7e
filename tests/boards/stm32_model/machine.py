"""MicroPython's `machine` module on an STM32, as far as the port uses it."""

from rm_bus import model

PWRON_RESET, WDT_RESET = 1, 3

after_idle = []  # what a test wants done meanwhile


def reset_cause():
    with model as chip:
        return WDT_RESET if chip.resets else PWRON_RESET


def idle():
    with model as chip:
        chip.advance(chip.hertz // 1000, to_interrupt=True)  # SysTick wakes it at the latest
    for action in after_idle:
        action()


class WDT:
    def __init__(self, *, id=0, timeout=5000):
        assert id == 0 and 0 < timeout < 32768
        with model as chip:
            chip.watchdog_clocks = chip.hertz // 1000 * timeout
            chip.watchdog_due = chip.watchdog_due or chip.now + chip.watchdog_clocks

    def feed(self):
        with model as chip:
            chip.write(0x3000, 0xAAAA)
