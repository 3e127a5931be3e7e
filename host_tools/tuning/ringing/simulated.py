"""Runs the test moves on the simulated arm, with a phone on its forearm."""

import copy
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

from host_tools.errors import BadInput
from host_tools.judge import arm_points
from host_tools.link.connect import Target, open_controller
from host_tools.link.recording import start_recording
from host_tools.trace import Floats, Trace
from host_tools.tuning.ringing.moves import RingingMoves
from lib.settings.consistency import GRAVITY

if TYPE_CHECKING:
    from lib.hints import Settings

PHONE_PLACE = 0.7  # of the way from the elbow to the wrist
PHONE_NOISE = 0.03  # m/s^2 in each sample
CLOCK_ERROR = 2e-4
HEADING = '"Time (s)",' + ",".join(f'"Acceleration {axis} (m/s^2)"' for axis in "xyz")


def run(test: RingingMoves, settings: "Settings", target: Target) -> Trace:
    """With no lead, which would hide the ringing."""
    settings = copy.deepcopy(settings)
    settings["servo"]["feedforward"] = "none"
    with open_controller(target, settings) as controller:
        controller.ensure_homed()
        finish = start_recording(controller, settings, True)
        controller.run(test.lines())
        trace = finish()
    assert trace is not None
    return trace


def phone_samples(
    trace: Trace, settings: "Settings", rate: float = 100, noise: float = PHONE_NOISE, seed: int = 0
) -> Floats:
    """Rows of a time and three axes, from a phone that lies askew and keeps its own time."""
    chance = np.random.default_rng(seed)
    elbow, wrist, _ = arm_points(trace.actual, settings)
    along = (wrist - elbow) @ [1, 1j]
    tick = float(trace.t[1] - trace.t[0])
    place = (elbow @ [1, 1j] + PHONE_PLACE * along) / 1000
    felt = np.gradient(np.gradient(place, tick), tick) * np.abs(along) / along
    axes = np.column_stack([felt.real, felt.imag, np.full(len(felt), GRAVITY)])
    axes = ndimage.uniform_filter1d(axes, max(round(1 / rate / tick), 1), axis=0)

    t = np.arange(-chance.uniform(1, 5), trace.t[-1] + chance.uniform(0, 3), 1 / rate)
    t += chance.uniform(-0.1, 0.1, len(t)) / rate
    sampled = np.column_stack([np.interp(t, trace.t, axis) for axis in axes.T])
    sampled = Rotation.from_quat(chance.normal(size=4)).apply(sampled)
    sampled += chance.normal(0, noise, sampled.shape)
    return np.column_stack([(t - t[0]) * (1 + CLOCK_ERROR), sampled])


def write_phyphox(path: Path, samples: Floats) -> None:
    try:
        np.savetxt(path, samples, "%.9E", ",", header=HEADING, comments="")
    except OSError as error:
        raise BadInput(f"Cannot write {path}: {error.strerror}.") from error
