"""Turns a batch of knots on the joint path into the ring's segments and their limits.

Between two knots each joint q is the cubic that has the knots' positions and unit tangents.
Along it, with path speed v and path acceleration a, a joint's acceleration is q' a + q'' v^2,
and its torque has the same form. Each such limit is one row; the cubic's ends bound it.
"""

from lib.arrays import halfwords, np, words
from lib.joints import UNITS
from lib.kinematics.arm import RADIANS
from lib.kinematics.dynamics import inertias
from lib.motion import ring as layout
from lib.motion.limits import FASTEST, HARDEST, LONGEST, Limits
from lib.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Sequence

    from lib.hints import Settings, Vector
    from lib.motion.ring import Ring
    from lib.motion.tool_limit import ToolLimit

_SHORTEST = 1e-5  # mm; stops have no length, and nothing may divide by zero
# The share of a limit that curvature alone may take. The rest lets a hold start braking.
_BEND_SHARE = 0.98
# A segment's straighter end counts as at least this share of its tighter one's curvature, so that
# a speed that suits both ends suits the middle too.
_EVENNESS = 0.8


def _both_ends(at_knots: "Vector") -> "Vector":
    """The values at all segments' starts, then at all their ends."""
    return np.concatenate((at_knots[:-1], at_knots[1:]))


def _twice(values: "Vector") -> "Vector":
    return np.concatenate((values, values))


def _largest(rows: "Sequence[Vector]") -> "Vector":
    most = abs(rows[0])
    for row in rows[1:]:
        most = np.maximum(most, abs(row))
    return most


def _either_end(values: "Vector", count: int) -> "Vector":
    """For each segment, the greater of the values at its start and its end."""
    return np.maximum(values[:count], values[count:])


class SegmentWriter:
    def __init__(self, settings: "Settings", limits: Limits, ring: "Ring") -> None:
        self._limits = limits
        self._ring = ring
        self._unloaded = inertias(settings, 0.0)
        self._per_kg = [a - b for a, b in zip(inertias(settings, 1.0), self._unloaded)]
        self._tool: "ToolLimit | None" = None
        if limits.tool_acceleration:
            from lib.motion.tool_limit import ToolLimit

            self._tool = ToolLimit(settings, limits)
        ring.allocate(settings, 8 if self._tool else 6, limits.window)

    def write(
        self,
        joints: "Sequence[Vector]",
        rates: "Sequence[Vector]",
        feeds: "Vector",
        stops: "list[int]",
        payload: float,
        least_seconds: float,
    ) -> None:
        """Fills the slots after HEAD, one for each pair of neighbouring knots.

        `rates` are the joints' changes a mm of the programmed path and `feeds` the segments' speeds
        along it, 0 for rapids. The batch is slowed to last `least_seconds`.
        """
        limits = self._limits
        count = len(feeds)
        stretch = np.maximum(np.sqrt(limits.squared_length(rates)), 1e-9)
        tangents = [rate / stretch for rate in rates]
        length, straightness, slopes, bends = self._write_cubics(joints, tangents)
        wanted = _both_ends(stretch) * _twice(feeds * limits.scale)
        self._store_pair(layout.SEG_FEED, np.minimum(wanted, 0.5 * LONGEST), count)

        slowness = abs(tangents[0]) / limits.velocity[0]
        for joint in (1, 2, 3):
            slowness = np.maximum(slowness, abs(tangents[joint]) / limits.velocity[joint])
        limit = _both_ends(limits.scale / np.maximum(slowness, limits.scale / FASTEST))
        if least_seconds:
            limit = np.minimum(limit, sum(length) * limits.scale / least_seconds)

        by_accel, by_speed = self._torque_rows(joints[1], slopes, bends, payload)
        for joint, most in enumerate(limits.acceleration):
            by_accel.append(slopes[joint] / most)
            by_speed.append(bends[joint] / most)
        least_curvature = (limits.scale / FASTEST) ** 2
        if self._tool:
            angles = _both_ends(joints[1]), _both_ends(joints[3])
            jolt = self._tool.add_rows(angles, slopes, bends, stops, by_accel, by_speed)
            least_curvature = np.maximum(jolt, least_curvature)
        self._write_rows(by_accel, by_speed, least_curvature, length, straightness, limit)

    def _write_cubics(
        self, joints: "Sequence[Vector]", tangents: "Sequence[Vector]"
    ) -> "tuple[Vector, Vector, list[Vector], list[Vector]]":
        """Returns the lengths, 1 - turn^2 / 12, and each joint's q' and q'' at both ends."""
        limits, ring = self._limits, self._ring
        chords = [joint[1:] - joint[:-1] for joint in joints]
        ends = [(tangent[:-1], tangent[1:]) for tangent in tangents]
        count = len(chords[0])
        # The arc's length is the chord's times 1 + turn^2 / 24.
        straightness = limits.squared_length([a + b for a, b in ends]) * (1.0 / 12.0) + 2.0 / 3.0
        length = np.maximum(np.sqrt(limits.squared_length(chords) / straightness), _SHORTEST)
        if not max(length) * limits.scale * limits.rate < LONGEST:
            raise ValueError("a move does not start where the arm is")
        slopes, bends = [], []
        to_bend = _twice(2.0 / length)
        to_units = _twice(length * UNITS)
        for joint, (start, end) in enumerate(ends):
            chord = chords[joint] / length
            early, late = start - chord, chord - end
            bulge = np.concatenate((early, late))
            slopes.append(np.concatenate((start, end)))
            bends.append((np.concatenate((late, early)) - bulge - bulge) * to_bend)
            ring.store(layout.SEG_POSITION + joint, words(joints[joint] * UNITS), count, 1)
            self._store_pair(layout.SEG_BULGE + 2 * joint, bulge * to_units, count)
        return length, straightness, slopes, bends

    def _torque_rows(
        self, elbow: "Vector", slopes: "list[Vector]", bends: "list[Vector]", payload: float
    ) -> "tuple[list[Vector], list[Vector]]":
        """The equations of `lib/kinematics/dynamics.py`, over each joint's torque limit."""
        whole, outer, own, k = (
            (unloaded + per_kg * payload) * RADIANS
            for unloaded, per_kg in zip(self._unloaded, self._per_kg)
        )
        angle = elbow * RADIANS
        cosine = _both_ends(np.cos(angle) * k)
        sine = _both_ends(np.sin(angle) * (k * RADIANS))
        shared = cosine + outer
        inner = shared + cosine + (whole - outer)
        s, e = slopes[0], slopes[1]
        shoulder_most, elbow_most = self._limits.torque
        by_accel = [(inner * s + shared * e) / shoulder_most, (shared * s + e * own) / elbow_most]
        by_speed = [
            (inner * bends[0] + shared * bends[1] - sine * e * (s + s + e)) / shoulder_most,
            (shared * bends[0] + bends[1] * own + sine * s * s) / elbow_most,
        ]
        return by_accel, by_speed

    def _write_rows(
        self,
        by_accel: "list[Vector]",
        by_speed: "list[Vector]",
        least_curvature: "Vector",
        length: "Vector",
        straightness: "Vector",
        limit: "Vector",
    ) -> None:
        """Scales the rows so that each segment's largest entries fill their 15 bits."""
        limits, ring = self._limits, self._ring
        count = len(length)
        per_tick = limits.scale / limits.rate
        accel = 1.0 / np.maximum(_either_end(_largest(by_accel), count), per_tick / HARDEST)
        curvature = _largest(by_speed)
        tightest = np.maximum(_either_end(curvature, count), least_curvature)
        at_unit_curvature = limits.scale * _BEND_SHARE**0.5
        bend = at_unit_curvature / np.sqrt(tightest)
        least = _twice(np.maximum(tightest * _EVENNESS, least_curvature))
        limit = np.minimum(limit, at_unit_curvature / np.sqrt(np.maximum(curvature, least)))
        length = length * (limits.scale * limits.rate) + 1.0
        # No segment is passed in under a tick, so that the tick sees each one's limits.
        limit = np.minimum(limit, _twice(length))
        top = _either_end(limit, count)
        self._store_pair(layout.SEG_LIMIT, limit, count)
        ring.store(layout.SEG_LENGTH, words(length), count)
        # Inside a bend, a row's slope is up to turn^2 / 8 above the line between its ends.
        hardest = accel * straightness * straightness * per_tick + 1.0
        ring.store(layout.SEG_ACCEL, words(hardest), count)
        ring.store(layout.SEG_TOP, words(np.maximum(top / 512.0, 1.0)), count)
        ring.store(layout.SEG_BEND, words(bend + 1.0), count)
        accel_scale = _twice(accel * 16384.0)
        speed_scale = _twice(top * top * (16384.0 / limits.scale**2))
        for row, (slope, curve) in enumerate(zip(by_accel, by_speed)):
            ring.store_row(
                row, halfwords(slope * accel_scale), halfwords(curve * speed_scale), count
            )

    def _store_pair(self, word: int, values: "Vector", count: int) -> None:
        column = words(values)
        self._ring.store(word, column, count)
        self._ring.store(word + 1, column, count, count)
