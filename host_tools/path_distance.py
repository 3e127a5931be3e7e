"""How far points lie from a program's lines and arcs."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from host_tools.trace import Floats
from lib.motion.moves import Arc, Line

LONGEST_CHORD_MM = 2.0
SAGITTA_MM = 5e-5  # how far a chord may lie from its arc
NEIGHBOURS = 4


def outline(move: Line, longest: float = LONGEST_CHORD_MM, sagitta: float = SAGITTA_MM) -> Floats:
    """XYZ points along a move, both ends included."""
    start, end = np.array(move.start[:3]), np.array(move.end[:3])
    chords = math.dist(start, end) / longest
    if not isinstance(move, Arc):
        return np.linspace(start, end, max(math.ceil(chords), 1) + 1)
    from_centre = -complex(*move.to_centre)
    radius, sweep = abs(from_centre), abs(move.sweep)
    chords = max(chords + radius * sweep / longest, sweep * math.sqrt(radius / (8 * sagitta)))
    shares = np.linspace(0.0, 1.0, max(math.ceil(chords), 1) + 1)
    around = from_centre * (np.exp(1j * move.sweep * shares) - 1)
    points = np.tile(start, (len(shares), 1))
    points[:, move.plane[0]] += around.real
    points[:, move.plane[1]] += around.imag
    points += np.outer(shares, end - points[-1])
    return points


class ProgrammedPath:
    """The path as short chords, indexed by their middles."""

    def __init__(self, moves: Sequence[Line]) -> None:
        outlines = [outline(move) for move in moves]
        ends = [np.hstack([points[:-1], points[1:]]) for points in outlines]
        chords = np.unique(np.concatenate([np.empty((0, 6)), *ends]), axis=0)
        self._starts = chords[:, :3]
        self._spans = chords[:, 3:] - self._starts
        self._tree = KDTree(self._starts + self._spans / 2)

    def __bool__(self) -> bool:
        return len(self._starts) > 0

    def distances(self, points: Floats) -> Floats:
        """Each point's distance from the path: the largest is exact, the others never too small."""
        ranks = list(range(1, min(NEIGHBOURS, len(self._starts)) + 1))
        found = self._to_chords(points[:, None], self._tree.query(points, ranks)[1]).min(axis=1)
        # Among crowded chords the nearest middles may not include the nearest chord.
        largest = SAGITTA_MM
        for row in np.argsort(-found):
            if found[row] <= largest:
                break
            near = self._tree.query_ball_point(points[row], found[row] + LONGEST_CHORD_MM)
            found[row] = self._to_chords(points[row], np.array(near)).min()
            largest = max(largest, found[row])
        return np.asarray(found)

    def _to_chords(self, points: Floats, chords: NDArray[Any]) -> Floats:
        offsets, spans = points - self._starts[chords], self._spans[chords]
        shares = (offsets * spans).sum(axis=-1) / np.maximum((spans**2).sum(axis=-1), 1e-30)
        gaps = offsets - np.clip(shares, 0.0, 1.0)[..., None] * spans
        return np.asarray(np.linalg.norm(gaps, axis=-1))
