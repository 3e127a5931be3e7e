"""Turns a capture into rows for least squares.

Positions and torques pass through the same smoothing filter, so the equations still hold
between them, while encoder steps and the feedback's chatter drop out.
"""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from host_tools.errors import Failure
from host_tools.trace import Floats, Trace
from host_tools.tuning import model
from lib.joints import JOINT_NAMES

if TYPE_CHECKING:
    from lib.hints import Settings

SMOOTHING_S = 0.012  # the Gaussian filter's standard deviation
REACH = 3  # of those, within which a sample is spoiled by a gap or a reversal
CREEP = 0.05  # below this share of its top speed a joint may stick, so its friction is unknown
FEWEST_SECONDS = 1.0


@dataclass(frozen=True)
class Samples:
    """Evenly spaced rows, in SI units, with a column a motor."""

    t: Floats
    regressors: Floats  # (samples, motors, lumped)
    torque: Floats  # as asked for by the controller
    usable: NDArray[Any]  # never true for a stepper

    @property
    def period(self) -> float:
        return float(self.t[1] - self.t[0])

    def delayed(self, seconds: float) -> "Samples":
        """With each torque beside the motion that it causes, `seconds` later."""
        change = np.gradient(self.regressors, self.period, axis=0)
        return replace(self, regressors=self.regressors + seconds * change)


def prepare(capture: Trace, settings: "Settings") -> Samples:
    """Raises Failure if too little of the capture can be used."""
    if capture.torque is None or len(capture) < 100:
        raise Failure("The capture is empty. Check the cable, and try again.")
    period = float(np.min(np.diff(capture.t)))
    t = np.arange(capture.t[0], capture.t[-1], period)
    width = SMOOTHING_S / period

    def smooth(values: Floats) -> Floats:
        even = np.column_stack([np.interp(t, capture.t, each) for each in values.T])
        return np.asarray(ndimage.gaussian_filter1d(even, width, axis=0, mode="nearest"))

    def near(spoiled: NDArray[Any]) -> NDArray[Any]:
        return np.asarray(ndimage.maximum_filter1d(spoiled, 2 * round(REACH * width) + 1, axis=0))

    position = smooth(capture.actual * model.TO_SI)
    velocity = np.gradient(position, period, axis=0)
    acceleration = np.gradient(velocity, period, axis=0)
    to_motors = np.linalg.inv(model.belts(settings)).T

    creeping = np.abs(velocity) <= CREEP * np.abs(velocity).max(axis=0)
    creeping[1:] |= velocity[1:] * velocity[:-1] <= 0
    gap = np.diff(capture.t)[np.searchsorted(capture.t, t, side="right") - 1] > SMOOTHING_S
    gap[[0, -1]] = True
    usable = ~(near(creeping) @ (to_motors != 0).T) & ~near(gap)[:, None]
    for motor, name in enumerate(JOINT_NAMES):
        if motor not in model.servo_joints(settings):
            usable[:, motor] = False
        elif usable[:, motor].sum() * period < FEWEST_SECONDS:
            lost = 1 - len(capture) / len(t)
            raise Failure(
                f"{lost:.0%} of the capture was lost on the way. Use a direct USB port."
                if lost > 0.2
                else f"The {name} hardly moved. Try a larger --size or --effort."
            )
    regressors = to_motors @ model.regressors(position, velocity, acceleration)
    # A row's torque is the mean since the row before, so it is this much older than the row.
    age = (period - 1 / settings["servo"]["rate"]) / 2
    return Samples(t, regressors, smooth(capture.torque), usable).delayed(-age)
