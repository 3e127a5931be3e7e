"""Bytes from the host: picks out real-time commands and noise, and queues the rest as lines."""

from array import array

from lib.characters import DOLLAR
from lib.portable import TYPE_CHECKING, const, micropython, ptr8, ptr32
from lib.servo.io import CLOCK_MASK

if TYPE_CHECKING:
    from boards.interface import Board

RX_BUFFER = const(1024)  # what a sender may have unanswered
MAX_LINE = const(255)

# Grbl's real-time bytes, but for the overrides.
RESET = const(0x18)
FEED_HOLD = const(0x21)  # !
STATUS = const(0x3F)  # ?
CYCLE_START = const(0x7E)  # ~
SAFETY_DOOR = const(0x84)
CANCEL_JOG = const(0x85)

# What `take` gives in place of a line that must not run.
SPOILED = b"\x01"
TOO_LONG = b"\x02"

_SPOILED = const(1)
_TOO_LONG = const(2)
_CUT_COMMENTS_AT = const(160)
_BLOCK = const(128)
# Larger than RX_BUFFER, so that real-time bytes still get through to a full buffer.
_SIZE = const(RX_BUFFER + 2 * _BLOCK)

# Words of the scanner's state.
_WRITE = const(0)  # ring index
_READ = const(1)  # ring index
_USED = const(2)  # bytes of whole lines
_LENGTH = const(3)  # bytes of the line being received
_FLAW = const(4)  # its _SPOILED or _TOO_LONG
_COMMENT = const(5)  # the byte that would end its open comment
_PREVIOUS = const(6)  # the last byte of a line, to join CR and LF
_FOLLOWING = const(7)  # bytes still to come of a UTF-8 character
_STALE = const(8)  # bytes of whole lines that came before a jog cancel or a hold
_FOLLOWED = const(9)  # the line last taken was G-code, and another had begun behind it
_SENT_AHEAD = const(10)  # the same of the line before it
_TAKEN = const(11)  # bytes of the line last taken
_SEEN = const(12)  # _SAW_ bits for the last block
_CTRL_C = const(13)  # the last REPL key, from a Ctrl-C until something shows it to be noise
_WORDS = const(14)

_SAW_NOISE = const(1)
_SAW_CTRL_C = const(2)
_SAW_OVERFLOW = const(4)

_DRAIN_BLOCKS = const(1024)
_NOISE_MS = const(50)
_CTRL_C_CALM_MS = const(250)
_CTRL_C_WAIT_MS = const(50)


@micropython.viper
def _scan(block: object, count: int, ring: object, state: object) -> int:
    """Moves a block's line bytes to the ring, and its real-time bytes to the block's own start.

    Returns the number of real-time bytes. A reset drops all lines before it.
    """
    data = ptr8(block)
    text = ptr8(ring)
    s = ptr32(state)
    commands = 0
    seen = 0
    for index in range(count):
        byte = int(data[index])
        if s[_CTRL_C] != 0:
            if byte <= 4 or byte == 10 or byte == 13:
                if byte != 0:
                    s[_CTRL_C] = byte if byte <= 2 else s[_CTRL_C]
                    continue
            s[_CTRL_C] = 0
            s[_FLAW] = _SPOILED
            seen |= _SAW_NOISE

        command = 0
        if byte >= 0x80:
            if s[_FOLLOWING] > 0 and byte < 0xC0:
                s[_FOLLOWING] -= 1
            elif byte == 0xC2:  # bCNC sends real-time bytes as UTF-8
                s[_FOLLOWING] = 0
                continue
            elif byte >= 0xF8:
                s[_FLAW] = _SPOILED if s[_COMMENT] == 0 else s[_FLAW]
            elif byte >= 0xC0:
                s[_FOLLOWING] = 1 if byte < 0xE0 else 2 if byte < 0xF0 else 3
            elif byte <= 0xA1:
                command = 1 if byte >= 0x90 or byte == SAFETY_DOOR or byte == CANCEL_JOG else 0
        elif byte == STATUS or byte == FEED_HOLD or byte == CYCLE_START:
            command = 1
        else:
            s[_FOLLOWING] = 0

        if byte == RESET:
            for word in range(_SEEN):
                s[word] = 0
            command = 1
        if command != 0:
            if byte == CANCEL_JOG or byte == FEED_HOLD:
                s[_STALE] = s[_USED]
            data[commands] = byte
            commands += 1
            continue

        previous = int(s[_PREVIOUS])
        s[_PREVIOUS] = byte
        length = int(s[_LENGTH])
        write = int(s[_WRITE])
        if byte == 10 or byte == 13:
            if byte == 10 and previous == 13:
                continue
            if s[_FLAW] != 0:  # one marker takes the line's place
                write -= length
                write += _SIZE if write < 0 else 0
                text[write] = s[_FLAW]
                write = write + 1 if write < _SIZE - 1 else 0
                length = 1
            byte = 10
        elif byte == 3:
            s[_CTRL_C] = 3
            seen |= _SAW_CTRL_C
            continue
        elif (byte < 32 and byte != 9 and byte != 12 and byte != 26) or byte == 127:
            s[_FLAW] = _SPOILED
            seen |= _SAW_NOISE
            continue
        elif s[_COMMENT] == 0:
            if byte == 40:  # (
                s[_COMMENT] = 41
            elif byte == 59:  # ;
                s[_COMMENT] = 10
        elif byte == s[_COMMENT]:
            s[_COMMENT] = 0
        elif length >= _CUT_COMMENTS_AT and (byte != 40 or s[_COMMENT] == 10):
            continue

        if byte != 10 and length >= MAX_LINE:
            s[_FLAW] = _TOO_LONG
            continue
        if int(s[_USED]) + length >= _SIZE - 3:
            seen |= _SAW_OVERFLOW
            s[_FLAW] = _SPOILED
            continue
        text[write] = byte
        s[_WRITE] = write + 1 if write < _SIZE - 1 else 0
        if byte == 10:
            s[_USED] += length + 1
            s[_LENGTH] = 0
            s[_FLAW] = 0
            s[_COMMENT] = 0
        else:
            s[_LENGTH] = length + 1
    s[_SEEN] = seen
    return commands


@micropython.viper
def _take(ring: object, state: object, line: object) -> int:
    """Moves the oldest whole line, without its end, to `line`. Returns its length."""
    text = ptr8(ring)
    s = ptr32(state)
    out = ptr8(line)
    read = int(s[_READ])
    length = 0
    while True:
        byte = int(text[read])
        read = read + 1 if read < _SIZE - 1 else 0
        if byte == 10:
            break
        out[length] = byte
        length += 1
    s[_READ] = read
    s[_USED] -= length + 1
    s[_STALE] = s[_STALE] - length - 1 if s[_STALE] > 0 else -1
    s[_TAKEN] = length
    s[_SENT_AHEAD] = s[_FOLLOWED]
    s[_FOLLOWED] = s[_USED] + s[_LENGTH] if length > 0 and out[0] > DOLLAR else 0
    return length


class Inbox:
    """Memory stays the same whatever arrives."""

    def __init__(self, board: "Board") -> None:
        self._read_into = board.read_into
        self._ring = bytearray(_SIZE)
        self._state = array("i", [0] * _WORDS)
        self.line = memoryview(bytearray(MAX_LINE))  # starts with the line last taken
        self._noise_at: int | None = None
        self._ctrl_c_at = 0
        self.commands = bytearray(_BLOCK)  # starts with the real-time bytes of the last block
        self.heard_at = board.millis()
        self.more = False  # the last block was full
        self.noisy = False  # the last block came with noise, or just after some
        self._overflowed = False

    def receive(self, now: int, even_if_full: bool) -> int:
        """Reads one block. Returns how many real-time bytes it held, or -1 if nothing came.

        A full buffer leaves the bytes with the link, which makes the sender wait.
        """
        state = self._state
        if state[_USED] + state[_LENGTH] > _SIZE - _BLOCK - 8 and not even_if_full:
            return -1
        count = self._read_into(self.commands)
        if not count:
            return -1
        self.heard_at = now
        self.more = count == _BLOCK
        count = _scan(self.commands, count, self._ring, state)
        if state[_SEEN] or self._noise_at is not None:
            self._judge_noise(now)
        return count

    def _judge_noise(self, now: int) -> None:
        state = self._state
        seen = state[_SEEN]
        if seen & _SAW_NOISE:
            self._noise_at = now
        calm = CLOCK_MASK if self._noise_at is None else (now - self._noise_at) & CLOCK_MASK
        self.noisy = calm < _NOISE_MS
        if calm >= _CTRL_C_CALM_MS:
            self._noise_at = None
            if seen & _SAW_CTRL_C:
                self._ctrl_c_at = now
        elif state[_CTRL_C]:
            state[_CTRL_C] = 0
            state[_FLAW] = _SPOILED
        if seen & _SAW_OVERFLOW:
            self._overflowed = True

    def ctrl_c(self, now: int) -> int:
        """0, or once a Ctrl-C has proved real: the Ctrl-A or Ctrl-B that followed it, else 3."""
        key = self._state[_CTRL_C]
        return key if key and (now - self._ctrl_c_at) & CLOCK_MASK >= _CTRL_C_WAIT_MS else 0

    def take_overflow(self) -> bool:
        """Whether lines were lost since the last call."""
        if not self._overflowed:
            return False
        self._overflowed = False
        return True

    def take(self) -> "bytes | None":
        """The next whole line."""
        return None if self.take_in_place() < 0 else self.last_line()

    def take_in_place(self) -> int:
        """Moves the next whole line to `line`. Returns its length, or -1 without one.

        None follows a Ctrl-C, whose own CR may have ended a half line.
        """
        state = self._state
        if not state[_USED] or state[_CTRL_C]:
            return -1
        return _take(self._ring, state, self.line)

    def cancelled(self) -> bool:
        """Whether a jog cancel, a hold or `overtake` has overtaken the line last taken."""
        return self._state[_STALE] >= 0

    def overtake(self) -> None:
        self._state[_STALE] = self._state[_USED]

    def last_line(self) -> bytes:
        return bytes(self.line[: self._state[_TAKEN]])

    def streaming(self) -> bool:
        """Whether the host sends G-code ahead of its replies. A query, such as `$G`, is none."""
        state, first = self._state, True
        for index in range(state[_USED] + state[_LENGTH]):
            byte = self._ring[(state[_READ] + index) % _SIZE]
            if first and byte > DOLLAR and not 48 <= byte <= 57:  # digits: noise split a line
                return True
            first = byte == 10 or (first and byte <= 32)
        return bool(state[_SENT_AHEAD])

    def free(self) -> int:
        return max(0, RX_BUFFER - self._state[_USED] - self._state[_LENGTH])

    def waiting(self) -> int:
        """The number of bytes in the whole lines that `take` would give."""
        return 0 if self._state[_CTRL_C] else self._state[_USED]

    def drain(self) -> None:
        """Drops every line, and what the link still holds."""
        for _ in range(_DRAIN_BLOCKS):
            if not self._read_into(self.commands):
                break
        self.clear()

    def clear(self) -> None:
        """Drops every line, whole or not."""
        for word in range(_SEEN):
            self._state[word] = 0
