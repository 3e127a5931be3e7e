"""USB serial that never waits.

MicroPython's streams tell neither how many bytes have arrived, nor how many they take, nor
whether a host is there; and they wait when asked for too much. The USB controller's registers
and the interpreter's receive ring tell all three.
"""

import select
import sys
import time

from lib.portable import const, micropython, ptr8, ptr16, ptr32

_RAM = const(0x20000000)
_RAM_BYTES = const(0x42000)
_STATIC_BYTES = const(0x10000)  # the interpreter's variables lie within these
# MicroPython's stdin ring, a ringbuf_t: the address of its bytes, then these half-words.
_RING_SIZE = const(2)
_RING_GET = const(3)
_RING_PUT = const(4)
_RING_BYTES = const(512)

_CONTROLLER_PAGE = const(0x5010)  # << 16: its RAM, which starts with the last control request
_REGISTERS_PAGE = const(0x5011)
_SOF_RD = const(0x12)  # in words: the number of the host's last frame, one a millisecond
_EP2_IN_CONTROL = const(0x24)
_AVAILABLE = const(0x400)  # the host has not taken the last packet
_CLASS_REQUEST = const(0x21)
_SET_CONTROL_LINE_STATE = const(0x22)
_FIFO_BYTES = const(256)
_SILENT_MS = const(5)


class Usb:
    def __init__(self) -> None:
        self._stdin = sys.stdin.buffer
        self._stdout = sys.stdout.buffer
        self._poller = select.poll()
        self._poller.register(self._stdin, select.POLLIN)
        self._byte = bytearray(1)
        self._candidate = _find_ring()
        self.ring = 0  # the candidate, once it has proved itself
        self._was_full = False
        self._open = False
        self._frame = self._write_frame = -1
        self._frame_ms = 0
        self._room = 0  # bytes that the send FIFO is sure to take

    def read_into(self, buffer: "bytearray | memoryview") -> int:
        if not self.ring:
            return self._read_singly(buffer)
        if self._was_full:
            self._poll()  # the ring takes what it had no room for only when asked
        count = _take(self.ring, buffer, len(buffer))
        self._was_full = count < 0
        if count:
            self._open = True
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
            self._open = True
            moved = ((_peek(self._candidate) >> 8) - (expected >> 8)) % _RING_BYTES
            if moved == 1 and expected & 255 == self._byte[0]:
                self.ring = self._candidate
                self._was_full = True
                break
        return count

    def connected(self) -> bool:
        """Whether the host has raised DTR and still sends frames.

        Only the last control request can be seen. If another has hidden the opening of the port,
        the first byte from the host tells instead.
        """
        status = _status()
        if status & 2:
            self._open = bool(status & 1)
        now = time.ticks_ms()  # type: ignore[attr-defined]
        if status >> 3 != self._frame:
            self._frame = status >> 3
            self._frame_ms = now
        elif (now - self._frame_ms) & 0x3FFFFFFF > _SILENT_MS:
            return False
        return self._open

    def write(self, data: "bytes | bytearray | memoryview") -> int:
        """Bytes for nobody are dropped."""
        if not self.connected():
            return len(data)
        # With the endpoint idle before and after the stack has run, the FIFO is empty; unless
        # the bus has gone quiet, when the stack stops emptying it.
        if len(data) > self._room and self._frame != self._write_frame and not _status() & 4:
            self._poll()
            if not _status() & 4:
                self._room = _FIFO_BYTES
        if len(data) > self._room:
            data = memoryview(data)[: self._room]
        if data:
            self._write_frame = self._frame
            self._room -= len(data)
            self._stdout.write(data)
        return len(data)


@micropython.viper
def _status() -> int:
    """Bit 0: port open, if bit 1. Bit 2: a packet awaits the host. Above: the frame number."""
    controller = ptr32(int(_CONTROLLER_PAGE) << 16)
    status = ptr32(int(_REGISTERS_PAGE) << 16)[_SOF_RD] << 3
    if controller[_EP2_IN_CONTROL] & _AVAILABLE:
        status |= 4
    request = controller[0]
    if request & 255 == _CLASS_REQUEST:
        # Opening a port sets its speed too, which may hide the request that raised DTR.
        closed = (request >> 8) & 0x1FF == _SET_CONTROL_LINE_STATE
        status |= 2 if closed else 3
    return int(status)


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
