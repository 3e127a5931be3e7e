"""The report's view from above: the arm's reach, the tool's path and the replay's frames."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.path import Path
from matplotlib.transforms import Affine2D

from host_tools.judge import Move, Signals, arm_points
from host_tools.trace import Floats, Trace
from lib.motion.moves import Dwell

if TYPE_CHECKING:
    from lib.hints import Settings

FRAME_RATE = 100
MOST_FRAMES = 12_000
DRAWING_TOLERANCE_MM = 0.01
BURN_SHADES = 16


def _path_data(points: Floats) -> str:
    """SVG path data with the points that a straight stretch does not need left out. NaN lifts."""
    path = Path(points)
    path.should_simplify = True
    scale = path.simplify_threshold / DRAWING_TOLERANCE_MM
    simple = path.cleaned(Affine2D().scale(scale), remove_nans=True, simplify=True)
    letters = {Path.MOVETO: "M", Path.LINETO: "L"}
    return "".join(
        f"{letters[code]}{x:.2f} {y:.2f}"
        for (x, y), code in zip(np.asarray(simple.vertices) / scale, np.asarray(simple.codes))
        if code in letters
    )


def reach_outline(settings: Settings) -> str:
    """The edge of what the wrist reaches with the elbow on its configured side."""
    first, last = settings["shoulder"]["travel"]
    low, high = settings["elbow"]["travel"]
    right = settings["geometry"]["elbow"] == "right"
    straight, folded = (max(low, 0), min(high, 180)) if right else (min(high, 0), max(low, -180))
    corners = [(first, straight), (last, straight), (last, folded), (first, folded)]
    edges = [np.linspace(a, b, 180) for a, b in zip(corners, corners[1:] + corners[:1])]
    joints = np.pad(np.concatenate(edges), ((0, 0), (0, 2)))
    return _path_data(arm_points(joints, settings)[1]) + "Z"


class Drawing:
    """The commanded path as SVG data, feeds and rapids apart."""

    def __init__(self, moves: Sequence[Move]) -> None:
        motions = [move for move in moves if not isinstance(move, Dwell)]
        feed_lines = {move.line for move in motions if move.feed}
        self._rapid_lines = list({move.line for move in motions} - feed_lines)
        self.feeds = self.rapids = ""
        self._burns: dict[int, str] = {}  # by shade
        self._corners: list[Floats] = []

    def add(self, part: Signals) -> None:
        points = part.pose[:, :2]
        line = np.zeros(len(points)) if part.trace.line is None else part.trace.line
        rapid = np.isin(line, self._rapid_lines)
        self.feeds += _path_data(np.where(rapid[:, None], np.nan, points))
        self.rapids += _path_data(np.where(rapid[:, None], points, np.nan))
        if part.trace.power is not None:
            self._add_burn(points, part.trace.power)
        if not rapid.all():
            self._corners += [points[~rapid].min(axis=0), points[~rapid].max(axis=0)]

    def _add_burn(self, points: Floats, power: Floats) -> None:
        """A row's power holds until the next row's point."""
        shades = np.ceil(power * BURN_SHADES).astype(int)
        for shade in np.unique(shades[shades > 0]).tolist():
            lit = shades == shade
            touched = lit | np.concatenate([[False], lit[:-1]])
            # The pen lifts after each run's last point, even if the next run begins at once.
            ends = np.flatnonzero(touched & ~lit) + 1
            runs = np.insert(np.where(touched[:, None], points, np.nan), ends, np.nan, axis=0)
            self._burns[shade] = self._burns.get(shade, "") + _path_data(runs)

    def burns(self) -> list[tuple[float, str]]:
        """Where a laser was on, as SVG data for each share of full power. Weakest first."""
        return [(shade / BURN_SHADES, data) for shade, data in sorted(self._burns.items())]

    def bounds(self) -> list[float]:
        """Least X and Y, then greatest, of the feed moves; empty without any."""
        if not self._corners:
            return []
        return [*np.min(self._corners, axis=0).tolist(), *np.max(self._corners, axis=0).tolist()]


def frames(trace: Trace, settings: Settings) -> dict[str, Any]:
    """Evenly spaced samples of the actual arm, as a list for each quantity."""
    count = int(np.clip((trace.t[-1] - trace.t[0]) * FRAME_RATE, 2, MOST_FRAMES))
    sample = trace[np.unique(np.linspace(0, len(trace) - 1, count).astype(int))]
    elbow, wrist, tool = arm_points(sample.actual, settings)
    columns = {"elbow": elbow, "wrist": wrist, "tool": tool, "joints": sample.actual}
    return {
        "t": np.round(sample.t - trace.t[0], 4).tolist(),
        "line": [] if sample.line is None else sample.line.astype(int).tolist(),
        **{name: np.round(values, 2).tolist() for name, values in columns.items()},
    }
