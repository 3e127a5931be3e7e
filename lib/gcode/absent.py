"""Z and C on an arm that lacks their joints, and the pen that may stand in for z.

Loaded only for such an arm. In machine coordinates these axes stay at 0, so no move has them. The
program's Z lives on in `State.level`, and `State.origin` takes up the difference; no offset
applies to it.
"""

from lib import errors
from lib.gcode import reasons
from lib.gcode.early import cut
from lib.gcode.names import LETTER_A, LETTER_C, LETTER_S, LETTER_Z
from lib.gcode.scanner import SEEN
from lib.gcode.state import State
from lib.joints import JOINT_NAMES, WRIST, Z, is_absent
from lib.motion.moves import SLIVER, Arc, Dwell, Line
from lib.overlay import rarely
from lib.points import as_floats
from lib.portable import TYPE_CHECKING, const
from lib.refusal import Refusal

if TYPE_CHECKING:
    from typing import Any

    from lib.hints import Point, Settings

_Z_WORD = const(1 << LETTER_Z)
_C_WORDS = const(1 << LETTER_A | 1 << LETTER_C)
_LIFTED = const(1000000)  # how far above the threshold a pen is taken to be, until a Z word


class AbsentAxes:
    """It holds settings only: all that changes is in the `State`."""

    def __init__(self, settings: "Settings") -> None:
        pen, (low, high) = settings["pen"], settings["tool"]["pen_pulse"]
        self.lacks_z = is_absent(settings["z"])
        self.lacks_wrist = is_absent(settings["wrist"])
        self.words = _Z_WORD * self.lacks_z | _C_WORDS * self.lacks_wrist
        self.has_pen: bool = settings["z"]["drive"] == "pen"
        self.by_spindle: bool = self.has_pen and pen["follows"] == "spindle"
        self.up: int = round(low + (high - low) * pen["up"] / 180)  # microseconds
        self.down: int = round(low + (high - low) * pen["down"] / 180)
        self.threshold: int = round(pen["threshold"] * 1e6)
        self.full_scale: float = pen["full_scale"]
        self.settle_time: float = pen["settle_time"]

    def flat(self, point: "Point") -> "list[int]":
        """A place in machine coordinates, with the absent axes at 0."""
        x, y, z, c = point[:4]
        return [x, y, 0 if self.lacks_z else z, 0 if self.lacks_wrist else c]

    def pin_origin(self, state: State, origin: "list[int]") -> None:
        """The part of `State.reframe` that keeps offsets away from the absent axes."""
        state.machine = self.flat(state.machine)
        if self.lacks_z:
            origin[Z] = -self._height(state)
        if self.lacks_wrist:
            origin[WRIST] = 0

    def _height(self, state: State) -> int:
        if state.level is not None:
            return state.level
        return self.threshold + _LIFTED if self.has_pen else 0

    # Moves.

    def go_flat(
        self, state: State, move: Line, machine: "Point", programmed: "Point"
    ) -> "tuple[Any, ...]":
        """As `State.go`, for a line that names an absent axis."""
        self._check(state, programmed)
        was, machine = self._height(state), self.flat(machine)
        start, end = state.pose(), as_floats(machine)
        terms = (start, end, move.feed, move.conditions, move.line)
        if isinstance(move, Arc):
            move = Arc(*terms, move.plane, move.to_centre, move.sweep)
        else:
            move = Line(*terms)
        moves: list[Any] = list(State.go_checked(state, move, machine, programmed))
        stop = self._take_height(state, programmed)
        if stop and moves:
            # A rapid draws nothing. A feed move draws the part of it that is below the threshold.
            lowers = state.conditions.pen == self.down
            share = float(lowers)
            if move.feed and was != programmed[Z]:
                share = min(max((self.threshold - was) / (programmed[Z] - was), 0.0), 1.0)
            moves = _split(move, share, stop)
        return tuple(moves or stop)

    @rarely
    def around_joint_move(
        self, state: State, programmed: "Point", moves: "list[Any]"
    ) -> "list[Any]":
        """For a joint move to `programmed`: the pen rises before it, or comes down after it."""
        self._check(state, programmed)
        stop = self._take_height(state, programmed)
        if state.conditions.pen == self.down:
            return moves + stop
        for move in moves:
            move.conditions = state.conditions
        return stop + moves

    def _check(self, state: State, programmed: "Point") -> None:
        if self.lacks_wrist and programmed[WRIST]:
            raise lacks(WRIST, "C follows the forearm; take the C or A words out")
        if self.lacks_z and not self.has_pen and programmed[Z] != self._height(state):
            # A program may name one height, and keep to it.
            if state.level is not None or state.relative or not state.held_tool:
                raise lacks(Z, 'take the Z words out, or set z.drive = "pen"')

    def _take_height(self, state: State, programmed: "Point") -> "list[Dwell]":
        """Takes the Z of a move. Gives the stop in which the pen follows it, if it must."""
        if not (self.lacks_z and state.block.words[SEEN] & _Z_WORD):
            return []
        state.level = height = programmed[Z]
        state.origin = [state.origin[0], state.origin[1], -height, state.origin[WRIST]]
        if not self.has_pen or self.by_spindle:
            return []
        return self._move_pen(state, self.down if height <= self.threshold else self.up)

    @rarely
    def from_machine(self, state: State, machine: "Point") -> "Point":
        """For the end of a G53 move. Machine Z0 is the top: the pen is down only below it."""
        if not (self.lacks_z and state.block.words[SEEN] & _Z_WORD):
            return machine
        if not self.has_pen:
            if machine[Z]:
                raise lacks(Z, "its machine Z is always 0")
            return machine
        height = self.threshold + (machine[Z] or _LIFTED)
        return [machine[0], machine[1], height + state.origin[Z], machine[WRIST]]

    @rarely
    def check_jog(self, machine: "Point") -> None:
        if self.lacks_z and not self.has_pen and machine[Z]:
            raise lacks(Z, "there is nothing to jog")

    @rarely
    def check_joints(self, joints: "Point") -> None:
        for joint, missing in ((Z, self.lacks_z), (WRIST, self.lacks_wrist)):
            if missing and joints[joint]:
                raise lacks(joint, "that joint stays at 0")

    @rarely
    def need_z(self, code: int) -> None:
        if self.lacks_z:
            raise lacks(Z, reasons.spelled(code) + " needs one")

    # The pen.

    @rarely
    def retract(self, state: State) -> "list[Dwell]":
        """Lifts any pen, and forgets the program's Z: as a program starts or ends, and in G28."""
        state.level, state.pen_started = None, False
        state.reframe()
        return self._move_pen(state, self.up) if self.has_pen else []

    @rarely
    def follow_spindle(self, state: State, started: bool) -> "list[Dwell]":
        """M3 S turns the servo on a scale, and M3 alone lowers the pen. M5 lifts it."""
        state.pen_started = started
        pulse = self.down if started else self.up
        if started and (state.speed or state.block.words[SEEN] & 1 << LETTER_S):
            low, high = state.setup.pen_pulse
            pulse = round(low + (high - low) * min(state.speed / self.full_scale, 1.0))
        return self._move_pen(state, pulse)

    def _move_pen(self, state: State, pulse: int) -> "list[Dwell]":
        if pulse == state.conditions.pen:
            return []
        state.conditions = state.conditions.but(pen=pulse)
        return [Dwell(self.settle_time, state.conditions, state.number)]


def _split(move: Line, share: float, stop: "list[Dwell]") -> "list[Any]":
    """`move`, with `stop` after that share of it."""
    if (1.0 - share) * move.length < SLIVER:
        return [move, stop[0]]
    parts: list[Any] = cut(move, share) if share * move.length > SLIVER else [move]
    parts[-1].conditions = move.conditions.but(pen=stop[0].conditions.pen)
    return parts[:-1] + stop + parts[-1:]


@rarely
def lacks(joint: int, advice: str) -> Refusal:
    return Refusal(errors.UNSUPPORTED, f"this arm has no {JOINT_NAMES[joint]}; {advice}")
