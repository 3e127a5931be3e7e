"""Laser mode: what a line does to the beam while the tool is at rest.

As in Grbl, the beam burns only in the modes G1, G2 and G3. `State.rapid_conditions` takes the power
from rapids, and `lib/servo/laser.py` decides the rest in every tick. A change of power alone never
stops the tool: it rides on the next move, and acts at once only if the tool is at rest anyway.
"""

from lib.gcode.actions import PowerChange, Probe
from lib.gcode.names import G1, G3
from lib.motion.moves import Dwell, JointMove, Line
from lib.overlay import rarely
from lib.portable import TYPE_CHECKING
from lib.servo.io import OUT_REVERSE

if TYPE_CHECKING:
    from collections.abc import Iterable
    from typing import Any

    from lib.gcode.state import State


@rarely
def power_at_rest(state: "State") -> int:
    """The duty that the modes in force ask for while nothing moves."""
    cutting = G1 <= state.motion <= G3
    return state.conditions.spindle if cutting and not state.conditions.outputs & OUT_REVERSE else 0


@rarely
def revise(state: "State", actions: "Iterable[Any]", power_before: int) -> "Iterable[Any]":
    """A line's actions, with the beam off in its stops unless the line means it to burn there."""
    was_lit = state.lit
    if not isinstance(actions, list):  # moves that are made as they are asked for
        state.lit = False
        return (_darkened(action) for action in actions)
    if any(isinstance(action, (Line, JointMove, Probe)) for action in actions):
        state.lit = False
        return [_darkened(action) for action in actions]

    power = power_at_rest(state)
    stops = [action for action in actions if isinstance(action, Dwell)]
    if power == power_before and not stops:
        return actions
    asked = was_lit or power != power_before or any(stop.seconds for stop in stops)
    state.lit = lit = bool(power and asked)
    if not stops:
        stops = [Dwell(0.0, state.conditions, state.number)]
        actions = [stops[0] if was_lit else PowerChange(stops[0])] + actions
    if not lit:
        for stop in stops:
            _darkened(stop)
    return actions


def _darkened(action: "Any") -> "Any":
    """Of all actions, only a feed move of the tool keeps its power."""
    move = action.move if isinstance(action, Probe) else action
    if move is not action or isinstance(move, (Dwell, JointMove)):
        move.conditions = move.conditions.but(spindle=0)
    return action


@rarely
def without_beam(state: "State", moves: "Iterable[Any]") -> "list[Any]":
    """A jog's actions, with the beam off whatever the modes say."""
    state.lit = False
    moves = list(moves)
    for move in moves:
        if isinstance(move, (Line, JointMove)):
            move.conditions = move.conditions.but(spindle=0)
    return moves
