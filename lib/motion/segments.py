"""Turns a batch of knots on the joint path into the ring's segments.

The knots arrive as arrays of floats. From there on it is integers and Viper, which an RP2040 runs
ten times faster than ulab, and which leave nothing for the garbage collector.
"""

from lib.arrays import put_scaled
from lib.motion import cubics, rows
from lib.motion.ring import RING_END, RING_FIRST, RING_HEAD, RING_STRIDE, SEG_LENGTH
from lib.motion.table import (
    COLUMN,
    TAB_LOG_JERK_SPEED,
    TAB_POSITION,
    TAB_TANGENT,
    TAB_TORQUE_WEIGHTS,
)
from lib.motion.weights import prepare
from lib.portable import TYPE_CHECKING, const

if TYPE_CHECKING:
    from array import array
    from collections.abc import Sequence

    from lib.hints import Settings, Vector
    from lib.motion.limits import Limits
    from lib.motion.ring import Ring
    from lib.motion.tool_limit import ToolLimit


_LOG_FASTEST = const((25 << 14) - 16)


class SegmentWriter:
    def __init__(self, settings: "Settings", limits: "Limits", ring: "Ring") -> None:
        self._ring = ring
        self._table, self._unloaded, self._per_kg, unit = prepare(settings, limits)
        self._payload = -1.0
        self._tool: "ToolLimit | None" = None
        if limits.tool_acceleration:
            from lib.motion.tool_limit import ToolLimit

            self._tool = ToolLimit(settings, limits, unit)
        ring.allocate(settings, 8 if self._tool else 6, limits.window, limits.delay)

    def take_knots(self, joints: "Sequence[Vector]", rates: "Sequence[Vector]") -> None:
        """`rates` are the joints' changes a mm of the programmed path."""
        table = self._table
        for joint in range(4):
            put_scaled(joints[joint], 20, table, TAB_POSITION + joint * COLUMN)
            put_scaled(rates[joint], 20, table, TAB_TANGENT + joint * COLUMN)
        cubics.normalise(table, len(rates[0]))

    def take_joint_knots(
        self, columns: "array[int]", first: int, count: int, start: "array[int]"
    ) -> None:
        """The same from the columns of a batch that is in joint space."""
        cubics.copy_joints(self._table, columns, first, count, start)
        cubics.normalise(self._table, count)

    def write(self, position: "array[int]", count: int, payload: float) -> None:
        """Fills the `count` slots after HEAD, other than stops, and moves `position` to their end.

        The batch starts exactly at `position`, in UNITS.
        """
        table, ring = self._table, self._ring.words
        if payload != self._payload:
            self._payload = payload
            for index, unloaded in enumerate(self._unloaded):
                table[TAB_TORQUE_WEIGHTS + index] = int(unloaded + self._per_kg[index] * payload)
        if not cubics.shape_all(table, ring, count, position):
            raise ValueError("a move does not start where the arm is")
        table[TAB_LOG_JERK_SPEED] = _LOG_FASTEST
        entry, tool = ring[RING_HEAD], self._tool
        for knot in range(count):
            entry += ring[RING_STRIDE]
            if entry == ring[RING_END]:
                entry = RING_FIRST
            if ring[entry + SEG_LENGTH]:
                rows.differentiate(table, knot, ring, entry)
                rows.weigh(table, knot, 8 if tool else 6)
                if tool:
                    tool.weigh(table, knot, ring[entry + SEG_LENGTH])
                rows.store(table, ring, entry)
            elif tool:
                tool.stopped()
