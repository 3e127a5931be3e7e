"""Which limit switches the tick takes for a fault."""

from lib.portable import TYPE_CHECKING, const
from lib.servo.io import IN_LIMIT, IO_INPUTS

if TYPE_CHECKING:
    from lib.servo.servo import Servo

_ALL_LIMITS = const(15 * IN_LIMIT)
_BOUNCE_CHECKS = const(6)  # of the supervisor, 5 ms apart


class LimitSwitches:
    def __init__(self, servo: "Servo") -> None:
        self._servo = servo
        self._ignored = self._armed = self._opened = self._bouncing = 0

    def guard(self) -> None:
        """Arms each switch once it stays open, so that the arm can leave a closed one."""
        opened = ~self._servo.io[IO_INPUTS] & _ALL_LIMITS
        if opened != self._opened:
            self._opened, self._bouncing = opened, _BOUNCE_CHECKS
        if self._bouncing:
            self._bouncing -= 1
            opened = 0
        mask = (self._armed | opened) & ~self._ignored
        if mask != self._armed:
            self._armed = mask
            self._servo.guard_limits(mask)

    def ignore(self, switches: int) -> None:
        """Takes IN_LIMIT bits, which hold until the next call."""
        self._ignored = switches
        self.guard()

    def disarm(self) -> None:
        self._armed = self._ignored = 0
        self._servo.guard_limits(0)
