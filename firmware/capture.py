"""Sends the servo's capture rows to the host. Loaded only while a capture is on."""

from binascii import hexlify

from firmware.arguments import machine_of
from lib.portable import TYPE_CHECKING
from lib.refusal import Refusal
from lib.servo.io import CAPTURE_WORDS

if TYPE_CHECKING:
    from firmware.controller import Controller, Task
    from lib.servo.servo import Servo

_LINE_BYTES = 4 * 4 * CAPTURE_WORDS  # four rows


def switch(controller: "Controller", _: str, argument: str) -> "Task":
    """`$CAP=`."""
    servo = machine_of(controller).servo
    if not (argument.isdigit() and len(argument) < 6):
        raise Refusal(3, "Send $CAP=n to capture every nth tick, or $CAP=0 to stop")
    if controller.capture:
        while not controller.capture.send():
            yield
        servo.stop_capture()
    controller.capture = Capture(controller, servo, int(argument)) if int(argument) else None


class Capture:
    def __init__(self, controller: "Controller", servo: "Servo", every_ticks: int) -> None:
        self._controller = controller
        self.servo = servo
        self._rows = b""
        servo.start_capture(every_ticks)

    def send(self) -> bool:
        """Sends what the link takes, never ahead of a reply. Returns whether all has gone."""
        outbox = self._controller.outbox
        while not outbox.pending:
            rows = self._rows or bytes(self.servo.read_capture())
            if not rows:
                return True
            outbox.send(b"[CAP:" + hexlify(rows[:_LINE_BYTES]) + b"]\r\n")
            outbox.flush(self._controller.now)
            self._rows = rows[_LINE_BYTES:]
        return False
