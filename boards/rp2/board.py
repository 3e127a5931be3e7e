"""An RP2040 behind `boards/interface.pyi`."""

import time
from array import array

import machine

from boards.rp2.exchange import (
    EXTRA_INPUTS,
    GUARDING,
    HEAD_WORDS,
    LEASE,
    LONGEST,
    exchange,
    micros_since_tick,
    write_registers,
)
from boards.rp2.usb import Usb
from lib import overlay
from lib.portable import TYPE_CHECKING, const, micropython, ptr32

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from lib.hints import Settings

_IO_ENABLE = const(5)
_IN_DRIVE_FAULT = const(512)

_WATCHDOG_MS = const(3000)  # outlasts a write to the flash
_WATCHDOG_CTRL_CLEAR = const(0x4005B000)
_WATCHDOG_ENABLE = const(0x40000000)
_TIMER_PAGE = const(0x4005)  # << 16
_TIMER_ARMED = const(0x1008)  # in words
_MISSED_TICKS = const(4)
_DRIVER_WATCH_MS = const(25)


class Board:
    name = "rp2040"
    storage = "/"

    def __init__(self) -> None:
        usb = Usb()
        self.read_into, self.write, self.connected = usb.read_into, usb.write, usb.connected
        self.millis = time.ticks_ms  # type: ignore[attr-defined]
        self._timer = machine.Timer()
        self._watchdog: Any = None
        self._drivers: Any = None
        self._watched_ms = 0
        self._table = array("I", [0] * HEAD_WORDS)
        self._live = self._safe = array("I", [0])
        self._lease = 0
        self._rate = 0

    def configure(self, settings: "Settings", io: "array[int]") -> None:
        self.stop()
        self._live, self._drivers = array("I", [0]), None
        setup = overlay.load("boards.rp2.setup").Setup(settings, io, _WATCHDOG_MS)
        self._io, self._table, self._safe = io, setup.table, setup.safe
        self._rate = settings["servo"]["rate"]
        if settings["board"]["pins"].get("tmc_tx", "none") != "none":
            from boards.rp2.tmc2209 import Drivers

            self._drivers = Drivers(settings)
            self._table[EXTRA_INPUTS] = _IN_DRIVE_FAULT * self._drivers.faulty
        self._live = setup.live

    def start(self, tick: "Callable[[], None]", rate_hz: int) -> None:
        if rate_hz != self._rate:
            raise ValueError("the tick's rate must be the servo.rate that the board was given")
        self._tick = tick
        self._table[LEASE] = self._lease = rate_hz * _WATCHDOG_MS // 1000
        self._patience_us = _MISSED_TICKS * 1000000 // rate_hz
        write_registers(self._live)
        period = 1000000 // rate_hz
        self._timer.init(period=period, tick_hz=1000000, callback=self._on_timer, hard=True)

    @micropython.viper
    def _on_timer(self, _: object) -> int:
        failed = True
        try:
            exchange(self._table, self._tick)
            failed = False
        finally:
            if failed:  # the exception ends the timer, and nothing else would end the torque
                self._cut()
        return 0

    def _cut(self) -> None:
        """Forces every output to its safe level at the pad. Allocates nothing."""
        write_registers(self._safe)
        self._table[GUARDING] = 0

    def stop(self) -> None:
        self._timer.deinit()
        self._cut()

    def idle(self) -> None:
        if _alarm_armed():
            _wait_for_interrupt()  # machine.idle sets an alarm, whose handler delays the tick
        else:
            time.sleep_ms(1)  # type: ignore[attr-defined]

    def feed_watchdog(self) -> None:
        table = self._table
        table[LEASE] = self._lease
        if not self._watchdog:
            self._watchdog = machine.WDT(timeout=_WATCHDOG_MS)
        if not table[GUARDING]:
            self._watchdog.feed()
        elif micros_since_tick(table) > self._patience_us:
            self.stop()  # in time, this spares the reset
        if self._drivers and (self.millis() - self._watched_ms) & 0x3FFFFFFF > _DRIVER_WATCH_MS:
            self._drivers.watch(self._io[_IO_ENABLE])
            self._watched_ms = self.millis()
            table[EXTRA_INPUTS] = _IN_DRIVE_FAULT * self._drivers.faulty

    def release(self) -> None:
        machine.mem32[_WATCHDOG_CTRL_CLEAR] = _WATCHDOG_ENABLE
        self._watchdog = None
        micropython.kbd_intr(3)

    def tick_us_max(self) -> int:
        """Without the interrupt's entry, which the chip cannot time."""
        return self._table[LONGEST]


@micropython.viper
def _alarm_armed() -> int:
    return int(ptr32(int(_TIMER_PAGE) << 16)[_TIMER_ARMED])


@micropython.asm_thumb  # type: ignore[attr-defined, untyped-decorator]
def _wait_for_interrupt():  # type: ignore[no-untyped-def]
    wfi()  # type: ignore[name-defined]  # noqa: F821
