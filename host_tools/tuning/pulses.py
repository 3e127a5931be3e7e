"""The test motion for springs: straight passes whose speed keeps stepping up and down.

Each step knocks on the springs. No motor stops or turns round within a pass, so its friction stays
the same throughout.
"""

import itertools
from typing import TYPE_CHECKING

import numpy as np

from host_tools.judge import limits, tool_pose
from host_tools.trace import Floats
from host_tools.tuning import model
from host_tools.tuning.excitation import USUAL_EFFORT, Excitation, first_refusal

if TYPE_CHECKING:
    from lib.hints import Settings

# Uneven, so that no ringing builds up and every frequency is there.
STEPS_S = (0.07, 0.03, 0.11, 0.02, 0.05, 0.09, 0.025, 0.14, 0.04, 0.06, 0.02, 0.1, 0.035, 0.08)
USUAL_SECONDS = 5.0
KNOCK_S = 0.005  # a step is the speed that a joint gains in this time, at the usual effort
SLOW = 1.5  # the lower speed, in steps
HEADINGS = ((1.0, 0.6), (-0.4, 1.0))  # of shoulder and elbow, in their steps


def pulse_lines(circling: Excitation) -> list[str]:
    """They start where the circling ends, and stay within its reach.

    There are none if there is no room, or if a stepper hides the torque on one of the links.
    """
    settings, start = circling.settings, circling.joints[0]
    if model.servo_joints(settings)[:2] != [0, 1]:
        return []
    low, high = circling.joints.min(axis=0)[:2], circling.joints.max(axis=0)[:2]
    middle = np.concatenate([(low + high) / 2, start[2:]])
    inertia = np.diag(model.inertia_matrix(settings, middle[1]))[:2]
    by_torque = np.degrees(limits(settings, "torque") / inertia)
    steps = np.minimum(limits(settings, "acceleration")[:2], by_torque) * KNOCK_S
    steps = np.minimum(
        steps * min(circling.effort / USUAL_EFFORT, 1.0), 0.1 * limits(settings, "velocity")[:2]
    )

    lines = ["G64"]
    for heading in HEADINGS:
        speed = steps * heading
        seconds = np.array(STEPS_S)
        rates = SLOW + np.arange(len(seconds)) % 2
        reach = np.abs(speed) * (rates @ seconds)
        count = max(int(len(seconds) * min(1.0, *((high - low) / reach))), 4)
        speed *= min(1.0, *((high - low) / np.abs(speed) / (rates[:count] @ seconds[:count])))
        for _ in range(round(len(seconds) / count)):
            lines += _there_and_back(settings, middle, speed, seconds[:count], rates[:count])
    lines.append("G4 P0.1")
    return [] if first_refusal(settings, [*circling.approach(tuple(start)), *lines]) else lines


def _there_and_back(
    settings: "Settings", middle: Floats, speed: Floats, seconds: Floats, rates: Floats
) -> list[str]:
    half = np.concatenate([speed * (rates @ seconds) / 2, [0.0, 0.0]])
    first, last = tool_pose(np.array([middle - half, middle + half]), settings)
    shares = np.concatenate([[0.0], np.cumsum(rates * seconds)]) / (rates @ seconds)
    feeds = 60 * np.linalg.norm((last - first)[:3]) * np.diff(shares) / seconds
    there, back = zip(shares[1:], feeds), zip(1 - shares[1:], feeds)
    lines = []
    for share, feed in itertools.chain([(0.0, feeds[0])], there, back):
        x, y, z, c = first + share * (last - first)
        lines.append(f"G53 G1 X{x:.4f} Y{y:.4f} Z{z:.4f} C{c:.4f} F{feed:.2f}")
    return lines
