"""M66: reads a general input, or waits for it."""

from lib import errors
from lib.gcode import reasons
from lib.gcode.actions import AwaitInput
from lib.gcode.flow import LONGEST_DWELL
from lib.gcode.names import INPUT_NOW, INPUT_OFF
from lib.overlay import rarely
from lib.portable import TYPE_CHECKING
from lib.refusal import Refusal

if TYPE_CHECKING:
    from lib.gcode.state import State


@rarely
def await_input(state: "State", code: int) -> "list[AwaitInput]":
    """As in LinuxCNC: P is the input, L what to wait for, and Q the most seconds to wait."""
    block = state.block
    number = take_input(state)
    if number is None:
        raise reasons.lacks(code, "P, the input's number from 0 to 3 (none is analogue)")
    until = block.integer(b"L", INPUT_OFF) or INPUT_NOW
    seconds = block.amount(b"Q", LONGEST_DWELL) or 0.0
    if until != INPUT_NOW and not seconds:
        raise reasons.lacks(code, "Q, the most seconds to wait, above 0")
    if until == INPUT_NOW and seconds:
        raise reasons.lacks(code, "L1 to L4, what to wait for, to go with Q")
    return [AwaitInput(number, until, seconds)]


@rarely
def take_input(state: "State") -> "int | None":
    """Takes P, the number of an input that has a pin."""
    number = state.block.integer(b"P", 3)
    if number is not None and not state.setup.wired_inputs >> number & 1:
        raise Refusal(
            errors.OUT_OF_RANGE,
            f"input {number} has no pin on this board; raise inputs.wired in the machine file,"
            f" or give input_{number} a pin under [board.pins]",
        )
    return number
