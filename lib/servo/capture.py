"""Records what the servo loop does, for tuning and reports. Loaded only while it does."""

from array import array

from lib.portable import const, micropython, ptr32
from lib.servo.io import CAPTURE_WORDS, IO_COMMAND, IO_LINE, IO_TICKS, IO_TORQUE
from lib.servo.state import ERROR, MOTOR_SIGN

_ROWS = const(96)
# Words before the rows.
_EVERY = const(0)
_COUNTDOWN = const(1)
_WRITTEN = const(2)  # offsets of rows
_READ = const(3)
_SUMS = const(4)  # of half of each torque since the last row, which cannot overflow
_FIRST = const(8)
_END = const(_FIRST + _ROWS * CAPTURE_WORDS)
_MOST_READ = const(8 * CAPTURE_WORDS)


class Capture:
    """Rows that find no room are dropped, which shows in the next row's tick.

    A row's torques are means since the row before: single ones would be mostly encoder chatter.
    """

    def __init__(self, every_ticks: int) -> None:
        self._words = words = array("i", range(_END))
        words[_EVERY] = every_ticks
        words[_COUNTDOWN] = every_ticks
        for joint in range(4):
            words[_SUMS + joint] = 0
        words[_WRITTEN] = words[_READ] = _FIRST

    @micropython.viper
    def record(self, state: ptr32) -> object:
        words = ptr32(self._words)
        words[_SUMS] += state[IO_TORQUE] >> 1
        words[_SUMS + 1] += state[IO_TORQUE + 1] >> 1
        words[_SUMS + 2] += state[IO_TORQUE + 2] >> 1
        words[_SUMS + 3] += state[IO_TORQUE + 3] >> 1
        words[_COUNTDOWN] -= 1
        if words[_COUNTDOWN]:
            return None
        words[_COUNTDOWN] = words[_EVERY]
        row = words[_WRITTEN]
        after = row + CAPTURE_WORDS if row + CAPTURE_WORDS < _END else _FIRST
        if after != words[_READ]:
            words[row] = state[IO_TICKS]
            words[row + 13] = state[IO_LINE]
            for joint in range(4):
                row += 1
                words[row] = state[joint + IO_COMMAND]
                words[row + 4] = words[row] - state[joint + ERROR]
                mean = words[joint + _SUMS] // words[_EVERY] << 1
                words[row + 8] = mean * state[joint + MOTOR_SIGN]
            words[_WRITTEN] = after
        words[_SUMS] = words[_SUMS + 1] = words[_SUMS + 2] = words[_SUMS + 3] = 0

    def read(self) -> bytes:
        words = self._words
        first, last = words[_READ], words[_WRITTEN]
        last = min(last if last >= first else _END, first + _MOST_READ)
        rows = bytes(words[first:last])
        words[_READ] = last if last < _END else _FIRST
        return rows
