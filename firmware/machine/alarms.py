"""The numbers of `ALARM:N`. Those up to 9 are Grbl's; `lib/codes.py` explains each to users."""

from lib.portable import const

LIMIT_SWITCH = const(1)
MOVE_REFUSED = const(2)
RESET_IN_MOTION = const(3)
PROBE_NOT_CLEAR = const(4)
PROBE_MISSED = const(5)
HOMING_INTERRUPTED = const(6)
HOMING_DOOR = const(7)
SWITCH_STUCK = const(8)
SWITCH_NOT_FOUND = const(9)
EMERGENCY_STOP = const(10)
NOT_HOMED = const(11)
DRIVE_FAULT = const(17)
FOLLOWING_ERROR = const(20)
STALLED = const(21)
CRASHED = const(22)
TICK_STOPPED = const(23)
HOST_LOST = const(24)
NO_SETTINGS = const(25)
OVERFLOW = const(26)
DRIVES_NOT_READY = const(27)
WATCHDOG_RESET = const(28)
SENSOR_FAULT = const(29)
INPUT_TIMEOUT = const(30)


class Alarm(Exception):  # noqa: N818
    """Raised with an alarm number and a sentence by a task that cannot go on."""
