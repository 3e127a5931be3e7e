"""Samples legs, the corners between them, and joint moves into knots."""

from math import sqrt

from lib.kinematics.envelope import Envelope
from lib.motion.corners import Fillet, Leg, distance, join, mix
from lib.motion.spacing import Spacing
from lib.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Iterator

    from lib.hints import Pose, Settings
    from lib.kinematics.arm import Arm
    from lib.motion.knots import Knots
    from lib.motion.limits import Limits
    from lib.motion.moves import Conditions, JointMove, Line

# A fillet within this many mm of its checked legs needs no check of its own.
_UNCHECKED_BLEND = 0.05
_FINEST_CUT = 0.01  # mm of a fillet's reach for each of its segments


def _path_feed(move: "Line") -> float:
    """F is along XYZ, but the path's length counts C too."""
    return move.feed * move.length / move.xyz_length if move.xyz_length > 1e-6 else move.feed


def _slower_feed(first: "Line", second: "Line") -> float:
    one, other = _path_feed(first), _path_feed(second)
    return min(one or other, other or one)


def _feed_in_fillet(first: "Line", second: "Line", entry: "Pose", leaving: "Pose") -> float:
    """For a segment between those directions, where C's share of the path changes."""
    feed = min(first.feed or second.feed, second.feed or first.feed)
    if min(first.xyz_length, second.xyz_length) <= 1e-6:
        return feed
    of_c = min(entry[3] ** 2, leaving[3] ** 2) if entry[3] * leaving[3] > 0.0 else 0.0
    return feed / sqrt(max(1.0 - of_c, 1e-6))


class Route:
    """The last leg is held back, since the next decides how it ends. Work yields before a knot."""

    def __init__(self, settings: "Settings", limits: "Limits", arm: "Arm", knots: "Knots") -> None:
        self._limits = limits
        self._knots = knots
        self._spacing = Spacing(limits, arm)
        self._envelope = Envelope(settings, arm)
        self.reset()

    def reset(self) -> None:
        self._older: "Leg | None" = None
        # Where that leg has been sampled to: mm along it, the point and the direction.
        self._done = 0.0
        self._point: "Pose" = ()
        self._direction: "Pose" = ()
        self._lead = (0.0, 0.0)  # mm more, and their feed, that belong to the corner before
        self._spacing.forget()

    def move_joints(self, move: "JointMove") -> "Iterator[None]":
        """From rest to rest, in a batch that is in joint space."""
        knots = self._knots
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

    def come_to_rest(self, last: "Leg | None") -> "Iterator[None]":
        if last:
            yield from self.finish(last)
            yield
            self._knots.stop(0.0, last.move.line, last.move.conditions)

    def finish(self, last: "Leg | None") -> "Iterator[None]":
        if last:
            yield from self.advance(last)
            yield from self._run_to(last.move, last.move.length, last.move.end, last.exit, 0.0)
            self._older = None

    def advance(self, newer: Leg) -> "Iterator[None]":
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

    def _is_one_step(self, first: "Line", second: "Line") -> bool:
        """Whether `first` is one of many short lines, which need only a knot each."""
        if first.curvature or second.curvature or self._lead[0] or first.feed != second.feed:
            return False
        return self._spacing.one_step(first.start, first.length)

    def _pass_through(self, first: "Line", second: "Line", direction: "Pose") -> "Iterator[None]":
        lead = self._lead_for(first, second, abs(first.curvature - second.curvature))
        yield from self._run_to(first, first.length, first.end, direction, lead[0], lead[1])
        self._done = 0.0
        self._lead = lead

    def _cut_corner(
        self, first: "Line", second: "Line", reach: float, fillet: Fillet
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

    def _lead_for(self, first: "Line", second: "Line", curvature: float) -> "tuple[float, float]":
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
        move: "Line",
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
