"""Collects points of the path until there is a batch to solve, and hands it to the ring."""

from lib.arrays import np
from lib.motion import lookahead
from lib.motion.ring import RING_CLOCK, RING_HEAD, SEG_ACCEL, SEG_LENGTH, SLOTS, Ring
from lib.motion.segments import SegmentWriter
from lib.portable import TYPE_CHECKING, const

if TYPE_CHECKING:
    from lib.hints import Joints, Pose, Settings
    from lib.kinematics.arm import Arm
    from lib.motion.limits import Limits
    from lib.motion.moves import Conditions

BATCH = const(28)
_CLOCK_MASK = const(0x3FFFFFFF)


class Knots:
    """A knot is a point with the path's direction there, and ends one segment.

    Knot 0 repeats the last of the batch before. A batch is all in tool space or all in joint
    space, with one elbow side and one payload.
    """

    def __init__(self, settings: "Settings", limits: "Limits", arm: "Arm", ring: Ring) -> None:
        self._limits = limits
        self._arm = arm
        self._ring = ring
        self._writer = SegmentWriter(settings, limits, ring)
        self._columns = [np.zeros(BATCH + 1) for _ in range(8)]
        self._feeds = np.zeros(BATCH)
        self._stops: "list[tuple[int, int]]" = []  # segment, ticks of dwell
        self._point: "Pose" = (0.0, 0.0, 0.0, 0.0)
        self._entry = 0  # the newest labelled slot
        self._since: "int | None" = None  # when this batch was begun; None if the ring held it up
        self.count = 0
        self.joints: "Joints" = self._point  # at knot 0
        self.side = 0  # 0 in joint space
        self.payload = 0.0

    def reset(self, joints: "Joints") -> None:
        self.joints = joints
        self.count = 0
        self._stops = []
        self._since = None
        self._entry = self._ring.words[RING_HEAD]

    def has_room(self) -> bool:
        if self.count >= self._ring.free:
            self._since = None
            return False
        return self.count < BATCH

    def set_out(self, point: "Pose", direction: "Pose") -> None:
        """The path leaves the last knot, at which the arm is at rest, in a new direction."""
        self._put(point, direction)
        if not self.count:
            self._since = self._ring.words[RING_CLOCK]

    def add(
        self, point: "Pose", direction: "Pose", feed: float, line: int, conditions: "Conditions"
    ) -> None:
        self._feeds[self.count] = feed
        self.count += 1
        self._put(point, direction)
        self._entry = self._ring.after(self._entry)
        self._ring.label(self._entry, line, conditions)

    def stop(self, seconds: float, line: int, conditions: "Conditions") -> None:
        self._stops.append((self.count, min(int(seconds * self._limits.rate + 0.5), _CLOCK_MASK)))
        self.add(self._point, (0.0, 0.0, 1.0, 0.0), 0.0, line, conditions)

    def publish(self) -> None:
        """Solves the batch and lets the tick have it."""
        count, ring = self.count, self._ring
        if count > len(self._stops):
            self._write(count)
        head = ring.words[RING_HEAD]
        for segment, ticks in self._stops:
            entry = ring.after(head, segment + 1)
            ring.words[entry + SEG_LENGTH] = 0
            ring.words[entry + SEG_ACCEL] = ticks
        lookahead.publish(ring.words, count)
        for column in self._columns:
            column[0] = column[count]
        self.count = 0
        self._stops = []

    def _write(self, count: int) -> None:
        columns = [column[: count + 1] for column in self._columns]
        joints, rates = columns[:4], columns[4:]
        if self.side:
            joints, rates = self._arm.solve(joints, rates, self.side, self.joints[0], np)
        stops = [segment for segment, _ in self._stops]
        # The batch starts exactly where the last one ended, and nothing moves during a stop.
        joints = [np.array(joint) for joint in joints]
        for joint, known in zip(joints, self.joints):
            joint[0] = known
            for segment in stops:
                joint[segment + 1] = joint[segment]
        self._writer.write(
            joints, rates, self._feeds[:count], stops, self.payload, self._pace(count, stops)
        )
        self.joints = tuple(float(joint[count]) for joint in joints)

    def _pace(self, count: int, stops: "list[int]") -> float:
        """The least seconds that this batch should last, so that the arm does not outrun its input.

        Running about as fast as the lines came keeps the ring half full and the speed even.
        """
        now = self._ring.words[RING_CLOCK]
        since, self._since = self._since, now
        if since is None or count < BATCH or stops:
            return 0.0
        fill = 1.0 - self._ring.free / SLOTS
        return ((now - since) & _CLOCK_MASK) / (self._limits.rate * (0.7 + 0.8 * fill))

    def _put(self, point: "Pose", direction: "Pose") -> None:
        index = self.count
        x, y, z, c, dx, dy, dz, dc = self._columns
        x[index], y[index], z[index], c[index] = self._point = point
        dx[index], dy[index], dz[index], dc[index] = direction
