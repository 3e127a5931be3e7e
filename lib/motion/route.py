"""Samples legs, and the corners between them, into knots."""

from math import sqrt

from lib.fixed import ONE
from lib.kinematics.envelope import Envelope
from lib.motion.corners import PASSES, Fillet, join, reach_of_cut
from lib.motion.legs import LEG_CHANGES, LEG_ENTRY, LEG_EXIT, LEG_FEED, end_knot
from lib.motion.merging import FEED_BAND
from lib.motion.ring import FASTEST
from lib.motion.spacing import JointSpacing, Spacing
from lib.motion.vectors import DIRECTION, KNOT_WORDS, MM, zeros
from lib.portable import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Iterator

    from lib.hints import Settings
    from lib.kinematics.arm import Arm
    from lib.motion.knots import Knots
    from lib.motion.legs import Leg
    from lib.motion.limits import Limits

_UNCHECKED_BLEND = const(MM // 20)  # a fillet this near its checked legs needs no check of its own
_FINEST_CUT = const(MM // 100)  # of a fillet's reach for each of its segments


def _slower(feed: int, other: int) -> int:
    """0 is a rapid."""
    return min(feed or other, other or feed)


class Route:
    """The last leg is held back, since the next decides how it ends. Work yields before a knot.

    A *lead* is the stretch either side of a corner that smoothing mixes with it. It gets segments
    of its own, so that only it is slowed with the corner.
    """

    def __init__(self, settings: "Settings", limits: "Limits", arm: "Arm", knots: "Knots") -> None:
        self._limits = limits
        self._arm = arm
        self._knots = knots
        self._for_tool = Spacing(settings, limits, arm)
        self._for_joints = JointSpacing(limits)
        self._spacing: Spacing | JointSpacing = self._for_tool
        self._envelope = Envelope(settings, arm)
        self._fillet = Fillet()
        self._knot = zeros(KNOT_WORDS)  # the last one
        self._goal = zeros(KNOT_WORDS)  # where the run that is being sampled ends
        # From a speed >> 10 to the distance covered in half a smoothing window.
        self._lead_scale = int(512.0 * MM * limits.smoothing / limits.scale)
        self.reset()

    def reset(self) -> None:
        self._older: "Leg | None" = None
        self._done = 0  # how far along that leg the last knot is
        self._lead = self._lead_feed = 0  # how much more belongs to the corner before

    def come_to_rest(self, last: "Leg | None") -> "Iterator[None]":
        if last:
            yield from self.finish(last)
            yield
            self._knots.stop(0.0, last.words)

    def finish(self, last: "Leg | None") -> "Iterator[None]":
        if last:
            yield from self.advance(last)
            yield from self.run_out()

    def run_out(self) -> "Iterator[None]":
        """Samples the leg that is held back, if there is one, to its very end."""
        last, self._older = self._older, None
        if last:
            end_knot(last.words, self._goal)
            yield from self._run_to(last, last.length, 0, 0)

    def advance(self, newer: "Leg") -> "Iterator[None]":
        """Samples the older leg and its corner with the newer, which then becomes the older."""
        older = self._older
        self._older = newer
        if not older:
            return self._set_out(None, newer)
        turn = join(older.words, newer.words, self._goal)
        if turn == PASSES:
            lead = 0
            if older.feed != newer.feed or older.curvature or newer.curvature:
                lead = self._lead_for(older, newer, abs(older.curvature - newer.curvature))
            return self._run_to(older, older.length, lead, _slower(older.feed, newer.feed))
        reach = reach_of_cut(older, newer, turn / ONE)
        if reach:
            self._fillet.cut(older, newer, reach)
            if self._fillet.length and self._may_cut(older, reach):
                return self._cut_corner(older, newer, reach)
        return self._set_out(older, newer)

    def _set_out(self, older: "Leg | None", newer: "Leg") -> "Iterator[None]":
        """Stops at the older leg's end, if there is one, and starts on the newer from rest."""
        if older:
            end_knot(older.words, self._goal)
            yield from self._run_to(older, older.length, 0, 0)
            yield
            self._knots.stop(0.0, older.words)
        self._spacing = self._for_tool if self._knots.side else self._for_joints
        self._done = self._lead = 0
        newer.locate(0, self._knot)
        self._knots.set_out(self._knot)

    def _cut_corner(self, first: "Leg", second: "Leg", reach: int) -> "Iterator[None]":
        fillet, spacing = self._fillet, self._spacing
        lead = self._lead_for(first, second, fillet.turn * MM / fillet.length)
        feed = _slower(first.feed, second.feed)
        until = first.length - reach
        # A sliver between two fillets would be a segment too short to pass at speed.
        if until - self._done > reach // 10:
            first.locate(until, self._goal)
            yield from self._run_to(first, until, lead, feed)
        self._lead, self._lead_feed, self._done = lead, feed, reach
        knot = self._knot
        stride = min(spacing.stride(knot, 0.0), spacing.stride(fillet.end, 0.0))
        for_turn = min(int(self._segments_for_turn(reach)), reach // _FINEST_CUT)
        count = max(fillet.length // stride, for_turn) + 1
        turning = feed and (first.words[LEG_EXIT + 3] or second.words[LEG_ENTRY + 3])
        end = -reach  # from the corner
        for index in range(1, count + 1):
            yield
            of_c = knot[DIRECTION + 3]
            fillet.locate(index, count, knot)
            if turning and self._knots.side:
                feed = _feed_in_fillet(first, second, of_c, knot[DIRECTION + 3])
            leg = first if 2 * index <= count or first.words[LEG_CHANGES] else second
            start = end
            end += (reach - end) // (count + 1 - index)
            self._knots.add(knot, leg.words, feed)
            self._knots.take_changes(first.words, first.length + start, first.length + end)
            if end > 0:
                self._knots.take_changes(second.words, start, end)

    def _segments_for_turn(self, reach: int) -> float:
        """Small fillets may turn more in a segment: their errors are small with them."""
        return self._fillet.turn / (self._spacing.turn() * (1.0 if reach > MM else 2.0))

    def _may_cut(self, first: "Leg", reach: int) -> bool:
        """Whether the joints can follow the fillet, and it stays in the envelope as its legs do."""
        # Near full stretch or fold a tiny fillet is not tiny for the joints, and needs every knot.
        self._spacing.stride(self._fillet.end, 0.0)
        if self._spacing.may_graze and self._segments_for_turn(reach) > reach / _FINEST_CUT:
            return False
        return first.conditions.blend * MM <= _UNCHECKED_BLEND or self._fillet_is_allowed()

    def _fillet_is_allowed(self) -> bool:
        count = min(self._fillet.length // (2 * MM) + 2, 16)
        side, shoulder, knot = self._knots.side, self._knots.joints()[0], self._goal
        for index in range(1, count):
            self._fillet.locate(index, count, knot)
            place = tuple([knot[axis] / MM for axis in range(4)])
            if side:
                allowed = self._envelope.allows(place, side, shoulder)
            else:
                pose = self._arm.forward(place)
                allowed = self._envelope.allows(pose, 1 if place[1] > 0 else -1, place[0])
            if not allowed:
                return False
        return True

    def _lead_for(self, first: "Leg", second: "Leg", curvature: float) -> int:
        """For a corner at which the feed changes, or the curvature by so much."""
        limits = self._limits
        if limits.window < 4:
            return 0
        same_feed = (
            abs(first.words[LEG_FEED] - second.words[LEG_FEED]) <= second.feed >> FEED_BAND - 1
        )
        speed = _slower(first.feed, second.feed)
        if curvature:
            most = int(min(sqrt(limits.cornering / curvature) * limits.scale, FASTEST))
            if same_feed and 0 < speed < 0.3 * most:
                return 0
            speed = _slower(speed, most)
        elif same_feed:
            return 0
        return (speed >> 10) * self._lead_scale

    def _run_to(self, leg: "Leg", until: int, lead: int, lead_feed: int) -> "Iterator[None]":
        """Samples the leg up to the goal, `until` along it; the last `lead` at `lead_feed`."""
        spacing, knots, done = self._spacing, self._knots, self._done
        lead_end = done + self._lead
        while True:
            feed, goal = leg.feed, until
            if lead:
                if until - lead - done > lead >> 1:
                    goal = until - lead
                else:
                    feed = lead_feed
            if lead_end - done > self._lead >> 2:  # less would be a sliver
                feed = _slower(feed, self._lead_feed)
                if goal - lead_end > self._lead >> 1:
                    goal = lead_end
            stride = spacing.stride(self._knot, leg.curvature)
            while True:
                stride = (goal - done) // ((goal - done) // stride + 1)  # even, with no sliver
                knot = self._goal
                if done + stride != until:
                    knot = self._knot
                    leg.locate(done + stride, knot)
                if stride < _FINEST_CUT or not (spacing.may_graze and spacing.too_far(knot)):
                    break
                stride = (stride >> 1) + (stride >> 6)
            yield
            knots.add(knot, leg.words, feed)
            knots.take_changes(leg.words, done, done + stride)
            done += stride
            if done == until:
                break
        self._goal, self._knot = self._knot, knot
        self._done, self._lead, self._lead_feed = 0, lead, lead_feed


def _feed_in_fillet(first: "Leg", second: "Leg", entry: int, leaving: int) -> int:
    """For a segment in which C's share of the path goes from `entry` to `leaving`."""
    feed = _slower(first.words[LEG_FEED], second.words[LEG_FEED])
    if ONE - max(abs(first.words[LEG_EXIT + 3]), abs(second.words[LEG_ENTRY + 3])) < 64:  # C alone
        return feed
    of_c = min(abs(entry), abs(leaving)) / ONE if entry ^ leaving >= 0 else 0.0
    return int(min(feed / sqrt(max(1.0 - of_c * of_c, 1e-6)), FASTEST))
