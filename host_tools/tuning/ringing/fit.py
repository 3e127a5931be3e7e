"""From ringing frequencies to stiffness.

A frequency shows stiffness over inertia, which is just what the lead needs. So masses that are all
too large by the same share give a stiffness that is too, and the same lead.
"""

import copy
import itertools
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import linalg, optimize

from host_tools.errors import Failure
from host_tools.machines import stability
from host_tools.trace import Floats
from host_tools.tuning.ringing.modes import Ringing, contrast
from lib.joints import JOINT_NAMES
from lib.kinematics.springs import RADIAN, field_compliance

if TYPE_CHECKING:
    from lib.hints import Settings

ARM_JOINTS = JOINT_NAMES[:2]
RECORDED_DOUBT, TYPED_DOUBT = 0.003, 0.02  # of a frequency
WORST_MISFIT = 0.08  # of a frequency
WORST_DOUBT, WORST_RECORDED_DOUBT = 0.2, 0.08  # of a stiffness
MASS_MISFIT = 0.01  # a misfit beyond this is put down to the way the masses are spread
MASS_DOUBT = 0.3
_MASS_KEYS = (
    "upper_arm_mass",
    "upper_arm_inertia",
    "forearm_mass",
    "forearm_centre",
    "forearm_inertia",
)
_ANOTHER = "Give the arm's lowest frequency, and the forearm's with the upper arm held still."


@dataclass(frozen=True)
class Fitted:
    before: "Settings"
    after: "Settings"
    ringing: Sequence[Ringing]
    modelled: list[tuple[float, ...]]  # the frequencies of `after`, for each of `ringing`
    doubt: list[float]  # one standard deviation of each stiffness, as a share of it

    @property
    def spare(self) -> int:
        """How many more frequencies there are than it takes, which serve as a check."""
        return sum(len(each.hertz) for each in self.ringing) - 2

    @property
    def changes(self) -> dict[str, Any]:
        keys = [(name, "stiffness") for name in ARM_JOINTS]
        keys += [("dynamics", key) for key in (*_MASS_KEYS, "quill_mass")]
        return {
            f"{section}.{key}": self.after[section][key]
            for section, key in keys
            if self.after[section][key] != self.before[section][key]
        }


def natural_modes(settings: "Settings", stiffness: Floats, elbow: float) -> tuple[Floats, Floats]:
    """With the motors still: the two frequencies, and how much a step of each joint stirs each.

    `stiffness` is in N m a radian.
    """
    belts = stability.arm_belts(settings)
    links = stability.link_matrix(settings, elbow, settings["dynamics"]["payload"])
    squares, shapes = linalg.eigh(belts.T @ np.diag(stiffness) @ belts, links)
    return np.sqrt(squares) / math.tau, shapes.T @ links


def fit_recorded(settings: "Settings", ringing: Sequence[Ringing]) -> Fitted:
    """An upper mode may be too fast for the phone, and show at a false frequency: then without."""
    order = sorted(ringing, key=lambda each: abs(each.elbow or 0))  # the fastest upper mode first
    for dropped in range(len(order)):
        fewer = [Ringing(each.elbow, each.hertz[:1], each.scatter) for each in order[:dropped]]
        with suppress(Failure):
            fitted = fit_stiffness(settings, fewer + order[dropped:], RECORDED_DOUBT)
            if fitted.spare and max(fitted.doubt) < WORST_RECORDED_DOUBT:
                return fitted
    for joint in range(2):
        if single := _one_spring(settings, ringing, joint):
            return single
    raise Failure(
        f"The recording shows {_listed(ringing)}, which does not settle both stiffnesses. Tape the "
        "phone on firmly and try a larger --effort, or a sensor with more samples a second. Check "
        "[dynamics] and [coupling], and that the base stands firm."
    )


def _one_spring(settings: "Settings", ringing: Sequence[Ringing], joint: int) -> Fitted | None:
    """If `joint` alone explains the one frequency at each angle, the other counts as rigid."""
    if len(ringing) < 3 or any(len(each.hertz) > 1 for each in ringing):
        return None
    fields = np.log([1 / field_compliance(settings, each) for each in range(2)])

    def with_spring(log: Floats) -> Floats:
        return np.where(np.arange(2) == joint, log, fields)

    fit = optimize.least_squares(
        lambda log: _misfit(with_spring(log), settings, ringing), fields[joint] - 4
    )
    whole = np.exp(with_spring(fit.x))
    field = field_compliance(settings, joint)
    if np.abs(fit.fun).max() > MASS_MISFIT or whole[joint] * field > 0.5:
        return None
    after = copy.deepcopy(settings)
    after[ARM_JOINTS[1 - joint]]["stiffness"] = 0.0
    after[ARM_JOINTS[joint]]["stiffness"] = float(f"{RADIAN / (1 / whole[joint] - field):.4g}")
    modelled = [tuple(_matched(after, whole, each).tolist()) for each in ringing]
    return Fitted(settings, after, ringing, modelled, [2 * MASS_MISFIT] * 2)


def fit_stiffness(settings: "Settings", ringing: Sequence[Ringing], doubt: float) -> Fitted:
    """`doubt` is a frequency's, as a share of it. Raises Failure if they leave the answer open."""
    count = sum(len(each.hertz) for each in ringing)
    if count < 2:
        raise Failure(f"Two stiffnesses need two frequencies or more. {_ANOTHER}")
    best, after = _likeliest(settings, ringing, doubt), copy.deepcopy(settings)
    if count > 4 and np.abs(best.fun).max() > MASS_MISFIT:
        after, best = _with_masses(settings, ringing, best)
    misfit = best.fun[:count]
    if np.abs(misfit).max() > WORST_MISFIT:
        raise Failure(
            f"No stiffness explains these frequencies: {_listed(ringing)}. One is "
            f"{np.abs(misfit).max():.0%} off at best. Check the elbow's angles, [dynamics] and "
            "[coupling], and that the base stands firm."
        )
    doubt = max(doubt, math.sqrt((misfit**2).sum() / max(count - 2, 1)))
    slopes = best.jac[:count, :2]
    doubts = doubt * np.sqrt(np.diag(np.linalg.inv(slopes.T @ slopes + 1e-12 * np.eye(2))))
    whole = np.exp(best.x[:2])
    for joint, name in enumerate(ARM_JOINTS):
        if doubts[joint] > WORST_DOUBT:
            raise Failure(f"These frequencies hardly depend on {name}.stiffness. {_ANOTHER}")
        compliance = 1 / whole[joint] - field_compliance(settings, joint)
        if compliance < field_compliance(settings, joint):
            raise Failure(
                f"The {name} rings mostly on its stepper's own field, so it needs no stiffness."
            )
        after[name]["stiffness"] = float(f"{RADIAN / compliance:.4g}")
    modelled = [tuple(_matched(after, whole, each).tolist()) for each in ringing]
    return Fitted(settings, after, ringing, modelled, doubts.tolist())


def _listed(ringing: Sequence[Ringing]) -> str:
    return "; ".join(
        f"{' and '.join(f'{hertz:.3g}' for hertz in each.hertz)} Hz {where(each)}"
        for each in ringing
    )


def where(ringing: Ringing) -> str:
    held = ringing.elbow is None
    return "with the upper arm held" if held else f"with the elbow at {ringing.elbow:.0f} degrees"


def _matched(settings: "Settings", stiffness: Floats, ringing: Ringing) -> Floats:
    """The model's frequencies beside the given ones. A single one is the lower."""
    if ringing.elbow is None:
        forearm = stability.link_matrix(settings, 0, settings["dynamics"]["payload"])[1, 1]
        return np.asarray(np.sqrt(stiffness[1:] / forearm) / math.tau)
    return natural_modes(settings, stiffness, ringing.elbow)[0][: len(ringing.hertz)]


def _misfit(logs: Floats, settings: "Settings", ringing: Sequence[Ringing]) -> Floats:
    """As shares of the frequencies, scaled down for those that were faint."""
    misfits = []
    for each in ringing:
        weights = RECORDED_DOUBT / np.hypot(RECORDED_DOUBT, each.scatter[: len(each.hertz)])
        misfits.append(weights * np.log(_matched(settings, np.exp(logs), each) / each.hertz))
    return np.concatenate(misfits)


def _likeliest(settings: "Settings", ringing: Sequence[Ringing], doubt: float) -> Any:
    """Either spring may be the softer, so the search starts from several pairs."""
    links = stability.link_matrix(settings, 90, settings["dynamics"]["payload"])
    rough = np.log(np.diag(links) * (math.tau * ringing[0].hertz[0]) ** 2)
    found = [
        optimize.least_squares(
            _misfit, rough + offsets, bounds=(rough - 4, rough + 8), args=(settings, ringing)
        )
        for offsets in itertools.product((0.2, 2.0), repeat=2)
    ]
    best = min(found, key=lambda fit: fit.cost)
    if np.abs(best.fun).max() > WORST_MISFIT:
        return best
    good = [fit for fit in found if fit.cost < 2 * best.cost + 2 * doubt**2]
    other = max(good, key=lambda fit: np.abs(fit.x - best.x).max())
    if np.abs(other.x - best.x).max() < 0.1:
        return best

    # The frequencies do not say which mode is whose, as on any arm with both motors at its base.
    def unlike_the_kicks(fit: Any) -> float:
        stirred = (natural_modes(settings, np.exp(fit.x), each.elbow or 0)[1] for each in kicked)
        return sum((contrast(sizes) - (r.contrast or 0)) ** 2 for sizes, r in zip(stirred, kicked))

    if kicked := [each for each in ringing if each.contrast is not None]:
        return min(best, other, key=unlike_the_kicks)
    if all(stated := [settings[name]["stiffness"] / RADIAN for name in ARM_JOINTS]):
        return min(best, other, key=lambda fit: np.abs(fit.x - np.log(stated)).sum())
    pairs = (" and ".join(f"{k:.3g}" for k in np.exp(fit.x) * RADIAN) for fit in (best, other))
    raise Failure(
        f"These frequencies fit stiffnesses of about {', and also '.join(pairs)}. Add the "
        "forearm's, with the upper arm held still, or --set the likelier pair as "
        "shoulder.stiffness and elbow.stiffness."
    )


def _with_masses(
    settings: "Settings", ringing: Sequence[Ringing], plain: Any
) -> "tuple[Settings, Any]":
    """Moves the links' masses as little as will explain how the frequencies follow the elbow."""
    trial = copy.deepcopy(settings)

    def misfit(logs: Floats) -> Floats:
        for key, change in zip(_MASS_KEYS, logs[2:].tolist()):
            trial["dynamics"][key] = settings["dynamics"][key] * math.exp(change)
        moved = logs[2:] * RECORDED_DOUBT / MASS_DOUBT
        return np.concatenate([_misfit(logs[:2], trial, ringing), moved])

    fit = optimize.least_squares(misfit, np.concatenate([plain.x, np.zeros(len(_MASS_KEYS))]))
    if fit.cost > plain.cost / 4 or np.abs(fit.x[2:]).max() > 2 * MASS_DOUBT:
        return copy.deepcopy(settings), plain
    misfit(fit.x)
    masses = trial["dynamics"]
    masses.update({key: float(f"{masses[key]:.4g}") for key in _MASS_KEYS})
    masses["quill_mass"] = min(masses["quill_mass"], masses["forearm_mass"])
    return trial, fit
