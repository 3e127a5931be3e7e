"""The test motion: the tool circles near the park position, forwards and then back.

Circling accelerates every joint smoothly, where straight moves would start and stop at the full
limits. The speed rises and falls on each pass, which tells the two kinds of friction and the
drives' delay apart. The circle drifts, so that the elbow's angle shows the coupling, and
z and the wrist swing at rates of their own. It is sent as short, blended lines.
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy.interpolate import CubicSpline

from host_tools.errors import Failure
from host_tools.judge import limits, rigid_body_torque, tool_pose
from host_tools.machines.park import park_joints
from host_tools.trace import Floats
from lib.gcode.interpreter import Interpreter
from lib.joints import ELBOW, JOINT_NAMES, Z, is_absent
from lib.kinematics.arm import Arm
from lib.kinematics.envelope import Envelope
from lib.refusal import Refusal

if TYPE_CHECKING:
    from lib.hints import Joints, Settings

USUAL_EFFORT = 0.3
SWING = np.array([20.0, 30.0, 15.0, 45.0])  # degrees or mm to each side, at size 1
CIRCLES = 5  # on each pass
Z_SWINGS, WRIST_SWINGS = 5.5, 3.5
SLOWEST = 0.1  # of the top speed, at the ends of a pass
LEAST_PASS_S = 3.0
FASTEST_TURNING = 12.0  # rad/s round the circle, or an arm with low speed limits would only tremble
DRIFT = 3.0  # the most that the elbow drifts to each side, in widths of its circling
MOST_LINES = 400  # on a pass
LINE_S = 0.025  # longer lines would make the arm buzz at their rate
LEAST_BEND = 25.0  # degrees from the straight arm, where tool space cannot steer the elbow
BLEND_MM = 0.5
SHORTEST_MM = 0.01
APPROACH_SHARE = 0.1  # of the speed limits, on the way to the start


@dataclass(frozen=True)
class Excitation:
    """`joints` has a row every `period` seconds, and ends where it starts."""

    joints: Floats
    period: float
    settings: "Settings"
    effort: float = USUAL_EFFORT

    @property
    def seconds(self) -> float:
        return self.period * (len(self.joints) - 1)

    def extent(self) -> str:
        """Where each joint will go, in words."""
        spans = zip(JOINT_NAMES, self.joints.min(axis=0), self.joints.max(axis=0))
        return ", ".join(
            f"{name} {math.floor(low)} to {math.ceil(high)}" for name, low, high in spans
        )

    def approach(self, here: "Joints") -> list[str]:
        """Lines that bring the arm to the start, swinging round at the greater of both heights."""
        shoulder, elbow, z, wrist = self.joints[0]
        speed = limits(self.settings, "velocity") * APPROACH_SHARE * 60
        height = min(max(z, here[Z]), self.settings["z"]["travel"][1])
        return [
            "G21 G90 G94 G49 G61.1",  # z must be up before the swing, and stay up until it ends
            f"M772 P{self.settings['dynamics']['payload']:.6f}",
            f"G770 Z{height:.4f} F{speed[Z]:.3f}",
            f"G770 A{shoulder:.4f} B{elbow:.4f} C{wrist:.4f} F{min(np.delete(speed, Z)):.3f}",
            f"G770 Z{z:.4f} F{speed[Z]:.3f}",
            "G4 P0.3",  # to settle
        ]

    def lines(self) -> list[str]:
        poses = tool_pose(self.joints, self.settings).round(4)
        if is_absent(self.settings["wrist"]):
            poses[:, 3] = 0.0
        lengths = np.linalg.norm(np.diff(poses[:, :3], axis=0), axis=1)
        moves = [
            f"G53 G1 X{x:.4f} Y{y:.4f} Z{z:.4f} C{c:.4f} F{60 * length / self.period:.2f}"
            for (x, y, z, c), length in zip(poses[1:], lengths)
            if length > SHORTEST_MM
        ]
        return [f"G64 P{BLEND_MM}", *moves, "G64", "G4 P0.1"]


def plan(settings: "Settings", effort: float = USUAL_EFFORT, size: float = 1.0) -> Excitation:
    """A motion within `effort` (0 to 1) of every limit, with `size` times the usual swing."""
    problem = ""
    for shrink in (1.0, 0.7, 0.5, 0.3):
        excitation = _circling(settings, effort, size * shrink)
        lines = [*excitation.approach(park_joints(settings)), *excitation.lines()]
        if not (problem := first_refusal(settings, lines)):
            return excitation
    raise Failure(
        f"There is no room for the test motion near homing.park: {problem.split(';')[0]}. "
        "Choose a park position in the open."
    )


def first_refusal(settings: "Settings", lines: list[str]) -> str:
    """Why an arm at its park position would not run `lines`, if it would not."""
    arm = Arm(settings)
    interpreter = Interpreter(settings, arm, Envelope(settings, arm))
    interpreter.set_position(park_joints(settings))
    try:
        for line in lines:
            interpreter.execute(line.encode())
    except Refusal as refusal:
        return refusal.message
    return ""


def _room(settings: "Settings", size: float) -> tuple[Floats, Floats]:
    """The centre of each joint's swing, and how far it goes to each side."""
    park = np.array(park_joints(settings))
    low, high = np.array([settings[name]["travel"] for name in JOINT_NAMES]).T
    if settings["geometry"]["elbow"] == "right":
        low[ELBOW] = max(low[ELBOW], min(LEAST_BEND, high[ELBOW] / 2))
    else:
        high[ELBOW] = min(high[ELBOW], max(-LEAST_BEND, low[ELBOW] / 2))
    swing = np.minimum(SWING * size, 0.4 * (high - low))
    swing *= [not is_absent(settings[name]) for name in JOINT_NAMES]
    park[Z] += swing[Z]  # the table may be just below
    return np.clip(park, low + 1.1 * swing, high - 1.1 * swing), swing


def _circling(settings: "Settings", effort: float, size: float) -> Excitation:
    path = _path(settings, effort, size)
    distance = np.linalg.norm(np.diff(tool_pose(path, settings)[:, :3], axis=0), axis=1)
    along = np.concatenate([[0.0], np.cumsum(distance)]) / distance.sum()
    t = np.linspace(0, 1, len(path))
    covered = SLOWEST * t + (1 - SLOWEST) * (1 - np.cos(math.pi * t)) / math.pi
    timed = _resampled(covered / covered[-1], along, path)
    seconds = max(_pass_seconds(settings, timed, effort), LEAST_PASS_S)
    count = min(math.ceil(seconds / LINE_S), MOST_LINES)
    forwards = _resampled(np.linspace(0, 1, count + 1), t, timed)
    return Excitation(np.vstack([forwards, forwards[-2::-1]]), seconds / count, settings, effort)


def _resampled(wanted: Floats, given: Floats, rows: Floats) -> Floats:
    return np.asarray(CubicSpline(given, rows)(wanted))


def _path(settings: "Settings", effort: float, size: float) -> Floats:
    """The joints along one pass."""
    centre, swing = _room(settings, size)
    top_speed = effort * limits(settings, "velocity")
    top_acceleration = effort * limits(settings, "acceleration")
    share = np.linspace(0, 1, 600)

    # A joint that swings by speed^2 / acceleration reaches both limits at once.
    matched = top_speed / np.minimum(top_acceleration / top_speed, FASTEST_TURNING)
    widest = np.minimum(0.6 * swing, matched)[:Z]
    nudged = tool_pose(centre + np.eye(len(centre))[:Z], settings) - tool_pose(
        centre[None], settings
    )
    per_mm = np.linalg.inv(nudged[:, :2])  # shoulder and elbow degrees for a mm of X, and of Y
    radius = min(widest / np.linalg.norm(per_mm, axis=0))
    angle = math.tau * CIRCLES * share
    circle = radius * np.column_stack([np.cos(angle), np.sin(angle)]) @ per_mm
    sizes = np.abs(circle).max(axis=0)
    circle[:, ELBOW] += min(swing[ELBOW] - sizes[ELBOW], DRIFT * sizes[ELBOW]) * (2 * share - 1)

    turning = min(*(top_speed[:Z] / sizes), *np.sqrt(top_acceleration[:Z] / sizes))  # rad/s
    swings = np.array([Z_SWINGS, WRIST_SWINGS])
    rates = turning * swings / CIRCLES
    others = np.min([swing[Z:], top_speed[Z:] / rates, top_acceleration[Z:] / rates**2], axis=0)
    # If either moved the tool as far as the circle does, the path would have hairpins.
    lever = math.radians(math.hypot(*settings["geometry"]["tool_offset"]))  # mm a degree
    others /= np.maximum(1.0, others * (2.0, 4.0 * lever) / radius)
    path: Floats = centre + np.hstack([circle, others * np.sin(math.tau * swings * share[:, None])])
    return path


def _pass_seconds(settings: "Settings", joints: Floats, effort: float) -> float:
    """The least time in which `joints`, evenly spaced in time, stay within `effort`."""
    step = 1 / (len(joints) - 1)
    velocity = np.gradient(joints, step, axis=0)
    acceleration = np.gradient(velocity, step, axis=0)
    payload = np.array(settings["dynamics"]["payload"])
    torque = rigid_body_torque(joints, velocity, acceleration, payload, settings)

    def share(values: Floats, quantity: str) -> float:
        return float(np.max(np.abs(values) / limits(settings, quantity))) / effort

    by_force = max(share(acceleration, "acceleration"), share(torque, "torque"))
    return max(share(velocity, "velocity"), math.sqrt(by_force))
