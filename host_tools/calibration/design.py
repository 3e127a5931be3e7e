"""Chooses the poses to measure.

From a large scatter of allowed poses, each step takes the measurement that most lowers the
expected error of the calibrated arm, averaged over the workspace (a greedy I-optimal design).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.stats import qmc

from host_tools.calibration.measurements import ARM_JOINTS, Distances, Positions, Rows
from host_tools.calibration.model import (
    BASE,
    PLANAR,
    Array,
    Places,
    Values,
    Visits,
    tool_places,
    values_of,
)
from host_tools.calibration.selection import sensitivities
from host_tools.errors import BadInput
from lib.joints import JOINT_NAMES, is_absent
from lib.kinematics.motor_travel import motor_travels

if TYPE_CHECKING:
    from lib.hints import Settings

_POOL = 400
_CLEARANCE = 2.0  # degrees inside the travel, and mm outside the keep-out
_LEAST_BEND = 8.0  # degrees; a straight arm is in nobody's work
_SHORTEST = 15.0  # mm between marks, to leave room for their numbers and the calliper's jaws
_NOISE = 0.05  # mm; only ranks the candidates


@dataclass(frozen=True)
class Design:
    """The poses in the order to visit them, and for callipers the pairs of them to measure."""

    visits: Visits
    pairs: Sequence[tuple[int, int]] = ()


def run_up(settings: "Settings") -> float:
    """Degrees that each joint turns towards a pose, so that its play is on a known side."""
    return 2.0 + 2 * max(float(settings[joint]["backlash"]) for joint in ARM_JOINTS)


def allowed_poses(
    settings: "Settings", area: Sequence[float] | None = None, one_side: bool = False
) -> Visits:
    """An even scatter of poses that are safe to visit in any order; `area` is X, Y, X, Y."""
    geometry, values = settings["geometry"], values_of(settings)
    fractions = qmc.Halton(5, seed=0).random(200 * _POOL if area else 10 * _POOL)
    travel = np.array([settings[joint]["travel"] for joint in ARM_JOINTS])
    margin = _CLEARANCE + run_up(settings)
    angles = travel[:, 0] + margin + (np.ptp(travel, axis=1) - 2 * margin) * fractions[:, :2]
    # Quarter turns of the wrist show a tool that is off its axis.
    wrist = np.clip(90 * np.floor(4 * fractions[:, 2]) - 90, *settings["wrist"]["travel"])
    if is_absent(settings["wrist"]):
        wrist = np.zeros_like(wrist)
    taken_up = np.tile([settings[joint]["backlash"] for joint in ARM_JOINTS], (len(angles), 1))
    poses = Visits(angles.round(2), wrist, np.where(fractions[:, 3:] < 0.5, -1.0, 1.0), taken_up)

    # Between two poses the elbow is never more folded than at one of them.
    bend = np.abs(angles[:, 1])
    folded = np.radians(np.minimum(180, bend + run_up(settings) + abs(values["elbow_offset"])))
    radius = np.abs(geometry["upper_arm"] + geometry["forearm"] * np.exp(1j * folded))
    keep_out = geometry["keep_out_radius"] + np.hypot(*geometry["tool_offset"]) + _CLEARANCE
    allowed = (
        (radius > keep_out) & (bend > _LEAST_BEND) & (np.ptp(travel, axis=1) > 2 * margin).all()
    )
    joints: Any = [*angles.T, 0.0, wrist]
    for motor in motor_travels(settings):
        low, high = settings[JOINT_NAMES[motor.joint]]["motor_travel"]
        allowed &= np.abs(motor.angle(joints) - (low + high) / 2) < (high - low) / 2 - 2 * margin
    if one_side:
        allowed &= (angles[:, 1] > 0) == (geometry["elbow"] == "right")
    if area:
        places = tool_places(values, poses)
        for along, ends in ((places.real, area[0::2]), (places.imag, area[1::2])):
            allowed &= (min(ends) <= along) & (along <= max(ends))
    if allowed.sum() < _POOL // 4:
        raise BadInput(
            "too little of that area is within reach; `scara kin workspace scara` draws what is"
            if area
            else "the joints' travel and the keep-out radius leave too little room to calibrate"
        )
    return poses[np.flatnonzero(allowed)[:_POOL]]


def design_positions(pool: Visits, values: Values, count: int) -> Design:
    """`count` poses at which to measure X and Y."""
    slopes = _place_slopes(pool, values)
    places = tool_places(values, pool)
    spacing = _spacing(places, count)
    knowledge = _Knowledge(slopes)
    room = np.full(len(pool), np.inf)  # to the nearest chosen place
    chosen: list[int] = []
    for _ in range(min(count, len(pool))):
        spaced = room >= min(spacing, room.max())
        spaced[chosen] = False
        chosen.append(int(np.argmax(knowledge.gains(slopes) * spaced)))
        knowledge.learn(slopes[chosen[-1]])
        room = np.minimum(room, np.abs(places - places[chosen[-1]]))
    return Design(pool[_tour(pool, chosen)])


def design_distances(pool: Visits, values: Values, count: int, longest: float) -> Design:
    """`count` distances of `longest` mm at most, between about half as many marks."""
    places = tool_places(values, pool)
    spans = np.abs(places - places[:, np.newaxis])
    # The arm's errors must not carry a distance beyond the calliper's end.
    first, second = np.nonzero(np.triu((spans >= _SHORTEST) & (spans <= 0.95 * longest)))
    if len(first) < count:
        raise BadInput(f"there is no room for {count} distances of up to {longest:g} mm")
    candidates = Distances(first, pool[first], pool[second], spans[first, second])
    slopes = sensitivities(candidates, values, PLANAR)[:, np.newaxis]
    knowledge = _Knowledge(_place_slopes(pool, values))
    marked, crowded = np.zeros((2, len(pool)), dtype=bool)
    chosen: list[int] = []
    for step in range(count):
        new_marks = 2 - marked[first].astype(int) - marked[second]
        free = ~(crowded[first] | crowded[second])
        free[chosen] = False
        if not free.any():
            raise BadInput(f"there is room for only {step} distances; lower --count")
        # New marks come early, while there are distances left to share them.
        affordable = marked.sum() + new_marks <= min(count // 2 + 2, 2 * step + 2)
        free &= affordable if (free & affordable).any() else new_marks == new_marks[free].min()
        chosen.append(int(np.argmax(knowledge.gains(slopes) * free)))
        knowledge.learn(slopes[chosen[-1]])
        marked[[first[chosen[-1]], second[chosen[-1]]]] = True
        crowded = (spans[marked] < _SHORTEST).any(axis=0) & ~marked
    order = _tour(pool, np.flatnonzero(marked).tolist())
    number = {int(pose): index for index, pose in enumerate(order)}
    ends = (sorted((number[first[each]], number[second[each]])) for each in chosen)
    return Design(pool[order], sorted((low, high) for low, high in ends))


class _Knowledge:
    """The covariance of the parameters, in typical errors, as measurements come in."""

    def __init__(self, place_slopes: Array) -> None:
        slopes = place_slopes.reshape(-1, len(PLANAR))
        # A shift or turn of the whole arm is no error of its shape.
        rigid = slopes[:, : len(BASE)]
        slopes = slopes - rigid @ np.linalg.lstsq(rigid, slopes)[0]
        self.cost = slopes.T @ slopes
        self.covariance = np.eye(len(PLANAR))

    def gains(self, slopes: Array) -> Array:
        """How much each candidate (by readings by parameters) would lower the squared error."""
        effect = slopes @ self.covariance
        gains: Array = ((effect @ self.cost * effect).sum(2) / self._spread(slopes)).sum(1)
        return gains

    def learn(self, slopes: Array) -> None:
        """Takes in one measurement."""
        for reading in slopes:
            effect = reading @ self.covariance
            self.covariance -= np.outer(effect, effect) / self._spread(reading)

    def _spread(self, slopes: Array) -> Array:
        spread: Array = (slopes @ self.covariance * slopes).sum(-1) + _NOISE**2
        return spread


def _place_slopes(pool: Visits, values: Values) -> Array:
    blank = np.zeros(len(pool))
    nowhere = Positions(np.arange(len(pool)), pool, blank.astype(complex), blank)
    return sensitivities(nowhere, values, PLANAR).reshape(len(pool), 2, -1)


def _spacing(places: Places, count: int) -> float:
    """Half the pitch of an even grid of `count` points over the places."""
    return float(np.sqrt(np.ptp(places.real) * np.ptp(places.imag) / count)) / 2


def _tour(pool: Visits, chosen: list[int]) -> Rows:
    """One elbow side and then the other, sweeping the shoulder out and back."""
    shoulder, elbow = pool.angles[chosen].T
    return np.array(chosen)[np.lexsort((shoulder * np.sign(elbow), elbow < 0))]
