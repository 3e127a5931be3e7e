"""Fits the machine file's masses, inertias and friction to a capture.

Linear least squares gives the lumped values, which are all that motion shows. The file's own
keys are then moved as little as will give those values.
"""

import copy
from collections.abc import Collection
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy import optimize

from host_tools.errors import Failure
from host_tools.trace import Floats
from host_tools.tuning import model
from host_tools.tuning.samples import Samples
from lib.joints import JOINT_NAMES
from lib.settings.keys import SECTIONS

if TYPE_CHECKING:
    from lib.hints import Settings

SHORTEST_DELAY_TICKS = 1.5  # one to compute a torque, and half of the one that it is held for
CORRELATION_S = 0.1  # what the model misses changes slowly, so nearby samples count as one
WORST_FIT = 0.35  # unexplained share of a motor's torque beyond which the model is wrong
FINEST_FIT = 0.002  # no drive sets its torque more truly than this share
PAYLOAD_DOUBT = 0.02  # a misfit of this share of the torque puts the stated payload in doubt

Key = tuple[str, str]
_LINK_KEYS = [
    ("dynamics", key)
    for key in (
        "upper_arm_mass",
        "upper_arm_inertia",
        "forearm_mass",
        "forearm_centre",
        "forearm_inertia",
    )
]
_JOINT_KEYS = [
    (name, key)
    for name in JOINT_NAMES
    for key in ("rotor_inertia", "viscous_friction", "coulomb_friction")
]
KEYS: list[Key] = [*_LINK_KEYS, ("dynamics", "quill_mass"), *_JOINT_KEYS]
PAYLOAD: Key = ("dynamics", "payload")


@dataclass(frozen=True)
class Identified:
    settings: "Settings"  # with the fitted values
    uncertainty: Floats  # one standard deviation of each lumped value; inf if it was not measured
    delay: float  # seconds from reading the encoders to the middle of the torque's effect
    unexplained: dict[str, float]  # rms torque left over, as a share of each motor's


def identify(samples: Samples, settings: "Settings", known: Collection[Key] = ()) -> Identified:
    """Raises Failure if an arm with friction does not explain the capture. `known` keys stay."""
    keys = [key for key in KEYS if key not in known]
    motors, sizes = model.servo_joints(settings), _rms(samples, samples.torque)
    rough = np.linalg.lstsq(*_weighted(samples, sizes), rcond=None)[0]
    noise = _rms(samples, samples.torque - samples.regressors @ rough)
    _refuse_poor_fit(noise / sizes, motors)

    independent = min(1.0, samples.period / CORRELATION_S)
    noise = np.maximum(noise, FINEST_FIT * sizes) / np.sqrt(independent)
    delay = _delay(samples, rough, noise, SHORTEST_DELAY_TICKS / settings["servo"]["rate"])
    samples = samples.delayed(delay)
    rows, wanted = _weighted(samples, noise)
    best = np.linalg.lstsq(rows, wanted, rcond=None)[0]
    basis, triangle = np.linalg.qr(rows)
    target = basis.T @ wanted

    def misfit(candidate: "Settings") -> float:
        shares = _rms(samples, samples.regressors @ (model.lumped(candidate) - best)) / sizes
        return float(shares[motors].max())

    fitted = _nearest_keys(settings, keys, triangle, target)
    if misfit(fitted) > PAYLOAD_DOUBT:
        lighter = _nearest_keys(settings, [*keys, PAYLOAD], triangle, target)
        if misfit(lighter) < misfit(fitted) / 2:
            fitted = lighter
    left = _rms(samples, samples.torque - samples.regressors @ model.lumped(fitted)) / sizes
    unexplained = {JOINT_NAMES[motor]: float(left[motor]) for motor in motors}
    return Identified(fitted, _uncertainty(triangle), delay, unexplained)


def _rms(samples: Samples, values: Floats) -> Floats:
    """For each motor, over its usable samples; 1 where there are none."""
    counts = samples.usable.sum(axis=0)
    squares = (values**2 * samples.usable).sum(axis=0) / np.maximum(counts, 1)
    return np.where(counts > 0, np.sqrt(squares) + 1e-12, 1.0)


def _weighted(samples: Samples, scale: Floats) -> tuple[Floats, Floats]:
    rows, wanted = samples.regressors / scale[:, None], samples.torque / scale
    return rows[samples.usable], wanted[samples.usable]


def _delay(samples: Samples, lumped: Floats, noise: Floats, shortest: float) -> float:
    """`shortest`, unless the capture clearly shows more. Left out, it would pass for friction."""
    rows, wanted = _weighted(samples, noise)
    for_a_second = (_weighted(samples.delayed(1.0), noise)[0] - rows) @ lumped
    rows = np.column_stack([rows, for_a_second])
    delay = float(np.linalg.lstsq(rows, wanted, rcond=None)[0][-1])
    return delay if delay - 2 * _uncertainty(rows)[-1] > shortest else shortest


def _refuse_poor_fit(shares: Floats, motors: list[int]) -> None:
    for motor in motors:
        if shares[motor] > WORST_FIT:
            raise Failure(
                f"{shares[motor]:.0%} of the {JOINT_NAMES[motor]}'s torque does not follow from "
                "its motion. Look for a slack belt, binding, a wrong [coupling] or a loop that "
                "rings (lower its bandwidth), or try a larger --effort."
            )


def _uncertainty(rows: Floats) -> Floats:
    """The standard deviation of each unknown, for equations with errors of size 1."""
    lengths = np.linalg.norm(rows, axis=0)
    seen = lengths > 1e-9
    scaled = rows[:, seen] / lengths[seen]
    spread = np.full(len(lengths), np.inf)
    covariance = np.linalg.inv(scaled.T @ scaled + 1e-12 * np.eye(seen.sum()))
    spread[seen] = np.sqrt(np.diag(covariance)) / lengths[seen]
    return spread


def _nearest_keys(
    settings: "Settings", keys: list[Key], triangle: Floats, target: Floats
) -> "Settings":
    """Settings for which `triangle @ lumped` is near `target`, and `keys` near their values."""
    trial = copy.deepcopy(settings)
    start = np.array([settings[section][key] for section, key in keys])
    scale = np.maximum(np.abs(start), [_small(settings, key) for key in keys])
    low, high = np.array([_bounds(settings, key) for key in keys]).T

    def residuals(changes: Floats) -> Floats:
        for (section, key), value in zip(keys, start + changes * scale):
            trial[section][key] = value
        return np.concatenate([triangle @ model.lumped(trial) - target, changes])

    bounds = ((low - start) / scale, (high - start) / scale)
    # The default method never leaves a start that lies on a bound, such as no friction.
    found = optimize.least_squares(residuals, np.zeros(len(keys)), bounds=bounds, method="dogbox")
    for (section, key), old, change, size in zip(keys, start, found.x, scale):
        # A key that no servo felt keeps its value to the digit.
        new = float(f"{round(old + change * size, 9):.4g}") if abs(change) > 1e-4 else float(old)
        trial[section][key] = new
    masses = trial["dynamics"]
    masses["quill_mass"] = min(masses["quill_mass"], masses["forearm_mass"])
    return trial


def _small(settings: "Settings", name: Key) -> float:
    """A plausible size for a key that the file may give as 0."""
    section, key = name
    if section == "dynamics":
        return {"forearm_centre": 20.0, "quill_mass": 0.2, "payload": 0.2}.get(key, 1e-6)
    joint, to_si = settings[section], model.TO_SI[JOINT_NAMES.index(section)]
    rate = {"rotor_inertia": "max_acceleration", "viscous_friction": "max_velocity"}.get(key)
    return float(0.02 * joint["peak_torque"] / (joint[rate] * to_si if rate else 1))


def _bounds(settings: "Settings", name: Key) -> tuple[float, float]:
    section, key = name
    low, high = SECTIONS[section][key][1]
    if name == PAYLOAD:
        high = settings[section][key] + 1e-9
    elif (name in _LINK_KEYS and key != "forearm_centre") or name == ("wrist", "rotor_inertia"):
        low = settings[section][key] / 50  # these must stay above 0
    return low, high
