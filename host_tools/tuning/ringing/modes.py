"""Finds the test moves in a recording, and the frequencies at which the arm rang after them.

Whichever way the phone lies, each of its axes sees a sum of the same two dying sines. So their
frequencies and decays are searched for, and each axis's share follows by linear least squares.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage, optimize

from host_tools.errors import Failure
from host_tools.trace import Floats
from host_tools.tuning.ringing.moves import RingingMoves
from host_tools.tuning.ringing.recording import Recording
from lib.joints import ELBOW, SHOULDER

GRID_S = 0.01
# A move starts where the shaking over these spans after it is greatest against that before it.
ONSETS_S, QUIET_S = (0.03, 0.1), 0.25
LEAST_ONSET = 2.0  # the ratio of those two powers, at most of the moves
MOST_OVERHEAD_S = 0.15  # what a move may take beyond its length over its feed
GUARD_S = 0.035  # between a move and the ringing that is fitted
LOWEST_HZ, HIGHEST_HZ = 2.0, 120.0
DAMPING = (0.002, 0.2)  # of critical. Less is a hum, and more is a thud
LEAST_ENERGY = 150.0  # that a mode explains, in variances of what is left
LEAST_SHARE = 0.002  # of the strongest mode's energy; any weaker may be its harmonic
CLOSEST = 0.08  # two sines nearer than this share are one mode, whose frequency drifts


class Window(NamedTuple):
    """The samples in one pause."""

    t: Floats  # seconds from the first
    axes: Floats
    kicked: int | None


@dataclass(frozen=True)
class Ringing:
    """One or both of the arm's frequencies at one angle of the elbow, the lowest first."""

    elbow: float | None  # None for the forearm's own frequency, with the upper arm held still
    hertz: tuple[float, ...]
    scatter: tuple[float, ...] = (0.0, 0.0)  # of each from the noise, as a share of it
    contrast: float | None = None  # see `contrast`; known if both rang after both kicks


def find_ringing(recording: Recording, test: RingingMoves) -> list[Ringing]:
    """Raises Failure if the moves, or ringing after them, are not in the recording."""
    start, overhead = _align(recording, test)
    poses: dict[float, list[Window]] = {}
    for move in test.moves:
        start += move.seconds + overhead
        rows = (recording.t > start + GUARD_S) & (recording.t < start + move.pause - 4 * GUARD_S)
        start += move.pause
        if rows.sum() > 20:
            t = recording.t[rows]
            poses.setdefault(move.elbow, []).append(
                Window(t - t[0], recording.axes[rows], move.kicked)
            )
    highest = min(0.48 * recording.rate, HIGHEST_HZ)
    found = [_ringing(elbow, windows, highest) for elbow, windows in poses.items()]
    found = [ringing for ringing in found if ringing.hertz]
    if len(found) < 2:
        raise Failure(
            "The test moves are in the recording, but no ringing follows them. The arm may be too "
            f"stiff to ring below {highest:.0f} Hz, and then needs no stiffness. Otherwise, tape "
            "the phone on firmly, far out on the forearm, and try a larger --effort."
        )
    return found


def _align(recording: Recording, test: RingingMoves) -> tuple[float, float]:
    """When the first move starts by the recording's clock, and each move's overhead."""
    nominal = np.cumsum([0.0] + [move.seconds + move.pause for move in test.moves[:-1]])
    if recording.t[-1] < nominal[-1] + 1:
        raise Failure(
            f"The recording lasts {recording.t[-1]:.1f} s, but the test moves take "
            f"{test.seconds:.0f} s. Start it before them, and stop it after them."
        )
    slow = ndimage.uniform_filter1d(recording.axes, round(0.5 * recording.rate), axis=0)
    energy = np.cumsum(((recording.axes - slow) ** 2).sum(axis=1))
    grid = np.arange(0, recording.t[-1], GRID_S)

    def power(first: float, last: float) -> Floats:
        gained = np.interp(grid + last, recording.t, energy) - np.interp(
            grid + first, recording.t, energy
        )
        return np.asarray(gained / (last - first))

    before = power(-QUIET_S, 0)
    floor = 1e-4 * np.percentile(before, 95) + 1e-30  # or a dropout would outweigh the moves
    ratios = [(power(0, seconds) + floor) / (before + floor) for seconds in ONSETS_S]
    onset = np.log(ratios).mean(axis=0)
    onset[grid < QUIET_S] = 0

    best = (-math.inf, 0, 0.0, 0.0)
    for overhead in np.arange(0, MOST_OVERHEAD_S, 0.002).tolist():
        steps = np.rint((nominal + overhead * np.arange(len(nominal))) / GRID_S).astype(int)
        if (count := len(grid) - steps[-1]) > 0:
            scores = np.array([onset[step : step + count] for step in steps])
            first = int(scores.sum(axis=0).argmax())
            most = float(np.percentile(scores[:, first], 30))
            best = max(best, (scores[:, first].sum(), first, overhead, most))
    _, first, overhead, most = best
    if most < math.log(LEAST_ONSET):
        raise Failure(
            "There is no ringing from the test moves in this recording. Record the whole program "
            "that --test-moves wrote for this machine, with the phone taped to the forearm."
        )
    return first * GRID_S, overhead


def _left_over(windows: list[Window], modes: Floats) -> Floats:
    """What the best mix of `modes`, rows of Hz and damping ratio, leaves unexplained."""
    w = math.tau * modes[:, 0]
    parts = []
    for t, axes, _ in windows:
        waves = np.exp(np.outer(t, w * (1j - modes[:, 1])))
        basis = np.column_stack([np.ones(len(t)), t, waves.real, waves.imag])
        parts.append(axes - basis @ np.linalg.lstsq(basis, axes, rcond=None)[0])
    return np.concatenate(parts)


def _strongest(windows: list[Window], modes: Floats, highest: float) -> Floats:
    """A guess at the mode that would explain most of what `modes` leave."""
    hertz = np.geomspace(LOWEST_HZ, highest, 400)
    hertz = hertz[np.abs(np.log(hertz[:, None] / modes[:, 0])).min(axis=1, initial=1) > CLOSEST]
    ends = np.cumsum([len(window.t) for window in windows])
    rests = np.split(_left_over(windows, modes), ends[:-1])
    guesses = []
    for damping in (0.02, 0.06):
        energy = np.zeros(len(hertz))
        for (t, _, _), rest in zip(windows, rests):
            waves = np.exp(np.outer(math.tau * hertz * (1j - damping), t))
            energy += (np.abs(waves @ rest) ** 2).sum(axis=1) / (np.abs(waves) ** 2).sum(axis=1)
        guesses.append((energy.max(), hertz[energy.argmax()], damping))
    return np.array(max(guesses)[1:])


def _fit_sines(windows: list[Window], highest: float) -> Floats:
    """Up to four, so that a hum or a harmonic does not pull at the arm's two."""
    modes = np.empty((0, 2))
    left = _left_over(windows, modes)
    scale = left.std() + 1e-30
    for _ in range(4):
        start = np.vstack([modes, _strongest(windows, modes, highest)])
        fit = optimize.least_squares(
            lambda x: _left_over(windows, x.reshape(-1, 2)).ravel() / scale,
            start.ravel(),
            bounds=np.tile([[0.9 * LOWEST_HZ, 0.0], [1.04 * highest, 0.5]], len(start)),
            x_scale=np.tile([1.0, 0.1], len(start)),
            ftol=1e-5,
            max_nfev=30,
        )
        more = fit.x.reshape(-1, 2)
        rest = _left_over(windows, more)
        twice = np.diff(np.sort(np.log(more[:, 0]))).min(initial=1) < CLOSEST
        if twice or (left**2).sum() - (rest**2).sum() < LEAST_ENERGY * rest.var():
            break
        modes, left = more, rest
    return modes


def _ringing(elbow: float, windows: list[Window], highest: float) -> Ringing:
    modes = _fit_sines(windows, highest)
    noise = _left_over(windows, modes).var()

    def energy(index: int, window: Window) -> float:
        without = _left_over([window], np.delete(modes, index, axis=0))
        return float((without**2).sum() - (_left_over([window], modes) ** 2).sum())

    energies = np.array([[energy(index, each) for each in windows] for index in range(len(modes))])
    totals = [float(row.sum()) for row in energies]
    strong = [
        index
        for index in np.argsort(totals)[::-1].tolist()
        if DAMPING[0] < modes[index, 1] < DAMPING[1]
        and totals[index] > max(LEAST_ENERGY * noise, LEAST_SHARE * max(totals))
    ]
    chosen = sorted(strong[:2], key=lambda index: modes[index, 0])
    hertz = tuple(modes[index, 0] * math.hypot(1, modes[index, 1]) for index in chosen)  # undamped
    scatter = tuple(2 * modes[index, 1] * math.sqrt(noise / totals[index]) for index in chosen)
    kicks = [window.kicked for window in windows]
    if len(chosen) < 2 or SHOULDER not in kicks or ELBOW not in kicks:
        return Ringing(elbow, hertz, scatter)
    sizes = np.sqrt(energies[np.ix_(chosen, [kicks.index(SHOULDER), kicks.index(ELBOW)])] + noise)
    return Ringing(elbow, hertz, scatter, contrast(sizes))


def contrast(sizes: Floats) -> float:
    """From -1 to 1: how much more the lower mode is the shoulder's kick's than the upper one is.

    `sizes` has a row for each mode and a column for each kick. Scaling either changes nothing, so
    neither does the phone's place.
    """
    along, across = abs(sizes[0, 0] * sizes[1, 1]), abs(sizes[0, 1] * sizes[1, 0])
    return float((along - across) / (along + across))
