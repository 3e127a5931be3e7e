"""An STM32's timers, ports and watchdogs on one clock, and the wires outside. From RM0090."""

from rm_timer import REGISTERS, UIF, Timer, Unmodelled

# Addresses, from that of the first peripheral.
TIMERS = {n: 0x400 * (n - 2) for n in range(2, 8)}
TIMERS.update({12: 0x1800, 13: 0x1C00, 14: 0x2000, 1: 0x10000, 8: 0x10400})
TIMERS.update({9: 0x14000, 10: 0x14400, 11: 0x14800})
WWDG_CR, WWDG_CFR, IWDG_KR = 0x2C00, 0x2C04, 0x3000
GPIOA, GPIO_IDR, GPIO_ODR = 0x20000, 0x10, 0x14
RCC_APB1RSTR, RCC_APB1ENR, RCC_WWDG = 0x23820, 0x23840, 1 << 11
SIZE = 0x24000
INTERRUPTS = {6: 54, 7: 55}

# The data sheet's alternate functions: each timer's number there, and its pins.
FUNCTIONS = {
    1: (1, "CH1 A8 CH2 A9 CH3 A10 CH1N A7,B13 CH2N B0,B14 CH3N B1,B15 BKIN A6,B12,E15"),
    2: (1, "CH1 A0,A5,A15 CH2 A1,B3 CH3 A2,B10 CH4 A3,B11"),
    3: (2, "CH1 A6,B4,C6 CH2 A7,B5,C7 CH3 B0 CH4 B1"),
    4: (2, "CH1 B6 CH2 B7 CH3 B8 CH4 B9"),
    5: (2, "CH1 A0 CH2 A1 CH3 A2 CH4 A3"),
    8: (3, "CH1 C6 CH2 C7 CH1N A5,A7 CH2N B0,B14 CH3N B1,B15 BKIN A6"),
    9: (3, "CH1 A2 CH2 A3"),
    10: (3, "CH1 B8"),
    11: (3, "CH1 B9"),
    12: (9, "CH1 B14,H6 CH2 B15"),
    13: (9, "CH1 A6"),
    14: (9, "CH1 A7"),
}


def pin_number(name):
    """16 a port, from a name such as "B13"."""
    return 16 * (ord(name[0]) - ord("A")) + int(name[1:])


def function_of(pin, alternate):
    for timer, (number, text) in FUNCTIONS.items():
        words = text.split()
        for channel, names in zip(words[::2], words[1::2]):
            if number == alternate and pin in [pin_number(name) for name in names.split(",")]:
                return timer, channel
    raise Unmodelled(f"pin {pin} has no timer as function {alternate}")


class Chip:
    def __init__(self, hertz):
        self.hertz = hertz  # APB2's timers get all of it, APB1's half, and APB1 itself a quarter
        self.now = self.resets = 0
        self.latencies = [300]  # clocks from a timer's event to its handler, taken in turn
        self.masked_from = 16  # BASEPRI
        self.in_interrupt = False
        self.dispatch = None
        self.outside, self.jumpers = {}, {}  # levels put on pins; an input's source
        self.driven, self.high_clocks, self._since = {}, {}, {}
        self.on_edge = None
        self._reset()

    def _reset(self):
        self.timers = {}
        for number in TIMERS:
            self.timers[number] = Timer(number, 1 if TIMERS[number] >> 16 else 2, self.timers)
        self.used = []  # the timers that have a clock
        self.outputs, self.functions, self.pulls, self.odr = set(), {}, {}, [0] * 9
        self.priorities = {}
        self.plain = {RCC_APB1ENR: 0, RCC_APB1RSTR: 0, WWDG_CFR: 0x7F}
        self.window_left = None  # clocks, once the window watchdog is on
        self.watchdog_clocks = self.watchdog_due = None
        for pin in list(self.driven):
            self.refresh(pin)

    def clock_timer(self, number):
        timer = self.timers[number]
        if not timer.clocked:
            timer.clocked = True
            self.used.append(timer)
        return timer

    def _timer_register(self, address):
        for number, base in TIMERS.items():
            if base <= address < base + 4 * len(REGISTERS):
                return self.timers[number], REGISTERS[(address - base) // 4]
        raise Unmodelled(f"no register at {address:#x}")

    def read(self, address):
        if address in self.plain:
            return self.plain[address]
        port, offset = divmod(address - GPIOA, 0x400)
        if 0 <= port < 9 and offset == GPIO_ODR:
            return self.odr[port]
        if 0 <= port < 9 and offset == GPIO_IDR:
            return sum(self.level(pin) << pin % 16 for pin in self.pulls if pin // 16 == port)
        timer, name = self._timer_register(address)
        return timer.read(name)

    def write(self, address, value):
        port, offset = divmod(address - GPIOA, 0x400)
        if 0 <= port < 9 and offset == GPIO_ODR:
            changed, self.odr[port] = self.odr[port] ^ value, value
            for pin in self.outputs:
                if pin // 16 == port and changed >> pin % 16 & 1:
                    self.refresh(pin)
        elif address in (WWDG_CR, WWDG_CFR):
            if self.plain[RCC_APB1ENR] & RCC_WWDG:
                self._write_window_watchdog(address, value)
        elif address == IWDG_KR:
            if value == 0xAAAA and self.watchdog_clocks:
                self.watchdog_due = self.now + self.watchdog_clocks
        elif address in self.plain:
            self.plain[address] = value
            if address == RCC_APB1RSTR and value & RCC_WWDG:
                self.window_left, self.plain[WWDG_CFR] = None, 0x7F
        else:
            timer, name = self._timer_register(address)
            timer.write(name, value)
            self._refresh_timer(timer.number)

    def _write_window_watchdog(self, address, value):
        configuration = self.plain[WWDG_CFR]
        if address == WWDG_CFR:
            self.plain[address] = value
        elif configuration & 0x7F != 0x7F:
            raise Unmodelled("a window")
        elif value & 0x80 or self.window_left is not None:
            self.window_left = ((value & 0x7F) - 0x3F) * 4 * 4096 << (configuration >> 7 & 3)

    def set_pin(self, pin, output, alternate, pull):
        self.outputs.discard(pin)
        self.functions.pop(pin, None)
        if output:
            self.outputs.add(pin)
        elif alternate is not None:
            self.functions[pin] = function_of(pin, alternate)
        self.pulls[pin] = pull
        self.refresh(pin)

    def drive(self, pin, level):
        """From outside."""
        self.outside[pin] = level
        self.refresh(pin)

    def level(self, pin):
        for level in (
            self.driven.get(pin),
            self.driven.get(self.jumpers.get(pin)),
            self.outside.get(pin),
        ):
            if level is not None:
                return int(level)
        return int(self.pulls.get(pin) == 1)

    def refresh(self, pin):
        timer, channel = self.functions.get(pin, (0, ""))
        if pin in self.outputs:
            level = self.odr[pin // 16] >> pin % 16 & 1
        else:
            level = self.timers[timer].output(channel) if timer else None
        if level != self.driven.get(pin):
            self.high_time(pin)
            self.driven[pin] = level
            self.on_edge(pin, level)
            for target, source in self.jumpers.items():
                if source == pin:
                    self.refresh(target)
        if timer and level is None:
            self.timers[timer].set_input(channel, self.level(pin))
            if channel == "BKIN":
                self._refresh_timer(timer, but=pin)

    def _refresh_timer(self, number, but=None):
        for pin, (timer, _) in self.functions.items():
            if timer == number and pin != but:
                self.refresh(pin)

    def high_time(self, pin):
        """The clocks for which the chip has driven the pin high."""
        lately = (self.now - self._since.get(pin, 0)) * (self.driven.get(pin) or 0)
        self._since[pin] = self.now
        self.high_clocks[pin] = self.high_clocks.get(pin, 0) + lately
        return self.high_clocks[pin]

    def advance(self, clocks, to_interrupt=False):
        end = self.now + clocks
        while self.now < end:
            running = [(timer.clocks_to_event(), timer) for timer in self.used if timer.runs()]
            guarded = self.window_left is not None and self.plain[RCC_APB1ENR] & RCC_WWDG
            waits = [wait for wait, _ in running] + [end - self.now]
            waits += [self.window_left] if guarded else []
            waits += [self.watchdog_due - self.now] if self.watchdog_due else []
            step = min(waits)
            self.now += step
            for _, timer in running:
                timer.advance(step)
            for wait, timer in running:
                if wait == step:
                    self._refresh_timer(timer.number)
            if guarded:
                self.window_left -= step
            if (guarded and not self.window_left) or self.now == self.watchdog_due:
                self.resets += 1
                self._reset()
            if self._interrupt() and to_interrupt:
                return

    def _interrupt(self):
        for number, line in INTERRUPTS.items():
            registers = self.timers[number].reg
            if registers["SR"] & registers["DIER"] & UIF and not self.in_interrupt:
                if self.priorities[line] < self.masked_from:
                    self.in_interrupt = True
                    self.latencies.append(self.latencies.pop(0))
                    self.advance(self.latencies[-1])
                    self.dispatch(number)
                    self.in_interrupt = False
                    return True
        return False
