"""G38.2 to G38.5: moves that end when the probe changes, or with P a general input."""

from lib import errors
from lib.gcode import reasons
from lib.gcode.actions import Probe
from lib.gcode.inputs import take_input
from lib.gcode.motion import line_feed
from lib.gcode.names import AXES, G38_2, G38_3, G38_4
from lib.overlay import rarely
from lib.portable import TYPE_CHECKING
from lib.refusal import Refusal

if TYPE_CHECKING:
    from lib.gcode.state import State


@rarely
def probe(state: "State", code: int) -> "list[Probe]":
    """The position is the move's end until `Interpreter.probed` corrects it."""
    if not state.block.left & AXES:
        if state.block.names(code):
            raise reasons.no_axes(code)
        return []
    if state.absent and state.block.has(b"Z"):
        state.absent.need_z(code)
    if state.inverse_time:
        raise reasons.needs_g94(code)
    feed = line_feed(state)
    if not feed:
        raise reasons.no_feed(code)
    moves = state.go_straight(
        state.to_machine(state.target(state.programmed, state.relative)), feed
    )
    if not moves:
        raise Refusal(
            errors.BAD_TARGET, "the probe move ends where it starts; give it a target further on"
        )
    return [Probe(moves[0], code in (G38_2, G38_3), code in (G38_2, G38_4), take_input(state))]
