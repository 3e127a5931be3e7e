"""An STM32F4 timer at its registers, from ST's reference manual RM0090, chapters 17 to 20.

It knows nothing of the port. A mode that it does not model raises `Unmodelled`. Left out: input
filters, the few clocks by which inputs and triggers are resynchronised, and the compare flags.
"""

REGISTERS = (
    "CR1 CR2 SMCR DIER SR EGR CCMR1 CCMR2 CCER CNT PSC ARR RCR CCR1 CCR2 CCR3 CCR4 BDTR".split()
)
CEN, UDIS, URS, OPM, DIR, CMS, ARPE = 1, 2, 4, 8, 0x10, 0x60, 0x80  # CR1
UIF, BIF = 1, 0x80  # SR
OSSI, BKE, BKP, AOE, MOE = 0x400, 0x1000, 0x2000, 0x4000, 0x8000  # BDTR
ENCODER, GATED, EXTERNAL_CLOCK = 3, 5, 7  # SMCR's SMS
PWM_1, PWM_2 = 6, 7  # CCMR's OCxM

# "TIMx internal trigger connection": the master behind ITR0 to ITR3.
MASTERS = {
    2: (1, 8, 3, 4),
    3: (1, 2, 5, 4),
    4: (1, 2, 3, 8),
    5: (2, 3, 4, 8),
    9: (2, 3, 10, 11),
    12: (4, 5, 13, 14),
}


class Unmodelled(Exception):  # noqa: N818
    pass


def _registers_of(number):
    names = "CR1 DIER SR EGR CNT PSC ARR"
    if number in (6, 7):
        return (names + " CR2").split()
    names += " CCMR1 CCER CCR1"
    if number <= 9 or number == 12:
        names += " SMCR CCR2"
    if number <= 8:
        names += " CR2 CCMR2 CCR3 CCR4"
    return (names + (" RCR BDTR" if number in (1, 8) else "")).split()


class Timer:
    """Time is in system clocks, `divider` of which make one clock of the timer."""

    def __init__(self, number, divider, timers):
        self.number, self.divider, self.timers = number, divider, timers
        self.clocked = False  # by the RCC; until then it ignores writes
        self.reg = {name: 0 for name in _registers_of(number)}  # the preload side
        self.channels = [n for n in (1, 2, 3, 4) if f"CCR{n}" in self.reg]
        self.largest = 0xFFFFFFFF if number in (2, 5) else 0xFFFF
        self.reg["ARR"] = self.top = self.largest
        self.prescaler = self.prescaled = self.repeats_left = 0
        self.compare = [0] * 5
        self.inputs = {"CH1": 0, "CH2": 0, "BKIN": 0}
        self._modes = []  # (channel, OCxM) of those that make PWM

    def read(self, name):
        self._must_have(name)
        return self.reg[name]

    def write(self, name, value):
        self._must_have(name)
        if not self.clocked:
            return
        reg = self.reg
        wide = name in ("CNT", "ARR") or name.startswith("CCR")
        if not 0 <= value <= (self.largest if wide else 0xFF if name == "RCR" else 0xFFFF):
            raise Unmodelled(f"{value} does not fit TIM{self.number}_{name}")
        self._refuse_what_the_manual_forbids(name, value)
        if name == "SR":
            reg[name] &= value
        elif name == "EGR":
            if value & 1:
                reg["CNT"] = self.prescaled = 0
                reg["CR1"] &= ~DIR
                self._update(flag=not reg["CR1"] & URS)
        elif not (name.startswith("CCR") and self._mode_bits(int(name[3])) & 3):  # an input's
            reg[name] = value
        if not reg["CR1"] & ARPE:
            self.top = reg["ARR"]
        for channel in self.channels:
            if not self._mode_bits(channel) & 8:  # OCxPE
                self.compare[channel] = reg[f"CCR{channel}"]
        self._decode_modes()
        self._break()

    def _must_have(self, name):
        if name not in self.reg:
            raise Unmodelled(f"TIM{self.number} has no {name}")

    def _refuse_what_the_manual_forbids(self, name, value):
        old, problem = self.reg[name], None
        if name == "CR1" and old & value & CEN and (old ^ value) & CMS:
            problem = "alignment changed while counting"
        elif name == "CR1" and (value & UDIS or value & DIR and not value & CMS):
            problem = "UDIS or counting down"
        elif name == "SMCR" and old & 7 and value & 7 and (old ^ value) & 0x70:
            problem = "trigger changed while in use"
        elif name == "SMCR" and value & 7 not in (0, ENCODER, GATED, EXTERNAL_CLOCK):
            problem = "slave mode"
        elif name == "CCMR1" and (old ^ value) & 0x303 and self.reg["CCER"] & 0x11:
            problem = "direction of a channel changed while it is on"
        elif name == "BDTR" and value & (AOE | 0x3FF):
            problem = "automatic restart, lock or dead time"
        if problem:
            raise Unmodelled(f"TIM{self.number}_{name}: {problem}")

    def _mode_bits(self, channel):
        return self.reg["CCMR1" if channel <= 2 else "CCMR2"] >> 8 * ((channel - 1) % 2) & 0xFF

    def _decode_modes(self):
        bits = [(channel, self._mode_bits(channel)) for channel in self.channels]
        self._modes = [(channel, mode >> 4 & 7) for channel, mode in bits if mode and not mode & 3]
        if any(mode not in (PWM_1, PWM_2) for _, mode in self._modes):
            raise Unmodelled(f"TIM{self.number}: output mode")

    def _update(self, flag=True):
        reg = self.reg
        self.top, self.prescaler, self.repeats_left = reg["ARR"], reg["PSC"], reg.get("RCR", 0)
        for channel in self.channels:
            self.compare[channel] = reg[f"CCR{channel}"]
        if flag:
            reg["SR"] |= UIF
        if reg["CR1"] & OPM:
            reg["CR1"] &= ~CEN

    def _wrapped(self):
        if self.repeats_left:
            self.repeats_left -= 1
        else:
            self._update()

    def _break(self):
        """It acts on the level: while that lasts, MOE cannot be set nor BIF cleared."""
        control = self.reg.get("BDTR", 0)
        if control & BKE and self.inputs["BKIN"] == bool(control & BKP):
            self.reg["BDTR"] &= ~MOE
            self.reg["SR"] |= BIF

    def runs(self):
        """Whether the internal clock moves the counter now."""
        if not self.reg["CR1"] & CEN or not self.top:
            return False
        slave = self.reg.get("SMCR", 0)
        if slave & 7 == GATED:
            return self.timers[MASTERS[self.number][slave >> 4 & 7]].trigger_output()
        return not slave & 7

    def trigger_output(self):
        if "CR2" not in self.reg:
            return bool(self.output("CH1"))
        master_mode = self.reg["CR2"] >> 4 & 7
        if master_mode < 4:
            raise Unmodelled(f"TIM{self.number}: master mode")
        return self._reference(master_mode - 3)

    def clocks_to_event(self):
        """Until the counter turns, wraps or passes a compare value."""
        count, control = self.reg["CNT"], self.reg["CR1"]
        marks = [self.compare[channel] for channel, _ in self._modes]
        if control & CMS and control & DIR:
            counts = count - max([mark for mark in marks if mark < count] + [0])
        else:
            end = self.top if control & CMS else self._last_count() + 1
            counts = min([mark for mark in marks if mark > count] + [end]) - count
        return counts * self.divider * (self.prescaler + 1) - self.prescaled

    def _last_count(self):
        return self.top if self.reg["CNT"] <= self.top else self.largest

    def advance(self, clocks):
        """No further than `clocks_to_event`."""
        counts, self.prescaled = divmod(
            self.prescaled + clocks, self.divider * (self.prescaler + 1)
        )
        reg = self.reg
        if not reg["CR1"] & CMS:
            self._count_up(counts)
        elif counts:
            reg["CNT"] += -counts if reg["CR1"] & DIR else counts
            if reg["CNT"] in (0, self.top):
                reg["CR1"] ^= DIR
                self._wrapped()

    def _count_up(self, counts):
        last = self._last_count()
        self.reg["CNT"] += counts
        if self.reg["CNT"] > last:
            self.reg["CNT"] = 0
            self._wrapped()

    def _reference(self, channel):
        """OCxREF."""
        for number, mode in self._modes:
            if number == channel:
                down = self.reg["CR1"] & CMS and self.reg["CR1"] & DIR
                below = self.reg["CNT"] < self.compare[channel] + bool(down)
                return below == (mode == PWM_1)
        return False

    def output(self, name):
        """The level on "CH1", "CH1N" and so on; None if the timer does not drive it. Table 95."""
        if name == "BKIN":
            return None
        channel, complementary = int(name[2]), name.endswith("N")
        bits = self.reg["CCER"] >> 4 * (channel - 1)
        if self._mode_bits(channel) & 3 or not bits >> 2 * complementary & 1:
            return None
        control = self.reg.get("BDTR", MOE)
        if not control & MOE:
            idle = self.reg["CR2"] >> 6 + 2 * channel + complementary & 1
            return idle if control & OSSI else None
        opposite = complementary and bits & 1  # only if both outputs are on
        return int(self._reference(channel)) ^ opposite ^ bits >> 2 * complementary + 1 & 1

    def set_input(self, name, level):
        if self.inputs.get(name, level) == level:
            return
        self.inputs[name] = level
        reg = self.reg
        if name == "BKIN":
            self._break()
        elif reg["CR1"] & CEN and reg.get("SMCR", 0) & 7 in (ENCODER, EXTERNAL_CLOCK):
            self._count_edge(name)

    def _count_edge(self, name):
        reg = self.reg
        if self.prescaler or reg["CCMR1"] & 0x303 != 0x101:
            raise Unmodelled(f"TIM{self.number}: prescaled or crossed inputs")
        first = self.inputs["CH1"] ^ reg["CCER"] >> 1 & 1
        second = self.inputs["CH2"] ^ reg["CCER"] >> 5 & 1
        if reg["SMCR"] & 7 == EXTERNAL_CLOCK:
            source = {5: "CH1", 6: "CH2"}[reg["SMCR"] >> 4 & 7]
            if name == source and (first if name == "CH1" else second):
                self._count_up(1)
        elif (first != second) == (name == "CH1"):  # table 93
            self._count_up(1)
        else:
            reg["CNT"] = reg["CNT"] - 1 if reg["CNT"] else self.top
