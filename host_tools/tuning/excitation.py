"""The test motion: two sine waves a joint, near the park position, at a share of the limits.

The slow wave spans the speeds that separate the two kinds of friction, and the fast one gives
the accelerations that show inertia. No two waves share a frequency, so the joints' effects on
one another come apart. It is sent as short timed lines, which any controller state can run.
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from host_tools.errors import Failure
from host_tools.judge import limits, rigid_body_torque, tool_pose
from host_tools.machines.park import park_joints
from host_tools.trace import Floats
from lib.gcode.interpreter import Interpreter
from lib.joints import ELBOW, JOINT_NAMES, Z
from lib.kinematics.arm import Arm
from lib.kinematics.envelope import Envelope
from lib.refusal import Refusal

if TYPE_CHECKING:
    from lib.hints import Joints, Settings

USUAL_EFFORT = 0.3
SWING = np.array([20.0, 30.0, 15.0, 45.0])  # degrees or mm to each side, at size 1
SLOW_HZ = np.array([0.43, 0.31, 0.53, 0.61])
FAST_HZ = np.array([1.7, 2.3, 2.9, 1.9])
DURATION_S = 8.0
FADE_S = 1.0
LINE_S = 0.025
LEAST_BEND = 25.0  # degrees from the straight arm, where tool space cannot steer the elbow
BLEND_MM = 0.5
SHORTEST_MM = 0.01
APPROACH_SHARE = 0.1  # of the speed limits, on the way to the start and back


@dataclass(frozen=True)
class Excitation:
    """`joints` has a row every `period` seconds, and starts and ends at rest in its centre."""

    joints: Floats
    period: float
    settings: "Settings"

    @property
    def seconds(self) -> float:
        return self.period * (len(self.joints) - 1)

    def extent(self) -> str:
        """Where each joint will go, in words."""
        spans = zip(JOINT_NAMES, self.joints.min(axis=0), self.joints.max(axis=0))
        return ", ".join(f"{name} {low:.0f} to {high:.0f}" for name, low, high in spans)

    def approach(self, here: "Joints") -> list[str]:
        """Lines that bring the arm to the start, swinging round at the greater of both heights."""
        shoulder, elbow, z, wrist = self.joints[0]
        speed = limits(self.settings, "velocity") * APPROACH_SHARE * 60
        height = min(max(z, here[Z]), self.settings["z"]["travel"][1])
        return [
            "G21 G90 G94 G49",
            f"M772 P{self.settings['dynamics']['payload']:.6f}",
            f"G770 Z{height:.4f} F{speed[Z]:.3f}",
            f"G770 A{shoulder:.4f} B{elbow:.4f} C{wrist:.4f} F{min(np.delete(speed, Z)):.3f}",
            f"G770 Z{z:.4f} F{speed[Z]:.3f}",
        ]

    def lines(self) -> list[str]:
        poses = tool_pose(self.joints, self.settings).round(4)
        lengths = np.linalg.norm(np.diff(poses[:, :3], axis=0), axis=1)
        moves = [
            f"G53 G1 X{x:.4f} Y{y:.4f} Z{z:.4f} C{c:.4f} F{60 * length / self.period:.2f}"
            for (x, y, z, c), length in zip(poses[1:], lengths)
            if length > SHORTEST_MM
        ]
        return [f"G64 P{BLEND_MM}", *moves, "G64", "G4 P0.1"]


def plan(settings: "Settings", effort: float, size: float) -> Excitation:
    """A motion within `effort` (0 to 1) of every limit, with `size` times the usual swing."""
    problem = ""
    for shrink in (1.0, 0.7, 0.5, 0.3):
        excitation = _waves(settings, effort, size * shrink)
        if not (problem := _first_refusal(excitation)):
            return excitation
    raise Failure(
        f"There is no room for the test motion near homing.park: {problem}. "
        "Choose a park position in the open."
    )


def _first_refusal(excitation: Excitation) -> str:
    settings = excitation.settings
    arm = Arm(settings)
    interpreter = Interpreter(settings, arm, Envelope(settings, arm))
    parked = park_joints(settings)
    interpreter.set_position(parked)
    try:
        for line in (*excitation.approach(parked), *excitation.lines()):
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
    park[Z] += swing[Z]  # the table may be just below
    return np.clip(park, low + 1.1 * swing, high - 1.1 * swing), swing


def _waves(settings: "Settings", effort: float, size: float) -> Excitation:
    centre, swing = _room(settings, size)
    top_speed = effort * limits(settings, "velocity")
    top_acceleration = effort * limits(settings, "acceleration")
    slow, fast = math.tau * SLOW_HZ, math.tau * FAST_HZ
    slow_size = np.min([0.75 * swing, 0.55 * top_speed / slow, 0.2 * top_acceleration / slow**2], 0)
    fast_size = np.min([0.25 * swing, 0.35 * top_speed / fast, 0.7 * top_acceleration / fast**2], 0)
    t = np.linspace(0, DURATION_S, round(DURATION_S / LINE_S) + 1)[:, None]
    fade = np.sin(np.clip(np.minimum(t, DURATION_S - t) / FADE_S, 0, 1) * math.pi / 2) ** 2
    joints = centre + fade * (slow_size * np.sin(slow * t) + fast_size * np.sin(fast * t))
    # Torque falls with the square of the time taken.
    stretch = math.sqrt(max(1.0, _torque_share(settings, joints) / effort))
    return Excitation(joints, LINE_S * stretch, settings)


def _torque_share(settings: "Settings", joints: Floats) -> float:
    velocity = np.gradient(joints, LINE_S, axis=0)
    acceleration = np.gradient(velocity, LINE_S, axis=0)
    payload = np.array(settings["dynamics"]["payload"])
    torque = rigid_body_torque(joints, velocity, acceleration, payload, settings)
    return float(np.max(np.abs(torque) / limits(settings, "torque")))
