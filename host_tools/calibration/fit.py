"""The least-squares fit of the planar model, proof against mistyped readings."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares
from scipy.special import fdtrc

from host_tools.calibration import selection
from host_tools.calibration.measurements import Measurements, Positions, Rows
from host_tools.calibration.model import (
    BASE,
    CORE,
    PARAMETERS,
    PLANAR,
    Array,
    Values,
    heading,
)

_FALSE_ALARM = 0.002  # the chance that a clean file loses a point
_LEAST_SLIP = 0.005  # mm; a smaller error is rounding, however clean the other points are
_GROSS = 8.0  # times the median error: set aside until the rest has been fitted
_TRIPLES = 200


@dataclass(frozen=True)
class Fit:
    """All values, of which `names` were fitted; `covariance` is theirs, in typical errors."""

    values: Values
    names: list[str]
    covariance: Array
    noise: float  # standard deviation of one reading, mm
    spare: int  # readings less parameters
    inseparable: dict[str, list[str]]

    def uncertainties(self) -> Values:
        """Standard deviations."""
        spreads = np.sqrt(np.diag(self.covariance))
        return {
            name: float(spread) * PARAMETERS[name].typical
            for name, spread in zip(self.names, spreads)
        }


def required(data: Measurements) -> tuple[str, ...]:
    """What every fit includes. The base stands for the frame that positions were measured in."""
    return BASE + CORE if isinstance(data, Positions) else CORE


def adjust(
    data: Measurements, start: Values, names: Sequence[str], robust_scale: float | None = None
) -> Values:
    """Least squares over `names`; errors far beyond `robust_scale` (mm) count for little."""
    scales = np.array([PARAMETERS[name].typical for name in names])

    def moved(steps: Array) -> Values:
        return start | {name: start[name] + float(by) for name, by in zip(names, steps * scales)}

    result = least_squares(
        lambda steps: data.errors(moved(steps)).ravel(),
        np.zeros(len(names)),
        jac=lambda steps: -selection.sensitivities(data, moved(steps), names),
        loss="cauchy" if robust_scale else "linear",
        f_scale=robust_scale or 1.0,
        max_nfev=60,
    )
    return moved(result.x)


def first_guess(data: Positions, machine: Values) -> tuple[Values, float]:
    """The frame, lengths and elbow offset that suit most points, and their median error.

    A place is base + A e^(i shoulder) + B e^(i (shoulder + elbow)), which is linear in three
    complex numbers. So any three points give a guess, whatever the frame and the arm's size.
    """
    shoulder, elbow = data.visits.angles.T
    basis = np.column_stack([np.ones(len(data)), heading(shoulder), heading(shoulder + elbow)])
    turned_tool = heading(shoulder + elbow + data.visits.wrist)
    tool = complex(machine["tool_x"], machine["tool_y"])
    generator = np.random.default_rng(0)
    triples = np.argsort(generator.random((_TRIPLES, len(data))))[:, :3]
    solvers = np.linalg.pinv(basis[triples])
    places = np.tile(data.places, (_TRIPLES, 1))
    for _ in range(4 if tool else 1):  # the tool turns with the forearm, which the last pass found
        guesses = np.einsum("tij,tj->ti", solvers, np.take_along_axis(places, triples, axis=1))
        places = data.places - tool * np.exp(1j * np.angle(guesses[:, 2:])) * turned_tool
    # Three points fit exactly, so the median is taken of the others.
    medians = np.sort(np.abs(places - guesses @ basis.T))[:, (len(data) + 2) // 2]
    base, upper_arm, forearm = guesses[np.argmin(medians)]
    guess = {
        "base_x": base.real,
        "base_y": base.imag,
        "base_turn": np.angle(upper_arm, deg=True) - machine["shoulder_offset"],
        "upper_arm": abs(upper_arm),
        "forearm": abs(forearm),
        "elbow_offset": np.angle(forearm * upper_arm.conjugate(), deg=True),
    }
    return machine | {name: float(value) for name, value in guess.items()}, float(medians.min())


def fit_rows(data: Measurements, start: Values) -> Fit:
    """Chooses the parameters and fits them to every row; the others keep their `start`."""
    always = required(data)
    candidates = [name for name in PLANAR if name in always or name not in BASE]
    names = list(always)
    values = adjust(data, start, names)
    for _ in range(4):  # the choice is linearised about the last fit, so repeat until it stays
        matrix = selection.sensitivities(data, values, candidates)
        moved = [(values[name] - start[name]) / PARAMETERS[name].typical for name in candidates]
        errors = data.errors(values).ravel() + matrix @ moved
        left_out = selection.inseparable(matrix, candidates, selection.noise_level(matrix, errors))
        usable = [name for name in candidates if name in always or name not in left_out]
        columns = [candidates.index(name) for name in usable]
        chosen = selection.significant(matrix[:, columns], errors, usable, always)
        if chosen == names:
            break
        names = chosen
        values = adjust(data, start | {name: values[name] for name in names}, names)
    errors = data.errors(values).ravel()
    spare = len(errors) - len(names)
    noise = max(selection.LEAST_NOISE, float(np.sqrt(errors @ errors / spare)))
    inverse = np.linalg.pinv(selection.sensitivities(data, values, names))
    return Fit(values, names, inverse @ inverse.T * noise**2, noise, spare, left_out)


def robust_fit(data: Measurements, start: Values, fewest: int) -> tuple[Fit, Rows]:
    """The fit to the rows that agree, and those rows: `fewest` or more, and three in four."""
    everything = np.arange(len(data))
    fewest = max(fewest, len(data) - max(1, len(data) // 4))
    for _ in range(3):
        sizes = np.linalg.norm(data.errors(start), axis=1)
        start = adjust(data, start, required(data), max(_LEAST_SLIP, 2 * float(np.median(sizes))))
    sizes = np.linalg.norm(data.errors(start), axis=1)
    # Several gross errors would hide each other from a test of one row at a time.
    bound = max(_GROSS * np.median(sizes), np.sort(sizes)[fewest - 1])
    kept = everything[sizes <= bound]
    fit = fit_rows(data[kept], start)
    while len(kept) > fewest:
        # Optional parameters can bend the fit to a bad row, so the plain fit names a suspect too.
        suspects = {_most_strained(data[kept], fit), int(np.argmax(sizes[kept]))}
        trials = [(fit_rows(data[np.delete(kept, row)], start), row) for row in sorted(suspects)]
        trial, row = min(trials, key=lambda each: _chance(data[kept[each[1:],]], each[0]))
        if _chance(data[kept[row : row + 1]], trial) * len(data) > _FALSE_ALARM:
            break
        fit, kept = trial, np.delete(kept, row)
    cleared = [
        row
        for row in np.setdiff1d(everything, kept)
        if _chance(data[everything[row : row + 1]], fit) * len(data) > _FALSE_ALARM
    ]
    if cleared:
        kept = np.union1d(kept, cleared)
        fit = fit_rows(data[kept], start)
    return fit, kept


def held_out_errors(data: Measurements, start: Values, folds: int = 8) -> Array:
    """The size of each row's error by a fit, choice of parameters included, that never saw it."""
    rows = np.arange(len(data))
    sizes = np.empty(len(data))
    for fold in range(min(folds, len(data))):
        unseen = rows % folds == fold
        fit = fit_rows(data[rows[~unseen]], start)
        sizes[unseen] = np.linalg.norm(data[rows[unseen]].errors(fit.values), axis=1)
    return sizes


def _most_strained(data: Measurements, fit: Fit) -> int:
    """The row whose removal would help most: a lone point draws the fit, and looks good."""
    errors = data.errors(fit.values)
    slopes = selection.sensitivities(data, fit.values, fit.names).reshape(*errors.shape, -1)
    freedom = (
        np.eye(errors.shape[1]) - slopes @ fit.covariance @ slopes.swapaxes(1, 2) / fit.noise**2
    )
    return int(np.argmax(np.einsum("ri,rij,rj->r", errors, np.linalg.pinv(freedom), errors)))


def _chance(row: Measurements, fit: Fit) -> float:
    """How likely noise is to put a row this far from a fit that was made without it."""
    error = row.errors(fit.values).ravel()
    if np.linalg.norm(error) < _LEAST_SLIP:
        return 1.0
    slopes = selection.sensitivities(row, fit.values, fit.names)
    spread = slopes @ fit.covariance @ slopes.T + np.eye(len(error)) * fit.noise**2
    return float(fdtrc(len(error), fit.spare, error @ np.linalg.solve(spread, error) / len(error)))
