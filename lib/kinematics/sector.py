"""A quick proof that a whole move is well within the limits, which spares most moves a walk.

The wrist axis stays within `pad` of a straight line, which bounds its radius and its bearing.
The radius gives the elbow. The shoulder is the bearing less the triangle's angle at the shoulder,
and the forearm points up to half a turn to the other side of the bearing.
"""

from math import acos, atan2, cos, sqrt

from lib.joints import JOINT_NAMES
from lib.kinematics.arm import DEGREES, RADIANS, Arm
from lib.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from typing import Any

    from lib.hints import Settings

_CLEAR = 0.05  # mm or degrees: far more than float32 loses


class Sector:
    def __init__(self, settings: "Settings", arm: Arm) -> None:
        self._correction = arm.correction
        self._offset = sqrt(arm.tool_offset[0] ** 2 + arm.tool_offset[1] ** 2)
        self._keep_out: float = settings["geometry"]["keep_out_radius"]
        self._tilt = sum(abs(slope) for slope in settings["calibration"]["tilt"])
        self._shoulder, (low, high), self._z, self._wrist = _sure_travel(settings)
        low, high = low + arm.tool_bend, high + arm.tool_bend
        self._rings = {1: _ring(arm, low, high), -1: _ring(arm, -high, -low)}
        self._has_wrist = arm.has_wrist

    def shoulder_after(self, move: "Any", side: int, shoulder: float) -> "float | None":
        """The shoulder at the move's end, to count its turns by; None if there is no proof."""
        (x, y, z, c), (dx, dy, dz, dc), pad, rise = self._spine(move)
        start, along, squared = x * x + y * y, x * dx + y * dy, dx * dx + dy * dy
        end = start + along + along + squared
        cross = x * dy - y * dx
        least = cross * cross / squared if 0.0 < -along < squared else min(start, end)
        least = sqrt(max(least, 0.0))
        inner, outer, swing = self._rings[side]
        if least - pad < self._keep_out + _CLEAR:
            return None
        pad += self._offset
        if least - pad < inner or sqrt(max(start, end)) + pad > outer or pad + pad > least:
            return None

        half = 0.5 * swing  # the shoulder is within this of `bearing - side * half`
        first = atan2(y, x) * DEGREES
        first += 360.0 * round((shoulder + side * half - first) / 360.0)
        turn = atan2(cross, start + along) * DEGREES
        doubt = 60.0 * pad / least  # an arcsine up to 1/2 is less than this
        if (
            _within(self._shoulder, first - side * half, turn, half + doubt)
            and _within(self._z, z, dz, rise)
            and (
                not self._has_wrist
                or _within(self._wrist, c - first - side * 90.0, dc, 90.0 + doubt + abs(turn))
            )
        ):
            return first + turn - side * half
        return None

    def _spine(self, move: "Any") -> "tuple[Any, Any, float, float]":
        """A line's start and span in the arm's frame, and how far the tool strays in XY and Z."""
        start, span, pad, rise = move.start, move.span, 0.0, 0.0
        if move.curvature:
            i, j = move.to_centre
            radius = sqrt(i * i + j * j)
            pad = 0.125 * radius * move.sweep * move.sweep  # at most, from the chord
            if pad < radius:
                span = [end - at for at, end in zip(start, move.end)]
            else:  # the centre, which drifts by `span`, is the better line
                start, pad = list(start), radius
                start[move.plane[0]] += i
                start[move.plane[1]] += j
            rise = pad * (self._tilt if move.plane == (0, 1) else 1.0 + self._tilt)
        if self._correction:
            start, span = self._correction.to_arm(start, span)
        return start, span, pad, rise


def _within(travel: "tuple[float, float]", start: float, span: float, doubt: float) -> bool:
    if span < 0.0:
        return travel[0] <= start + span - doubt and start + doubt <= travel[1]
    return travel[0] <= start - doubt and start + span + doubt <= travel[1]


def _sure_travel(settings: "Settings") -> "list[tuple[float, float]]":
    """Each joint's travel, less the most by which calibration can part true and read angles."""
    terms = settings["calibration"]
    travels = [settings[name]["travel"] for name in JOINT_NAMES]
    most = [max(-low, high) for low, high in travels]
    doubts = [_CLEAR, _CLEAR + abs(terms["coupling"]) * most[0], 0.0, _CLEAR]
    for joint in (0, 1):
        doubts[joint] += abs(terms["ratio"][joint]) * most[joint]
        for name in ("offset", "eccentricity_sin", "eccentricity_cos"):
            doubts[joint] += abs(terms[name][joint])
    return [(low + doubt, high - doubt) for (low, high), doubt in zip(travels, doubts)]


def _ring(arm: Arm, least_bend: float, most_bend: float) -> "tuple[float, float, float]":
    """The wrist's radii between which the elbow bends so, and the triangle's widest angle there."""
    upper, fore = arm.upper_arm, arm.forearm
    inner, outer = (
        sqrt(abs(upper**2 + fore**2 + 2 * upper * fore * cos(RADIANS * min(max(bend, 0), 180))))
        for bend in (most_bend, least_bend)
    )
    inner = max(inner, arm.inner) + _CLEAR
    difference = upper**2 - fore**2
    widest = max(inner, sqrt(max(difference, 0.0)))  # at a right angle at the wrist, if it can be
    cosine = (widest**2 + difference) / (2 * upper * widest)
    return inner, outer - _CLEAR, acos(min(max(cosine, -1.0), 1.0)) * DEGREES + _CLEAR
