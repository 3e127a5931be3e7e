"""Turns a batch of knots on the joint path into the ring's segments.

The knots arrive as arrays of floats. From there on it is integers and Viper, which an RP2040 runs
ten times faster than ulab, and which leave nothing for the garbage collector.
"""

from lib import overlay
from lib.arrays import np, put_scaled
from lib.kinematics.arm import RADIANS
from lib.motion import cubics, rows
from lib.motion.logarithms import log
from lib.motion.ring import SEG_LENGTH
from lib.motion.table import (
    COLUMN,
    TAB_COSINE,
    TAB_LOG_JOLT,
    TAB_LOG_PACE,
    TAB_POSITION,
    TAB_SINE,
    TAB_TANGENT,
    TAB_TORQUE_WEIGHTS,
)
from lib.portable import TYPE_CHECKING, const

if TYPE_CHECKING:
    from array import array
    from collections.abc import Sequence
    from typing import Any

    from lib.hints import Settings, Vector
    from lib.motion.limits import Limits
    from lib.motion.ring import Ring


_LOG_FASTEST = const((25 << 14) - 16)


class SegmentWriter:
    def __init__(self, settings: "Settings", limits: "Limits", ring: "Ring") -> None:
        self._ring = ring
        self._table: array[int]
        self._table, self._unloaded, self._per_kg, unit = overlay.call(
            "lib.motion.weights", "prepare", settings, limits
        )
        self._payload = -1.0
        self._tool: Any = None
        if limits.tool_acceleration:
            self._tool = overlay.call("lib.motion.tool_limit", "ToolLimit", settings, limits, unit)
        ring.allocate(settings, 8 if self._tool else 6, limits.window)

    def take_knots(self, joints: "Sequence[Vector]", rates: "Sequence[Vector]") -> None:
        """`rates` are the joints' changes a mm of the programmed path."""
        table = self._table
        for joint in range(4):
            put_scaled(joints[joint], 20, table, TAB_POSITION + joint * COLUMN)
            put_scaled(rates[joint], 20, table, TAB_TANGENT + joint * COLUMN)
        cubics.normalise(table, len(rates[0]))
        elbow = joints[1] * RADIANS
        put_scaled(np.cos(elbow), 14, table, TAB_COSINE)
        put_scaled(np.sin(elbow), 14, table, TAB_SINE)

    def write(self, position: "array[int]", count: int, payload: float, least_ticks: int) -> None:
        """Fills the `count` slots after HEAD, other than stops, and moves `position` to their end.

        The batch starts exactly at `position`, in UNITS, and is slowed to last `least_ticks`.
        """
        table, ring = self._table, self._ring.words
        if payload != self._payload:
            self._payload = payload
            for index, unloaded in enumerate(self._unloaded):
                table[TAB_TORQUE_WEIGHTS + index] = int(unloaded + self._per_kg[index] * payload)
        entries = self._ring.next_entries(count)
        self._pin(position, 0)
        total = 0
        for knot, entry in enumerate(entries):
            if ring[entry + SEG_LENGTH]:
                length = cubics.shape(table, knot, ring, entry)
                if not length:
                    raise ValueError("a move does not start where the arm is")
                total += length >> 5
            else:
                self._read(position, knot)
                self._pin(position, knot + 1)
        self._read(position, count)

        pace = log(total) + (5 << 14) - log(least_ticks) if least_ticks else _LOG_FASTEST
        table[TAB_LOG_PACE] = min(pace, _LOG_FASTEST)
        table[TAB_LOG_JOLT] = _LOG_FASTEST
        self._write_limits(entries)

    def _write_limits(self, entries: "list[int]") -> None:
        table, ring, tool = self._table, self._ring.words, self._tool
        knot = 0
        for entry in entries:
            if ring[entry + SEG_LENGTH]:
                rows.differentiate(table, knot, ring, entry)
                rows.weigh(table, knot, 8 if tool else 6)
                if tool:
                    tool.weigh(table, knot, ring[entry + SEG_LENGTH])
                rows.store(table, ring, entry)
            elif tool:
                tool.stopped()
            knot += 1

    def _pin(self, position: "array[int]", knot: int) -> None:
        for joint in range(4):
            self._table[TAB_POSITION + joint * COLUMN + knot] = position[joint]

    def _read(self, position: "array[int]", knot: int) -> None:
        for joint in range(4):
            position[joint] = self._table[TAB_POSITION + joint * COLUMN + knot]
