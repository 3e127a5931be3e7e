"""Takes moves, and feeds the ring: merge, join, sample, then solve a batch at a time."""

from math import sqrt

from lib.kinematics.envelope import Envelope
from lib.motion import lookahead
from lib.motion.corners import Fillet, Leg, distance, join, mix
from lib.motion.knots import Knots
from lib.motion.limits import Limits
from lib.motion.merging import Merger
from lib.motion.moves import Dwell, JointMove, Line
from lib.motion.ring import RING_FEED, RING_RAPID, Ring
from lib.motion.spacing import Spacing
from lib.points import as_floats
from lib.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from lib.hints import Joints, Point, Pose, Settings
    from lib.kinematics.arm import Arm
    from lib.motion.moves import Conditions

# A fillet within this many mm of its checked legs needs no check of its own.
_UNCHECKED_BLEND = 0.05
_FINEST_CUT = 0.01  # mm of a fillet's reach for each of its segments


def _path_feed(move: Line) -> float:
    """F is along XYZ, but the path's length counts C too."""
    return move.feed * move.length / move.xyz_length if move.xyz_length > 1e-6 else move.feed


def _slower_feed(first: Line, second: Line) -> float:
    one, other = _path_feed(first), _path_feed(second)
    return min(one or other, other or one)


def _feed_in_fillet(first: Line, second: Line, entry: "Pose", leaving: "Pose") -> float:
    """For a segment between those directions, where C's share of the path changes."""
    feed = min(first.feed or second.feed, second.feed or first.feed)
    if min(first.xyz_length, second.xyz_length) <= 1e-6:
        return feed
    of_c = min(entry[3] ** 2, leaving[3] ** 2) if entry[3] * leaving[3] > 0.0 else 0.0
    return feed / sqrt(max(1.0 - of_c, 1e-6))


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
        self._spacing = Spacing(self._limits, arm)
        self._knots = Knots(settings, self._limits, arm, ring)
        self._knots.heartbeat = heartbeat
        self._envelope = Envelope(settings, arm)
        self.reset((0.0, 0.0, 0.0, 0.0))

    def reset(self, joints: "Joints") -> None:
        """Forgets everything. The ring must be finished or discarded, and the arm at `joints`."""
        self._job: "Iterator[None] | None" = None
        self._older: "Leg | None" = None
        self._merger.open = False
        self._flushing = False
        # Where the older leg has been sampled to: mm along it, the point and the direction.
        self._done = 0.0
        self._point: "Pose" = joints
        self._direction: "Pose" = joints
        self._lead = (0.0, 0.0)  # mm more, and their feed, that belong to the corner before
        self._spacing.forget()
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
                self._job = self._come_to_rest(self._merger.close())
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
        return self._advance(ended) if ended else None

    def _change_batch(
        self, last: "Leg | None", line: int, conditions: "Conditions"
    ) -> "Iterator[None]":
        yield from self._come_to_rest(last)
        yield from self._begin_batch(conditions.side, line, conditions)

    def _take_dwell(self, dwell: Dwell) -> "Iterator[None]":
        yield from self._finish_legs(self._merger.close())
        yield
        self._knots.stop(dwell.seconds, dwell.line, dwell.conditions)

    def _take_joint_move(self, move: JointMove) -> "Iterator[None]":
        yield from self._come_to_rest(self._merger.close())
        knots = self._knots
        yield from self._begin_batch(0, move.line, move.conditions)
        self._spacing.forget()
        start = knots.joints()
        length = distance(move.end, start)
        if length > 1e-5:
            span = mix(move.end, 1.0, start, -1.0)
            direction = mix(span, 1.0 / length, span, 0.0)
            count = int(max(abs(a) / b for a, b in zip(span, self._limits.step))) + 1
            knots.set_out(start, direction)
            for index in range(1, count + 1):
                yield
                point = mix(start, 1.0, span, index / count) if index < count else move.end
                knots.add(point, direction, move.feed, move.line, move.conditions)
        yield
        knots.stop(0.0, move.line, move.conditions)

    def _begin_batch(self, side: int, line: int, conditions: "Conditions") -> "Iterator[None]":
        knots = self._knots
        if conditions.payload != knots.payload:
            yield  # the tick changes its gains in a short dwell, when it has little else to do
            knots.stop(3.0 / self._limits.rate, line, conditions)
        if knots.count:
            knots.publish()
        knots.side = side
        knots.payload = conditions.payload

    def _come_to_rest(self, last: "Leg | None") -> "Iterator[None]":
        if last:
            yield from self._finish_legs(last)
            yield
            self._knots.stop(0.0, last.move.line, last.move.conditions)

    def _finish_legs(self, last: "Leg | None") -> "Iterator[None]":
        if last:
            yield from self._advance(last)
            yield from self._run_to(last.move, last.move.length, last.move.end, last.exit, 0.0)
            self._older = None

    def _advance(self, newer: Leg) -> "Iterator[None]":
        """Samples the older leg and its corner with the newer, which then becomes the older."""
        older, second = self._older, newer.move
        self._older = newer
        if older:
            first = older.move
            through, reach = join(older, newer, self._limits)
            if through:
                if self._is_one_step(first, second):
                    yield
                    self._knots.add(
                        first.end, through, _path_feed(first), first.line, first.conditions
                    )
                    self._point, self._direction, self._done = first.end, through, 0.0
                else:
                    yield from self._pass_through(first, second, through)
                return
            if reach:
                fillet = Fillet(first, second, reach)
                if fillet.length and self._may_cut(fillet, reach, first.conditions):
                    yield from self._cut_corner(first, second, reach, fillet)
                    return
            yield from self._run_to(first, first.length, first.end, older.exit, 0.0)
            yield
            self._knots.stop(0.0, first.line, first.conditions)
        self._done = 0.0
        self._lead = (0.0, 0.0)
        self._point, self._direction = second.start, newer.entry
        self._knots.set_out(second.start, newer.entry)

    def _is_one_step(self, first: Line, second: Line) -> bool:
        """Whether `first` is one of many short lines, which need only a knot each."""
        if first.curvature or second.curvature or self._lead[0] or first.feed != second.feed:
            return False
        return self._spacing.one_step(first.start, first.length)

    def _pass_through(self, first: Line, second: Line, direction: "Pose") -> "Iterator[None]":
        lead = self._lead_for(first, second, abs(first.curvature - second.curvature))
        yield from self._run_to(first, first.length, first.end, direction, lead[0], lead[1])
        self._done = 0.0
        self._lead = lead

    def _cut_corner(
        self, first: Line, second: Line, reach: float, fillet: Fillet
    ) -> "Iterator[None]":
        lead = self._lead_for(first, second, fillet.turn / fillet.length)
        until = first.length - reach
        # A sliver between two fillets would be a segment too short to pass at speed.
        if until - self._done > 0.1 * reach:
            point, direction = first.knot(until / first.length)
            yield from self._run_to(first, until, point, direction, lead[0], lead[1])
        spacing = self._spacing
        stride = spacing.stride(self._point, self._direction, 0.0)
        stride = min(stride, spacing.stride(fillet.end, fillet.exit, 0.0))
        for_turn = min(self._segments_for_turn(fillet, reach), reach / _FINEST_CUT)
        count = int(max(fillet.length / stride, for_turn)) + 1
        feed, heading = _slower_feed(first, second), self._direction
        turning = feed and (first.span[3] or second.span[3])
        for index in range(1, count + 1):
            yield
            knot = fillet.knot(index / count) if index < count else (fillet.end, fillet.exit)
            move = first if 2 * index <= count else second
            if turning:
                feed = _feed_in_fillet(first, second, heading, knot[1])
                heading = knot[1]
            self._knots.add(knot[0], knot[1], feed, move.line, move.conditions)
        self._point, self._direction = fillet.end, fillet.exit
        self._done = reach
        self._lead = lead

    def _segments_for_turn(self, fillet: Fillet, reach: float) -> float:
        """Small fillets may turn more in a segment: their errors are small with them."""
        return fillet.turn / (self._spacing.turn() * (1.0 if reach > 1.0 else 2.0))

    def _may_cut(self, fillet: Fillet, reach: float, conditions: "Conditions") -> bool:
        """Whether the joints can follow the fillet, and it stays in the envelope as its legs do."""
        # Near full stretch or fold a tiny fillet is not tiny for the joints, and needs every knot.
        self._spacing.stride(fillet.end, fillet.exit, 0.0)
        if self._spacing.may_graze and self._segments_for_turn(fillet, reach) > reach / _FINEST_CUT:
            return False
        if conditions.blend <= _UNCHECKED_BLEND:
            return True
        count = min(int(fillet.length / 2.0) + 2, 16)
        shoulder = self._knots.joints()[0]
        return all(
            self._envelope.allows(fillet.knot(index / count)[0], conditions.side, shoulder)
            for index in range(1, count)
        )

    def _lead_for(self, first: Line, second: Line, curvature: float) -> "tuple[float, float]":
        """The mm either side of a corner that smoothing mixes with it, and the feed for them.

        They get segments of their own, so that only they are slowed with the corner.
        """
        limits = self._limits
        if limits.window < 4 or not (curvature or first.feed != second.feed):
            return 0.0, 0.0
        feed = _slower_feed(first, second)
        speed = sqrt(limits.cornering / curvature) if curvature else 1e9
        if feed and feed < 0.3 * speed and first.feed == second.feed:
            return 0.0, 0.0
        return 0.5 * limits.smoothing * min(speed, feed or speed), feed

    def _run_to(
        self,
        move: Line,
        until: float,
        end: "Pose",
        direction: "Pose",
        lead: float,
        lead_feed: float = 0.0,
    ) -> "Iterator[None]":
        """Samples `move` up to `until` mm along it, the last `lead` mm at `lead_feed`."""
        spacing, knots = self._spacing, self._knots
        path_feed = _path_feed(move)
        lead_end = self._done + self._lead[0]
        lead_start = until - lead
        while True:
            done = self._done
            feed, goal = path_feed, until
            if lead_start <= done:
                feed = lead_feed
            elif lead and lead_start - done > 0.5 * lead:
                goal = lead_start
            elif lead:
                feed = lead_feed
            if done < lead_end:
                feed = min(feed or self._lead[1], self._lead[1] or feed)
                if goal - lead_end > 0.5 * self._lead[0]:
                    goal = lead_end
            stride = spacing.stride(self._point, self._direction, move.curvature)
            while True:
                # Even steps, so that the last is no sliver.
                steps = int((goal - done) / stride) + 1
                stride = (goal - done) / steps or 1.0
                if stride < 0.01 or not spacing.may_graze:
                    break
                if not spacing.too_far(move.point((done + stride) / move.length)):
                    break
                stride *= 0.51
            for left in range(steps - 1, max(steps - 2 - int(spacing.steady / stride), -1), -1):
                self._done = goal - left * stride if left else goal
                if self._done == until:
                    self._point, self._direction = end, direction
                else:
                    self._point, self._direction = move.knot(self._done / move.length)
                yield
                knots.add(self._point, self._direction, feed, move.line, move.conditions)
            if self._point is end:
                return
