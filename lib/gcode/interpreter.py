"""Runs lines of G-code: each gives a list of actions, or a `Refusal` and no change of state.

An action is a `Line`, `Arc`, `JointMove` or `Dwell` for the planner, or one of
lib/gcode/actions.py. Plain G0 to G3 lines take a short way through this file; all others go
through lib/gcode/general.py. The short way calls methods through their class, because MicroPython
first searches all of an instance's attributes for `self.method`, which takes 25 us on an RP2040.
"""

from lib.gcode import general
from lib.gcode.arcs import arc_to
from lib.gcode.block import bits, refusal
from lib.gcode.scanner import CODES, COUNT, TEXT_START
from lib.gcode.state import AXES, SLOWEST, State
from lib.motion.moves import RAPID
from lib.portable import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Iterable
    from typing import Any

    from lib.hints import Joints, Settings
    from lib.motion.moves import Line

# Letters, counted from A.
_F = const(5)
_N = const(13)
_LAST_NUMBER = const(99999999)
_STRAIGHT = bits(b"XYZACF")
# The words that a plain line of each motion code may have.
_PLAIN = {0: _STRAIGHT, 10: _STRAIGHT, 20: bits(b"XYZACFIJK"), 30: bits(b"XYZACFIJK")}


class Interpreter(State):
    """Call `set_position` before the first move.

    Useful attributes: `origin` (the work offset, in millionths), `machine`, `conditions`, `speed`
    and `located`. `snapshot` and `restore` serve a check mode.
    """

    def __init__(self, settings: "Settings", arm: "Any", envelope: "Any") -> None:
        super().__init__(settings, arm, envelope)
        self.frames = self.extra("stored").defaults(settings)
        self.mapped = self.extra("stored").mapped_codes(settings) if settings["mcodes"] else {}
        self.reset()

    def execute(self, line: bytes, number: int = 0) -> "Iterable[Any]":
        """The actions of one line, which has no line end. They carry its N word, or `number`.

        The state is that after the line at once. A canned cycle makes its moves as they are
        asked for, so do not turn the result into a list on a board.
        """
        self.block.read(line)
        motion = Interpreter._plain_motion(self, number)
        if motion < 0:
            return self._run_whole()
        feed = State.take_feed(self) if self.block.left & 1 << _F else self.feed
        moves = Interpreter.travel(self, motion, feed)
        self.feed = feed
        if motion != self.motion:
            self.set_motion(motion)
        return moves

    def _plain_motion(self, number: int) -> int:
        """Takes the N word. Gives the motion code of a plain line, and -1 for any other."""
        block = self.block
        words = block.words
        if block.left & 1 << _N:
            block.left ^= 1 << _N
            number = words[2 * _N]
            if number < 0 or number > _LAST_NUMBER or words[2 * _N + 1]:
                raise refusal("line_number")
        self.number = number
        if words[COUNT] > 1 or self.inverse_time or (words[TEXT_START] and block.has_message()):
            return -1
        motion = words[CODES] if words[COUNT] else self.motion
        return motion if block.left & AXES and not block.left & ~_PLAIN.get(motion, 0) else -1

    def _run_whole(self) -> "Iterable[Any]":
        before = self.snapshot()
        try:
            return general.run(self)
        except Exception:
            self.restore(before)
            raise

    def travel(self, motion: int, feed: float) -> "Iterable[Line]":
        """Takes the words of a G0 to G3 move and makes it. In G93, `feed` is moves a second."""
        programmed = State.target(self, self.programmed, self.relative)
        machine = State.to_machine(self, programmed)
        if not motion:
            return State.go(self, State.line_to(self, machine, RAPID), machine, programmed)
        if motion == 10:
            move = State.line_to(self, machine, feed)
        else:
            move = arc_to(self, motion, programmed, machine, feed)
        if not feed:
            raise refusal("no_feed", motion, self.inverse_time)
        if self.inverse_time:
            move.feed = max(SLOWEST, feed * (move.xyz_length or move.length))
        moves: Iterable[Line]
        if self.turn and move.curvature and self.plane != 170:
            moves = self.extra("chords").go(self, move, machine, programmed)
        else:
            moves = State.go(self, move, machine, programmed)
        if self.held_tool < 0:
            self.held_tool = 0
        return moves

    def set_motion(self, motion: int) -> None:
        self.motion = motion
        if motion < 730:  # no canned cycle
            self.cycle = None
            self.plain_motion = 10 if motion == 10 else 0

    def jog(self, line: bytes) -> "Iterable[Any]":
        """The move for what follows `$J=`. Only the position changes."""
        moves: Iterable[Any] = self.extra("jog").tool(self, line)
        return moves

    def jog_joints(self, line: bytes) -> "Iterable[Any]":
        """The `JointMove` for what follows `$JJ=`.

        While `located` is False it must be relative, is held to the homing speeds, and is not
        checked against the joints' travel.
        """
        moves: Iterable[Any] = self.extra("jog").joints(self, line)
        return moves

    def probed(self, joints: "Joints", tripped: "Joints | None") -> str:
        """Ends a `Probe`: the arm rests at `joints`, and the input changed at `tripped`.

        Gives the `[PRB:...]` line.
        """
        self.set_position(joints)
        self.last_probe = (self.arm.forward(tripped or joints), tripped is not None)
        return self.report("probe")[0]

    def report(self, what: str) -> "list[str]":
        """Reply lines: "modes" for `$G`, "offsets" for `$#`, "position" for M114, "probe"."""
        lines: list[str] = getattr(self.extra("reports"), what)(self)
        return lines

    def stored_offsets(self) -> bytes:
        """G54 to G59, G28 and G30 as a record with a version and a checksum."""
        record: bytes = self.extra("stored").pack(self)
        return record

    def load_offsets(self, record: "bytes | None") -> bool:
        """Takes a record of `stored_offsets`, or None for the machine file's values (`$RST=#`).

        False if the record is damaged; the machine file's values then hold.
        """
        stored = self.extra("stored")
        frames = stored.unpack(self.settings, record) if record else None
        self.frames = frames or stored.defaults(self.settings)
        self.reframe()
        return record is None or frames is not None
