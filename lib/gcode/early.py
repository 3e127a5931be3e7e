"""M62 or M63 with D: the output switches D mm before the end of the line's motion.

The move is cut in two there. Both parts lie on the same path, so the tool does not slow down.
"""

from lib import errors
from lib.gcode.actions import Probe
from lib.gcode.state import NO_LENGTH
from lib.motion.moves import EXACT_PATH, EXACT_STOP, SLIVER, Arc, Dwell, JointMove, Line
from lib.overlay import rarely
from lib.portable import TYPE_CHECKING
from lib.refusal import Refusal

if TYPE_CHECKING:
    from collections.abc import Iterable
    from typing import Any

    from lib.gcode.state import State
    from lib.motion.moves import Conditions


@rarely
def switch_before_end(state: "State", actions: "Iterable[Any]") -> "list[Any]":
    """`actions` are those of the line so far, which end with its motion."""
    assert state.early_switch
    bit, on, distance = state.early_switch
    state.early_switch = None
    if not isinstance(actions, list):
        raise _unsuitable()

    def switched(conditions: "Conditions") -> "Conditions":
        return conditions.but(outputs=conditions.outputs & ~bit | (bit if on else 0))

    state.conditions = switched(state.conditions)
    at = len(actions)
    while distance > SLIVER and at and isinstance(actions[at - 1], Line):
        at -= 1
        move = actions[at]
        length = move.xyz_length if move.xyz_length > NO_LENGTH else move.length
        if distance < length - SLIVER:
            actions[at : at + 1] = cut(move, 1 - distance / length)
            at += 1
        distance -= length
    while distance > SLIVER and at and isinstance(actions[at - 1], JointMove):
        move = actions[at - 1]
        if not move.drop:
            break
        at -= 1
        if distance < move.drop - SLIVER:
            actions[at : at + 1] = move.cut(distance)
            at += 1
        distance -= move.drop
    if distance > SLIVER and at and isinstance(actions[at - 1], (JointMove, Probe)):
        raise _unsuitable()
    for move in actions[at:]:
        move.conditions = switched(move.conditions)
    if at == len(actions):  # D is 0, or the tool is there already
        actions.append(Dwell(0.0, state.conditions, state.number))
    return actions


def cut(move: Line, share: float) -> "list[Line]":
    """The move in two parts, which meet after `share` of it."""
    middle, feed, after = move.point(share), move.feed, move.conditions
    before = after.but(blend=EXACT_PATH) if after.blend == EXACT_STOP else after
    if not isinstance(move, Arc):
        return [
            Line(move.start, middle, feed, before, move.line),
            Line(middle, move.end, feed, after, move.line),
        ]
    plane, sweep = move.plane, move.sweep * share
    first = Arc(move.start, middle, feed, before, move.line, plane, move.to_centre, sweep)
    # What the turn alone has moved the point by; `span` is the rest of its way.
    i, j = [
        to_centre - (middle[axis] - move.start[axis] - first.span[axis])
        for axis, to_centre in zip(plane, move.to_centre)
    ]
    return [first, Arc(middle, move.end, feed, after, move.line, plane, (i, j), move.sweep - sweep)]


def _unsuitable() -> Refusal:
    return Refusal(
        errors.UNUSED_WORD,
        "D counts back only along a line, an arc or a jump's descent; shorten or remove it",
    )
