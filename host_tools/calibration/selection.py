"""Which parameters the data can separate, and which of those it shows to be in error.

Fitting every parameter would spread the noise of a short file over the link lengths. So an
optional one moves only when an F test says that noise does not explain the improvement.
All of this is linear algebra on the small-error model.
"""

from collections.abc import Sequence
from itertools import combinations
from math import comb

import numpy as np
from scipy.special import fdtrc

from host_tools.calibration.measurements import Measurements
from host_tools.calibration.model import PARAMETERS, Array, Values

LEAST_NOISE = 1e-4  # mm; below any instrument
# The chance that noise alone brings a given parameter in. An arm that has shown several of the
# optional errors probably has the others too, so less proof is asked for those.
_STRICT, _LENIENT, _SEVERAL = 0.0005, 0.05, 3
_SPARE_READINGS = 3  # an F test needs some to measure the noise by
_STEP = 1e-4  # of a typical error, for central differences
_DEPENDENT = 1e-6  # of a column's length: what rounding leaves of an exact combination


def sensitivities(data: Measurements, values: Values, names: Sequence[str]) -> Array:
    """How the modelled readings (rows) change with a typical error in each of `names`."""
    columns = []
    for name in names:
        step = PARAMETERS[name].typical * _STEP
        below = data.errors(values | {name: values[name] - step})
        above = data.errors(values | {name: values[name] + step})
        columns.append((below - above).ravel() / (2 * _STEP))
    return np.column_stack(columns)


def noise_level(matrix: Array, errors: Array) -> float:
    """The standard deviation of a reading, from what no choice of the columns explains."""
    count = min(matrix.shape[1], len(errors) - _SPARE_READINGS)
    solution, _, rank, _ = np.linalg.lstsq(matrix[:, :count], errors, rcond=_DEPENDENT)
    left = errors - matrix[:, :count] @ solution
    return max(LEAST_NOISE, float(np.sqrt(left @ left / (len(errors) - rank))))


def inseparable(matrix: Array, names: Sequence[str], noise: float) -> dict[str, list[str]]:
    """The parameters that earlier ones can imitate, each with those; [] if it has no effect."""
    kept: list[int] = []
    found: dict[str, list[str]] = {}
    sizes = np.linalg.norm(matrix, axis=0)
    for index, name in enumerate(names):
        column = matrix[:, index]
        mix = np.linalg.lstsq(matrix[:, kept], column)[0]
        if np.linalg.norm(column - matrix[:, kept] @ mix) > max(noise, _DEPENDENT * sizes[index]):
            kept.append(index)
        elif sizes[index] <= noise:
            found[name] = []
        else:
            shares = np.abs(mix) * sizes[kept]
            largest = np.argsort(-shares)[:3]
            found[name] = [names[kept[k]] for k in largest if shares[k] > 0.2 * shares.max()]
    return found


def significant(
    matrix: Array, errors: Array, names: Sequence[str], required: Sequence[str]
) -> list[str]:
    """`required`, and the smallest set of the other `names` that explains `errors`."""
    groups: dict[str, list[int]] = {}
    for index, name in enumerate(names):
        if name not in required:  # the two halves of a vector come and go together
            half = name.endswith(("_sin", "_cos", "_x", "_y"))
            groups.setdefault(name.rpartition("_")[0] if half else name, []).append(index)
    # The triangular factor has the same sums of squares in far fewer rows.
    small = np.asarray(np.linalg.qr(np.column_stack([matrix, errors]), mode="r"))

    def misfit(columns: list[int]) -> float:
        solution = np.linalg.lstsq(small[:, columns], small[:, -1])[0]
        left = small[:, -1] - small[:, columns] @ solution
        return max(float(left @ left), LEAST_NOISE**2 * (len(errors) - len(columns)))

    fixed = [names.index(name) for name in required]
    best_of_size: dict[int, tuple[float, list[int]]] = {}
    for count in range(1, len(groups) + 1):
        for subset in combinations(groups.values(), count):
            columns = sum(subset, fixed)
            if len(errors) - len(columns) >= _SPARE_READINGS:
                entry = misfit(columns), columns
                best_of_size[len(columns)] = min(best_of_size.get(len(columns), entry), entry)
    least, chosen = misfit(fixed), fixed
    for size, (squares, columns) in sorted(best_of_size.items()):
        added, spare = size - len(chosen), len(errors) - size
        ratio = max(0.0, least - squares) / added / (squares / spare)
        rivals = comb(len(names) - len(chosen), added)  # the best of many looks better than it is
        bound = _LENIENT if len(chosen) - len(fixed) >= _SEVERAL else _STRICT
        if fdtrc(added, spare, ratio) * rivals < bound * (len(names) - len(chosen)):
            least, chosen = squares, columns
    return [names[index] for index in sorted(chosen)]
