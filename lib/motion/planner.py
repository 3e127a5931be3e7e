"""Takes moves, and feeds the ring: merge, join, sample, then solve a batch at a time."""

from lib.motion import lookahead
from lib.motion.knots import Knots
from lib.motion.limits import Limits
from lib.motion.merging import Merger
from lib.motion.moves import Dwell, JointMove, Line
from lib.motion.ring import RING_FEED, RING_RAPID, Ring
from lib.motion.route import Route
from lib.points import as_floats
from lib.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from lib.hints import Joints, Point, Settings
    from lib.kinematics.arm import Arm
    from lib.motion.corners import Leg
    from lib.motion.moves import Conditions


class Planner:
    """Two legs are held back: the newer may still grow, and decides how the older one ends.

    The work for one call of `add` is a generator that yields before each knot, and is run for as
    long as the batch and the ring have room.
    """

    def __init__(
        self,
        settings: "Settings",
        arm: "Arm",
        ring: Ring,
        heartbeat: "Callable[[], None] | None" = None,
    ) -> None:
        """`heartbeat` is called within a batch, which takes a board without ulab 0.1 s."""
        self._ring = ring
        self._limits = Limits(settings)
        self._merger = Merger(self._limits.tolerance)
        self._knots = Knots(settings, self._limits, arm, ring)
        self._knots.heartbeat = heartbeat
        self._route = Route(settings, self._limits, arm, self._knots)
        self.reset((0.0, 0.0, 0.0, 0.0))

    def reset(self, joints: "Joints") -> None:
        """Forgets everything. The ring must be finished or discarded, and the arm at `joints`."""
        self._job: "Iterator[None] | None" = None
        self._merger.open = False
        self._flushing = False
        self._route.reset()
        self._ring.start_from(joints)
        self._knots.reset()

    @property
    def ready(self) -> bool:
        return self._job is None

    @property
    def idle(self) -> bool:
        return not (self._job or self._merger.open or self._knots.count) and self._ring.finished

    @property
    def free(self) -> int:
        return self._ring.free - self._knots.count if self._job is None else 0

    def set_overrides(self, feed_percent: int, rapid_percent: int, paced: bool = True) -> None:
        """If `paced`, the arm is slowed to the rate at which its moves come. Jogs must not be."""
        self._knots.paced = paced
        words = self._ring.words
        words[RING_FEED] = feed_percent * 1024 // 100
        words[RING_RAPID] = rapid_percent * 1024 // 100
        lookahead.publish(words, 0)

    def add(self, action: "Line | JointMove | Dwell") -> None:
        """Takes a move that the envelope has passed, or a dwell. Only while `ready`."""
        if self._job:
            raise RuntimeError("the planner is not ready")
        self._flushing = False
        if isinstance(action, Line):
            if not action.length or self._merger.grow_by(action):
                return
            ended = self._merger.close()
            self._merger.begin_with(action)
            self._job = self._turn_to_newest(ended)
        elif isinstance(action, JointMove):
            self._job = self._take_joint_move(action)
        else:
            self._job = self._take_dwell(action)
        self._sample()

    def offer(
        self, start: "Point", end: "Point", feed: float, conditions: "Conditions", line: int
    ) -> bool:
        """As `add` for a straight line, at a fraction of the cost. False if it needs `add`."""
        merger = self._merger
        if self._job or not merger.measure(start, end):
            return False
        if self._flushing:  # on a board, storing takes long in a class with properties
            self._flushing = False
        if not merger.grow(end, feed, conditions):
            ended = merger.close()
            merger.begin(as_floats(start), end, feed, conditions, line)
            self._job = self._turn_to_newest(ended)
            self._sample()
        return True

    def flush(self) -> None:
        """Nothing more is coming for now: the path so far ends at rest."""
        self._flushing = True

    def work(self) -> bool:
        """Does one bounded piece of planning, if there is any to do and room for it."""
        knots = self._knots
        if self._job and self._sample():
            return True
        if self._flushing and not self._job:
            if self._merger.open:
                self._job = self._route.come_to_rest(self._merger.close())
                return True
            self._flushing = False
        elif not knots.due():
            return False
        if knots.count:
            knots.publish()
            return True
        return False

    def _sample(self) -> bool:
        job, knots = self._job, self._knots
        if job is None or not (knots.room or knots.look_for_room()):
            return False
        for _ in job:
            if not (knots.room or knots.look_for_room()):
                return True
        self._job = None
        return True

    def _turn_to_newest(self, ended: "Leg | None") -> "Iterator[None] | None":
        """The work, if any, for a leg that has `ended` because the merger began another."""
        conditions = self._merger.conditions
        if conditions.side != self._knots.side or conditions.payload != self._knots.payload:
            return self._change_batch(ended, self._merger.line, conditions)
        return self._route.advance(ended) if ended else None

    def _change_batch(
        self, last: "Leg | None", line: int, conditions: "Conditions"
    ) -> "Iterator[None]":
        yield from self._route.come_to_rest(last)
        yield from self._begin_batch(conditions.side, line, conditions)

    def _take_dwell(self, dwell: Dwell) -> "Iterator[None]":
        yield from self._route.finish(self._merger.close())
        yield
        self._knots.stop(dwell.seconds, dwell.line, dwell.conditions)

    def _take_joint_move(self, move: JointMove) -> "Iterator[None]":
        yield from self._route.come_to_rest(self._merger.close())
        yield from self._begin_batch(0, move.line, move.conditions)
        yield from self._route.move_joints(move)

    def _begin_batch(self, side: int, line: int, conditions: "Conditions") -> "Iterator[None]":
        knots = self._knots
        if conditions.payload != knots.payload:
            yield  # the tick changes its gains in a short dwell, when it has little else to do
            knots.stop(3.0 / self._limits.rate, line, conditions)
        if knots.count:
            knots.publish()
        knots.side = side
        knots.payload = conditions.payload
