"""What the interpreter asks of the controller, beside the moves of lib/motion/moves.py.

Each of these but `Message`, `OffsetsChanged` and `PowerChange` waits until the motion before it
has ended.
"""

from lib.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from lib.motion.moves import Dwell, Line


class Message:
    """Show `text` (printable ASCII) to the operator."""

    def __init__(self, text: str) -> None:
        self.text = text


class Wait:
    """Acknowledge the line only when the arm is at rest (G4, M400)."""


class Pause:
    """Show `text`, which may be empty, and hold until the operator resumes (M0, M6)."""

    def __init__(self, text: str) -> None:
        self.text = text


class ReportPosition:
    """Send `Interpreter.report("position")` (M114)."""


class ReportFirmware:
    """Say what this controller is (M115)."""


class PowerChange:
    """A laser's new power. Plan `stop` only if nothing is queued; else call `defer_power`."""

    def __init__(self, stop: "Dwell") -> None:
        self.stop = stop


class AwaitInput:
    """Wait up to `seconds` for a general input, and report it (M66). `until` is an INPUT_ name."""

    def __init__(self, number: int, until: int, seconds: float) -> None:
        self.number = number
        self.until = until
        self.seconds = seconds


class MoveGripper:
    """Give the second hobby servo this pulse, in microseconds (M280 P1)."""

    def __init__(self, pulse: int) -> None:
        self.pulse = pulse


class ProgramEnd:
    """The program is over (M2, M30). A `Dwell` before this has switched the tool off."""


class OffsetsChanged:
    """`Interpreter.stored_offsets()` has changed and should be stored."""


class Probe:
    """Run `move` until the probe input equals `contact`, then call `Interpreter.probed`.

    If `required`, reaching the end of the move is an alarm. With a `number`, that general input
    takes the probe's place.
    """

    def __init__(
        self, move: "Line", contact: bool, required: bool, number: "int | None" = None
    ) -> None:
        self.move = move
        self.contact = contact
        self.required = required
        self.number = number
