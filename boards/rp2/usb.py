"""USB serial that never waits.

MicroPython's streams tell neither how many bytes have arrived, nor how many they take, nor
whether a host is there; and they wait when asked for too much. The interpreter's receive ring
and TinyUSB's send FIFO tell all three. Each is found in RAM by its shape, and on an image where
it has another, bytes go one at a time.
"""

import select
import sys
import time

from lib.portable import const, micropython, ptr8, ptr16, ptr32
from lib.servo.io import CLOCK_MASK

_RAM = const(0x20000000)
_RAM_BYTES = const(0x42000)
_STATIC_BYTES = const(0x10000)  # the interpreter's variables lie within these
# MicroPython's stdin ring, a ringbuf_t: the address of its bytes, then these half-words.
_RING_SIZE = const(2)
_RING_GET = const(3)
_RING_PUT = const(4)
_RING_BYTES = const(512)

# TinyUSB's send FIFO, a tu_fifo_t: the address of its bytes, then these half-words. The serial
# port's receive FIFO comes just before it, and the bytes of both just after.
_FIFO_DEPTH = const(2)
_FIFO_ITEM = const(3)  # an item's size, and _OVERWRITABLE
_FIFO_WRITTEN = const(4)  # both count to twice the depth
_FIFO_READ = const(5)
_FIFO_STRUCT_BYTES = const(20)
_FIFO_BYTES = const(256)
_OVERWRITABLE = const(0x8000)  # set while DTR is low

_CONTROLLER_PAGE = const(0x5010)  # << 16: its RAM, which starts with the last control request
_REGISTERS_PAGE = const(0x5011)
_SOF_RD = const(0x12)  # in words: the number of the host's last frame, one a millisecond
_SET_CONTROL_LINE_STATE = const(0x2221)

_SILENT_MS = const(5)
_OPENING_MS = const(16)  # a host that has just raised DTR may yet empty its input, or echo it
_LEFTOVER_MS = const(100)  # bytes so soon after DTR fell are those of the host that left


class Usb:
    def __init__(self) -> None:
        self._stdin = sys.stdin.buffer
        self._stdout = sys.stdout.buffer
        self._poller = select.poll()
        self._poller.register(self._stdin, select.POLLIN)
        self._byte = bytearray(1)
        self._candidate = _find_ring()
        self.ring = 0  # the candidate, once it has proved itself
        self.fifo = _find_fifo()
        self._was_full = self._open = self._heard = False
        self._dtr = _status(self.fifo, 0) & 1
        self._dtr_ms = time.ticks_ms() - _LEFTOVER_MS  # type: ignore[attr-defined]
        self._frame = -1
        self._frame_ms = 0

    def read_into(self, buffer: "bytearray | memoryview") -> int:
        if not self.ring:
            return self._read_singly(buffer)
        if self._was_full:
            self._poll()  # the ring takes what it had no room for only when asked
        count = _take(self.ring, buffer, len(buffer))
        self._was_full = count < 0
        if count:
            self._heard = True
        return ~count if count < 0 else count

    def _poll(self) -> bool:
        """Runs the USB stack, and tells whether a byte is waiting."""
        for _ in self._poller.ipoll(0):  # type: ignore[attr-defined]
            return True
        return False

    def _read_singly(self, buffer: "bytearray | memoryview") -> int:
        """The slow way, for the first bytes and for an image whose ring is not as expected."""
        count = 0
        while count < len(buffer) and self._poll():
            expected = _peek(self._candidate)
            self._stdin.readinto(self._byte)  # type: ignore[union-attr]
            buffer[count] = self._byte[0]
            count += 1
            self._heard = True
            moved = ((_peek(self._candidate) >> 8) - (expected >> 8)) % _RING_BYTES
            if moved == 1 and expected & 255 == self._byte[0]:
                self.ring = self._candidate
                self._was_full = True
                break
        return count

    def connected(self) -> bool:
        """Whether a host has raised DTR, or sent a byte without, and still sends frames.

        Any change of DTR ends a connection, for one call at least.
        """
        status = _status(self.fifo, self._dtr)
        now = time.ticks_ms()  # type: ignore[attr-defined]
        if status >> 1 != self._frame:
            self._frame, self._frame_ms = status >> 1, now
        elif (now - self._frame_ms) & CLOCK_MASK > _SILENT_MS:
            self._open = self._heard = False
            return False
        if status & 1 != self._dtr:
            self._dtr, self._dtr_ms = status & 1, now
            if self._open:
                self._open = self._heard = False
                return False
        if not self._open:
            waited = (now - self._dtr_ms) & CLOCK_MASK
            if not self._dtr and waited < _LEFTOVER_MS:
                self._heard = False
            self._open = self._heard or (self._dtr == 1 and waited > _OPENING_MS)
        return self._open

    def write(self, data: "bytes | bytearray | memoryview") -> int:
        """Bytes for nobody are dropped."""
        if not (self._open or self.connected()):
            return len(data)
        if not self.fifo:
            return self._write_singly(data)
        room = _room(self.fifo)
        if len(data) > room:
            data = memoryview(data)[:room]
        if data:
            self._stdout.write(data)
        return len(data)

    def _write_singly(self, data: "bytes | bytearray | memoryview") -> int:
        """The slow way: polling tells only whether there is room for one byte."""
        poller = select.poll()
        poller.register(self._stdout, select.POLLOUT)
        count = 0
        while count < min(len(data), _FIFO_BYTES) and poller.poll(0):
            self._stdout.write(data[count : count + 1])
            count += 1
        return count


@micropython.viper
def _status(fifo: int, dtr: int) -> int:
    """The frame number << 1, plus DTR; `dtr` is what that was before.

    Without the FIFO only the last control request can be seen, and a later one may hide a change.
    """
    if fifo:
        dtr = 0 if ptr16(fifo)[_FIFO_ITEM] & _OVERWRITABLE else 1
    elif ptr16(int(_CONTROLLER_PAGE) << 16)[0] == _SET_CONTROL_LINE_STATE:
        dtr = ptr16(int(_CONTROLLER_PAGE) << 16)[1] & 1
    return int(ptr32(int(_REGISTERS_PAGE) << 16)[_SOF_RD] << 1 | dtr)


@micropython.viper
def _room(fifo: int) -> int:
    """Bytes that the FIFO takes. An idle endpoint would not tell: see erratum RP2040-E15."""
    held = (ptr16(fifo)[_FIFO_WRITTEN] - ptr16(fifo)[_FIFO_READ]) & (2 * _FIFO_BYTES - 1)
    return int(_FIFO_BYTES - held) if held < _FIFO_BYTES else 0


@micropython.viper
def _find_fifo() -> int:
    """The address of TinyUSB's send FIFO, or 0."""
    address = int(_RAM)
    while address < _RAM + _STATIC_BYTES:
        if ptr32(address)[0] == address + _FIFO_STRUCT_BYTES + _FIFO_BYTES:
            fifo = ptr16(address)
            if fifo[_FIFO_DEPTH] == _FIFO_BYTES and fifo[_FIFO_ITEM] & (_OVERWRITABLE - 1) == 1:
                return address
        address += 4
    return 0


@micropython.viper
def _find_ring() -> int:
    """The address of the first variable that looks like the stdin ring, or 0."""
    address = int(_RAM)
    while address < _RAM + _STATIC_BYTES:
        ring = ptr16(address)
        if ring[_RING_SIZE] == _RING_BYTES and ring[_RING_GET] | ring[_RING_PUT] < _RING_BYTES:
            if _RAM <= ptr32(address)[0] and ptr32(address)[0] < _RAM + _RAM_BYTES:
                return address
        address += 4
    return 0


@micropython.viper
def _peek(address: int) -> int:
    """The ring's read index << 8, plus the byte there."""
    if not address:
        return 0
    index = ptr16(address)[_RING_GET]
    return int(index << 8 | ptr8(ptr32(address)[0])[index])


@micropython.viper
def _take(address: int, buffer: ptr8, most: int) -> int:
    """Moves bytes from the ring and returns their number; its complement if the ring was full.

    The ring is filled between bytecodes, never by an interrupt, so nothing changes it meanwhile.
    """
    ring = ptr16(address)
    source = ptr8(ptr32(address)[0])
    index = ring[_RING_GET]
    waiting = (ring[_RING_PUT] - index) & (_RING_BYTES - 1)
    count = 0
    while count < waiting and count < most:
        buffer[count] = source[index]
        index = (index + 1) & (_RING_BYTES - 1)
        count += 1
    ring[_RING_GET] = index
    return -1 - count if waiting == _RING_BYTES - 1 else count
