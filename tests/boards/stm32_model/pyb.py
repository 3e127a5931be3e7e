"""MicroPython's `pyb` module, as far as the port uses it. It does what ports/stm32 of 1.28 does."""

import rm_chip
from rm_bus import call_as_interrupt, chip, model

pin_numbers = {}  # by the board's names
uncaught = []  # what callbacks raised
_callbacks = {}


def usb_mode(modestr):
    assert modestr == "VCP"


class Pin:
    IN, OUT, ALT = 0, 1, 2
    PULL_NONE, PULL_UP, PULL_DOWN = 0, 1, 2

    def __init__(self, id, mode, pull=0, *, value=None, alt=None):
        if id not in pin_numbers:
            raise ValueError(f"Pin({id}) doesn't exist")
        self._number = number = pin_numbers[id]
        with model:
            if value is not None:  # before the mode, so that the pin shows no other level
                chip.odr[self.port()] &= ~(1 << self.pin())
                chip.odr[self.port()] |= bool(value) << self.pin()
            chip.set_pin(number, mode == Pin.OUT, alt if mode == Pin.ALT else None, pull)

    def port(self):
        return self._number // 16

    def pin(self):
        return self._number % 16


class Timer:
    def __init__(self, id, **arguments):
        self._number = id
        if arguments:
            self.init(**arguments)

    def _write(self, **registers):
        for name, value in registers.items():
            address = rm_chip.TIMERS[self._number] + 4 * rm_chip.REGISTERS.index(name)
            chip.write(address, value)

    def init(self, *, freq=None, prescaler=None, period=None, callback=None):
        if freq:
            prescaler, period = self.source_freq() // 10000 - 1, 10000 // freq - 1
        with model:
            timer = chip.clock_timer(self._number)
            if self._number in rm_chip.INTERRUPTS:
                chip.priorities[rm_chip.INTERRUPTS[self._number]] = 13
            self._write(CR1=timer.reg["CR1"] & 0x0E)
            if "BDTR" in timer.reg:
                self._write(RCR=0, BDTR=0)
            self._write(ARR=period, PSC=prescaler)
            self._write(EGR=1)
            self._write(CR1=timer.reg["CR1"] | 0x81)
        if callback:
            self.callback(callback)

    def callback(self, fun):
        with model:
            _callbacks[self._number] = fun, self
            self._write(DIER=0)
            if fun:
                self._write(SR=0xFFFE)
                self._write(DIER=1, CR1=chip.timers[self._number].reg["CR1"] | 1)

    def source_freq(self):
        return chip.hertz // chip.timers[self._number].divider

    def period(self):
        return chip.timers[self._number].reg["ARR"]


def _dispatch(number):
    chip.timers[number].write("SR", 0xFFFE)
    error = call_as_interrupt(*_callbacks[number])
    if error:
        uncaught.append(repr(error))
        chip.timers[number].write("DIER", 0)


chip.dispatch = _dispatch


class Host:
    """The PC's end of the cable."""

    BUFFER = 1024  # the board's, each way
    open = reads = True
    waiting = buffered = unread = received = b""
    holds_back = False
    interrupt = 3

    @classmethod
    def transfer(cls):
        room = cls.BUFFER - 1 - len(cls.buffered)
        cls.buffered += cls.waiting[:room]
        cls.waiting = cls.waiting[room:] if cls.holds_back else b""  # or else it is dropped
        if cls.reads:
            cls.received += cls.unread
            cls.unread = b""


class USB_VCP:  # noqa: N801
    RTS = 1

    def __init__(self, id=0):
        assert id == 0

    def init(self, *, flow):
        Host.holds_back = bool(flow & USB_VCP.RTS)

    def setinterrupt(self, chr):
        Host.interrupt = chr

    def isconnected(self):
        return Host.open

    def any(self):
        Host.transfer()
        return bool(Host.buffered)

    def recv(self, data, *, timeout):
        assert timeout == 0
        count = min(len(data), len(Host.buffered))
        data[:count], Host.buffered = Host.buffered[:count], Host.buffered[count:]
        return count

    def send(self, data, *, timeout):
        assert timeout == 0
        count = min(len(data), Host.BUFFER - len(Host.unread)) if Host.open else 0
        Host.unread += bytes(data[:count])
        Host.transfer()
        return count
