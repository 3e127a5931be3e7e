"""TMC2209 drivers on one UART: sets current and microsteps, reads them back, and keeps watch.

A driver forgets its settings whenever the motor supply is cut, as an emergency stop does.
Datagrams and registers: TMC2209 data sheet, sections 4, 5 and 9.
"""

import struct

from machine import UART, Pin

from boards.pins import parse
from lib.joints import JOINT_NAMES
from lib.portable import TYPE_CHECKING, const, micropython, ptr8

if TYPE_CHECKING:
    from lib.hints import Settings

_SYNC = const(0x05)
_WRITE = const(0x80)
_GCONF = const(0x00)
_GSTAT = const(0x01)
_IFCNT = const(0x02)
_NODECONF = const(0x03)
_IHOLD_IRUN = const(0x10)
_CHOPCONF = const(0x6C)

_UART_CONTROL = const(0x1C0)  # GCONF: pdn_disable, mstep_reg_select, multistep_filt
_SPREAD_CYCLE = const(0x004)
_RESET_OR_ERROR = const(3)  # GSTAT
_UNDERVOLTAGE = const(4)  # of the charge pump: the driver is off for as long as it lasts
_SEND_DELAY = const(0x200)  # 24 bit times: the least for several drivers on a wire
_HOLD_DELAY = const(0x80000)
# Interpolation on, TOFF 3, HSTRT 5, and TBL 2: the blank time that the data sheet starts from.
_CHOPPER = const(0x10010053)
_VSENSE = const(0x20000)
_REPLY_BYTES = const(12)  # one wire: our own request comes back first
_MISSES_ALLOWED = const(1)
_TRIES = const(3)  # at start-up, where a datagram may be damaged or the supply still rising


@micropython.viper
def crc(data: ptr8, length: int) -> int:
    """CRC-8 with the polynomial 7, each byte from its lowest bit."""
    value = 0
    for bit in range(8 * length):
        carry = (value >> 7 ^ data[bit >> 3] >> (bit & 7)) & 1
        value = (value << 1 ^ 7 * carry) & 255
    return value


def _register_values(options: "Settings", joint: int) -> "tuple[tuple[int, int], ...]":
    # I rms = (scale + 1) / 32 * full scale / (sense + 20 mOhm) / sqrt(2). Full scale is 325 mV,
    # or 180 mV for finer steps at low currents.
    volts = options["tmc_current"][joint] * 1.41421 * (options["tmc_sense_resistor"] + 0.02)
    if volts > 0.325 * 1.02:
        raise ValueError("board.tmc_current is more than this tmc_sense_resistor allows")
    steps = 32 * volts / (0.18 if volts <= 0.18 else 0.325)
    run, hold = (max(0, min(31, round(steps * k) - 1)) for k in (1, options["tmc_hold_fraction"]))
    resolution = 0
    while 256 >> resolution > options["tmc_microsteps"][joint]:
        resolution += 1
    return (
        (_NODECONF, _SEND_DELAY),
        (_GCONF, _UART_CONTROL | (0 if options["tmc_stealthchop"] else _SPREAD_CYCLE)),
        (_CHOPCONF, _CHOPPER | resolution << 24 | (_VSENSE if volts <= 0.18 else 0)),
        (_IHOLD_IRUN, _HOLD_DELAY | run << 8 | hold),
        (_GSTAT, 7),  # clears its flags
    )


class Drivers:
    """The drivers of the stepper joints."""

    def __init__(self, settings: "Settings") -> None:
        """Raises ValueError if only some answer. If none does, the motor supply is off for now."""
        options = settings["board"]
        tx, rx = (int(parse(options["pins"][name])[0][2:]) for name in ("tmc_tx", "tmc_rx"))
        self._uart = UART((tx + 4) >> 3 & 1, 115200, tx=Pin(tx), rx=Pin(rx), timeout=3)
        joints = [j for j, name in enumerate(JOINT_NAMES) if settings[name]["drive"] == "stepper"]
        self._drivers = [
            (options["tmc_addresses"][j], _register_values(options, j)) for j in joints
        ]
        self._misses = [255] * len(joints)
        for _ in range(_TRIES):
            for index, driver in enumerate(self._drivers):
                if self._misses[index] and self._set_up(*driver):
                    self._misses[index] = 0
        if any(self._misses) and not all(self._misses):
            joint = joints[self._misses.index(255)]
            raise ValueError(
                f"the TMC2209 of {JOINT_NAMES[joint]} does not take its settings: "
                "check board.tmc_addresses"
            )
        self._turn = 0
        self._ask(self._drivers[0][0], _GSTAT)

    @property
    def faulty(self) -> bool:
        return max(self._misses) > _MISSES_ALLOWED

    def watch(self, enabled: bool) -> None:
        """Takes one driver's status and asks for the next one's. Call it every 25 ms or so."""
        turn = self._turn
        status = self._answer(_GSTAT) if self._uart.any() >= _REPLY_BYTES else None
        if status is None:
            self._misses[turn] = min(self._misses[turn] + 1, 255)
        elif status & _UNDERVOLTAGE:
            self._misses[turn] = 255
        elif status & _RESET_OR_ERROR or self._misses[turn] > _MISSES_ALLOWED:
            # Only with the drives off: once it is set up, nothing shows that steps were lost.
            ready = not enabled and self._set_up(*self._drivers[turn])
            self._misses[turn] = 0 if ready else 255
        else:
            self._misses[turn] = 0
        self._turn = turn = (turn + 1) % len(self._drivers)
        self._ask(self._drivers[turn][0], _GSTAT)

    def _set_up(self, address: int, values: "tuple[tuple[int, int], ...]") -> bool:
        """The current cannot be read back, but the driver counts the writes that it takes."""
        self._write(address, _NODECONF, _SEND_DELAY)  # before any reply, and again to be counted
        if (writes := self._read(address, _IFCNT)) is None:
            return False
        for register, value in values:
            self._write(address, register, value)
        return self._read(address, _IFCNT) == (writes + len(values)) & 255 and all(
            self._read(address, register) == value
            for register, value in values
            if register in (_GCONF, _CHOPCONF)
        )

    def _write(self, address: int, register: int, value: int) -> None:
        self._send(struct.pack(">BBBI", _SYNC, address, register | _WRITE, value))
        self._uart.read(8)

    def _send(self, datagram: bytes) -> None:
        self._uart.read(self._uart.any())
        self._uart.write(datagram + bytes((crc(datagram, len(datagram)),)))

    def _ask(self, address: int, register: int) -> None:
        self._send(bytes((_SYNC, address, register)))

    def _answer(self, register: int) -> "int | None":
        reply = (self._uart.read(_REPLY_BYTES) or b"")[4:]
        if len(reply) < 8 or reply[2] != register or reply[7] != crc(reply, 7):
            return None
        return int(struct.unpack_from(">I", reply, 3)[0])

    def _read(self, address: int, register: int) -> "int | None":
        self._ask(address, register)
        return self._answer(register)
