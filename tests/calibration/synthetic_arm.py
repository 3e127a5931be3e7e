"""An arm with errors, written from docs/calibration.md and not from the code that fits it."""

import numpy as np

from host_tools.calibration.measurements import Distances, Positions
from host_tools.calibration.model import PARAMETERS, Visits, aligned, rms

NOMINAL = dict.fromkeys(PARAMETERS, 0.0) | {"upper_arm": 225.0, "forearm": 175.0}
GEOMETRIC = NOMINAL | {"upper_arm": 226.3, "forearm": 174.1, "elbow_offset": 0.8}
PRINTED = GEOMETRIC | {
    "tool_x": 0.6,
    "tool_y": -0.4,
    "shoulder_ratio": 0.002,
    "elbow_ratio": -0.003,
    "coupling": 0.0015,
    "shoulder_backlash": 0.08,
    "elbow_backlash": 0.15,
    "shoulder_eccentricity_sin": 0.1,
    "shoulder_eccentricity_cos": -0.07,
    "elbow_eccentricity_sin": -0.12,
    "elbow_eccentricity_cos": 0.09,
}


def true_places(arm, visits):
    read = visits.angles.T
    turned = arm["base_turn"]
    x, y = arm["base_x"], arm["base_y"]
    for index, (joint, link) in enumerate((("shoulder", "upper_arm"), ("elbow", "forearm"))):
        lag = (arm[joint + "_backlash"] - visits.taken_up[:, index]) / 2
        turned = (
            turned
            + read[index] * (1 + arm[joint + "_ratio"])
            + arm[joint + "_offset"]
            + arm[joint + "_eccentricity_sin"] * np.sin(np.radians(read[index]))
            + arm[joint + "_eccentricity_cos"] * np.cos(np.radians(read[index]))
            + index * arm["coupling"] * read[0]
            - visits.directions[:, index] * lag
        )
        x = x + arm[link] * np.cos(np.radians(turned))
        y = y + arm[link] * np.sin(np.radians(turned))
    cos, sin = np.cos(np.radians(turned + visits.wrist)), np.sin(np.radians(turned + visits.wrist))
    x, y = (
        x + arm["tool_x"] * cos - arm["tool_y"] * sin,
        y + arm["tool_x"] * sin + arm["tool_y"] * cos,
    )
    return x + 1j * y


def plain_visits(count, seed=0):
    """Right-armed, with the wrist still and no directions: what a file of four columns says."""
    angles = np.random.default_rng(seed).uniform([-100, 25], [100, 140], (count, 2))
    return Visits(angles, np.zeros(count), np.zeros((count, 2)), np.zeros((count, 2)))


def positions(arm, visits, noise=0.02, seed=0, shift=0j, turn=0.0, mirrored=False):
    scatter = np.random.default_rng([seed, 1]).normal(0, noise, (len(visits), 2)) @ [1, 1j]
    places = true_places(arm, visits) * np.exp(1j * np.radians(turn)) + shift + scatter
    lines = np.arange(len(visits)) + 2
    return Positions(lines, visits, places.conj() if mirrored else places, lines * np.nan)


def distances(arm, design, noise=0.05, seed=0):
    first, second = (design.visits[ends] for ends in np.array(design.pairs).T)
    spans = abs(true_places(arm, first) - true_places(arm, second))
    scatter = np.random.default_rng([seed, 1]).normal(0, noise, len(spans))
    return Distances(np.arange(len(spans)) + 2, first, second, spans + scatter)


def shape_error(arm, fitted, visits):
    """How far the fitted arm is from the true one, apart from a shift and a turn."""
    truth = true_places(arm, visits)
    return rms(aligned(true_places(fitted, visits), truth) - truth)
