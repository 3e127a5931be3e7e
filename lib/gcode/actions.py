"""What the interpreter asks of the controller, beside the moves of lib/motion/moves.py.

Each of these but `Message` waits until the motion before it has ended.
"""

from lib.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from lib.motion.moves import Line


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


class ProgramEnd:
    """The program is over (M2, M30). A `Dwell` before this has switched the tool off."""


class OffsetsChanged:
    """`Interpreter.stored_offsets()` has changed and should be stored."""


class Probe:
    """Run `move` until the probe input equals `contact`, then call `Interpreter.probed`.

    If `required`, reaching the end of the move is an alarm.
    """

    def __init__(self, move: "Line", contact: bool, required: bool) -> None:
        self.move = move
        self.contact = contact
        self.required = required
