"""The board interface on an STM32F405 or STM32F767."""

import os
import time
from array import array

import machine
import pyb
import stm

from boards.stm32 import kernel
from lib import overlay
from lib.portable import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Callable

    from lib.hints import Settings

_TICK_TIMER = const(7)
_WATCHDOG_TIMER = const(6)
_IO_STEPS = const(6)
_IO_WORDS = const(36)
_OWED_STEPS = const(13)  # in the first row of the step table
_STEP_ROW = const(8)

# Storing settings stalls the chip while it erases and rewrites two sectors of its own flash.
_WATCHDOG_MS = const(1000)
_WATCHDOG_ON_FLASH_MS = const(8000)


class Board:
    def __init__(self) -> None:
        self.name = os.uname().machine.split(" ")[0]
        self.storage = os.getcwd()  # /sd if there is a card, else /flash
        self._usb = pyb.USB_VCP(0)
        self._chip = stm.TIM2  # the first peripheral
        self._watchdog: machine.WDT | None = None
        self._timer = pyb.Timer(_TICK_TIMER)
        self._io = self._at_rest = array("i", bytes(4 * _IO_WORDS))
        self._steps = self._encoders = self._switches = array("i", [0])
        self._levels = self._duties = self._bridges = self._steps
        self._rate_hz = self._longest_tick = 0

    def configure(self, settings: "Settings", io: "array[int]") -> None:
        self.stop()
        self._rate_hz = 0
        tables = overlay.call("boards.stm32.setup", "build", settings)
        self._steps, self._encoders, self._switches = tables[:3]
        self._levels, self._duties, self._bridges = tables[3:]
        self._io = io
        self._rate_hz = settings["servo"]["rate"]
        self.name = settings["board"]["name"]
        kernel.read_switches(self._chip, self._switches, io)

    def start(self, tick: "Callable[[], None]", rate_hz: int) -> None:
        if rate_hz != self._rate_hz:
            raise ValueError("configure the board for this servo.rate first")
        self._tick = tick
        for joint in range(4):
            self._io[_IO_STEPS + joint] = 0
        self._timer.callback(self._interrupt)  # `setup` left it counting; callbacks are hard

    def _interrupt(self, timer: object) -> None:
        chip, io = self._chip, self._io
        kernel.send_steps(chip, self._steps, io)
        kernel.read_encoders(chip, self._encoders, io)
        kernel.read_switches(chip, self._switches, io)
        try:
            self._tick()
        except BaseException:
            self.stop()  # MicroPython ends the callback, and would leave the torque on
            raise
        self._write_outputs(io)
        counts = kernel.counts_since_tick(chip)
        if counts > self._longest_tick:
            self._longest_tick = counts

    def _write_outputs(self, io: "array[int]") -> None:
        chip = self._chip
        kernel.write_levels(chip, self._levels, io)
        kernel.write_duties(chip, self._duties, io)
        kernel.switch_bridges(chip, self._bridges, io)

    def stop(self) -> None:
        self._timer.callback(None)
        self._write_outputs(self._at_rest)
        for word in range(_OWED_STEPS, len(self._steps), _STEP_ROW):
            self._steps[word] = 0

    def read_into(self, buffer: "bytearray | memoryview") -> int:
        # Unlike `recv`, `any` also restarts a USB endpoint that paused on a full buffer.
        return int(self._usb.recv(buffer, timeout=0)) if self._usb.any() else 0

    def write(self, data: "bytes | bytearray | memoryview") -> int:
        return int(self._usb.send(data, timeout=0))

    def connected(self) -> bool:
        return bool(self._usb.isconnected())

    def idle(self) -> None:
        machine.idle()  # until the next interrupt, which is a millisecond away at most

    def millis(self) -> int:
        return int(time.ticks_ms())

    def feed_watchdog(self) -> None:
        if not self._watchdog:
            pyb.Timer(_WATCHDOG_TIMER).callback(None)
            on_card = self.storage.startswith("/sd")
            self._watchdog = machine.WDT(timeout=_WATCHDOG_MS if on_card else _WATCHDOG_ON_FLASH_MS)
        self._watchdog.feed()

    def release(self) -> None:
        self._usb.setinterrupt(3)
        watchdog, self._watchdog = self._watchdog, None
        if watchdog:
            # It cannot be stopped, so a timer feeds it; after a soft reset boot.py does the same.
            watchdog = machine.WDT(timeout=_WATCHDOG_ON_FLASH_MS)
            pyb.Timer(_WATCHDOG_TIMER).init(freq=10, callback=lambda _: watchdog.feed())

    def tick_us_max(self) -> int:
        if not self._rate_hz:
            return 0
        return int(self._longest_tick * 1e6 / ((self._timer.period() + 1) * self._rate_hz))
