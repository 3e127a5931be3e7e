"""Codes that only choose a mode."""

from lib.gcode import reasons
from lib.gcode.block import bits
from lib.gcode.names import AXES, G20, G54, G61, G70, G73, G90_1, G91, G93, G99, M201
from lib.motion.moves import EXACT_PATH, EXACT_STOP
from lib.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from lib.gcode.actions import Message
    from lib.gcode.state import State


def accept(state: "State", code: int) -> None:
    """For a code that switches off what is never on here."""


def accept_acceleration(state: "State", code: int) -> "list[Message]":
    """M201 and M204, which OpenPnP puts before its moves. Their words must reach no other code."""
    block = state.block
    own = block.letters_of(code)
    if len(block.codes()) == 1 and not block.left & ~own & AXES:
        own = block.left  # "S500 M204"
    block.left &= ~(own & bits(b"XYZABCEUVW" if code == M201 else b"SPTR"))
    return state.remark(f"{reasons.spelled(code)} is ignored: the machine file sets acceleration")


def cancel_cycle(state: "State", code: int) -> None:
    if state.motion >= G73:
        state.set_motion(state.plain_motion)


def choose_plane(state: "State", code: int) -> None:
    state.plane = code


def choose_units(state: "State", code: int) -> None:
    state.inches = code in (G20, G70)


def choose_distance(state: "State", code: int) -> None:
    state.relative = code == G91


def choose_centres(state: "State", code: int) -> None:
    state.absolute_centres = code == G90_1


def choose_retract(state: "State", code: int) -> None:
    state.retract_to_r = code == G99


def choose_feed_mode(state: "State", code: int) -> None:
    if state.inverse_time != (code == G93):
        state.inverse_time = code == G93
        state.feed = 0.0


def choose_frame(state: "State", code: int) -> None:
    state.frame = (code - G54) // 10
    state.reframe()


def keep_to_path(state: "State", code: int) -> None:
    """G61 and G61.1."""
    state.conditions = state.conditions.but(blend=EXACT_PATH if code == G61 else EXACT_STOP)


def blend_corners(state: "State", code: int) -> "list[Message]":
    """G64."""
    blend = (state.block.amount(b"P", 100) or 0.0) * (25.4 if state.inches else 1.0)
    state.conditions = state.conditions.but(blend=blend or state.setup.path_tolerance)
    if state.block.take(b"Q"):  # LinuxCNC's tolerance for merging lines
        return state.remark("Q of G64 is ignored: lines are merged within the path's tolerance")
    return []
