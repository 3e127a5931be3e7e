"""G0 to G3, and G53.

Plain lines come straight here, so `travel` calls methods through their class: MicroPython first
searches all of an instance's attributes for `state.method`, which takes 25 us on an RP2040.
"""

from lib import errors
from lib.gcode import reasons
from lib.gcode.arcs import arc_to, go_by_chords
from lib.gcode.names import AXES, G0, G1, G17
from lib.gcode.state import SLOWEST, State
from lib.motion.moves import RAPID
from lib.overlay import rarely
from lib.portable import TYPE_CHECKING
from lib.refusal import Refusal

if TYPE_CHECKING:
    from collections.abc import Iterable

    from lib.motion.moves import Line


def travel(state: State, code: int, feed: float) -> "Iterable[Line]":
    """Takes the words of a G0 to G3 move and makes it. In G93, `feed` is moves a second."""
    programmed = State.target(state, state.programmed, state.relative)
    machine = State.to_machine(state, programmed)
    if code == G0:
        return State.go(state, State.line_to(state, machine, RAPID), machine, programmed)
    if code == G1:
        move = State.line_to(state, machine, feed)
    else:
        if state.absent and state.plane != G17:
            state.absent.need_z(state.plane)
        move = arc_to(state, code, programmed, machine, feed)
    if not feed:
        raise reasons.no_feed(code, state.inverse_time)
    if state.inverse_time:
        move.feed = max(SLOWEST, feed * (move.xyz_length or move.length))
    moves: Iterable[Line]
    if state.turn and move.curvature and state.plane != G17:
        moves = go_by_chords(state, move, machine, programmed)
    else:
        moves = State.go(state, move, machine, programmed)
    if state.held_tool < 0:
        state.held_tool = 0
    return moves


def line_feed(state: State) -> float:
    """Takes any F word. Gives the line's feed: mm/s, or in G93 moves a second."""
    if state.inverse_time:
        return (state.block.amount(b"F") or 0.0) / 60
    if state.block.has(b"F"):
        state.feed = state.take_feed()
    return state.feed


@rarely
def move(state: State, code: int) -> "Iterable[Line]":
    """G0 to G3. An arc with a centre and no end is a full circle."""
    if state.block.left & AXES or (code > G1 and state.block.has(b"IJKR")):
        return travel(state, code, line_feed(state))
    return ()


@rarely
def move_in_machine(state: State, code: int) -> "Iterable[Line]":
    """G53."""
    if not state.block.left & AXES:
        return ()
    if state.motion > G1:
        raise Refusal(errors.G53_MOTION, "G53 works only with G0 and G1; add one of them")
    feed = RAPID
    if state.motion == G1:
        if state.inverse_time:
            raise reasons.needs_g94(code)
        feed = line_feed(state)
        if not feed:
            raise reasons.no_feed(G1)
    end = state.target(state.machine, False)
    return state.go_straight(state.absent.from_machine(state, end) if state.absent else end, feed)
