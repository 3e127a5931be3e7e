"""The test moves: at three angles of the elbow, each joint kicks and the arm is left to ring.

The pauses differ, so that a recording with a clock of its own fits them in one way only.
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from host_tools.errors import Failure
from host_tools.machines.park import park_joints
from host_tools.trace import Floats
from host_tools.tuning import model
from host_tools.tuning.excitation import USUAL_EFFORT, first_refusal
from lib.joints import ELBOW, JOINT_NAMES, SHOULDER

if TYPE_CHECKING:
    from lib.hints import Settings

ELBOW_ANGLES = (45.0, 80.0, 115.0)
KICK_S = 0.025  # shorter than half a period of the ringing, so that it acts as a step
KICK_SPEED_S = 0.005  # a kick's speed is what the joint gains in this time, at the usual effort
TRAVEL_S = 1.5  # from one angle to the next, unless the elbow is too slow for that
PAUSES_S = (2.0, 2.7, 2.2, 3.0, 2.4, 1.8, 2.8, 2.1)  # after each move
OPENING_S = 3.0
LEAST_SPREAD = 20.0  # degrees between the first angle and the last


@dataclass(frozen=True)
class Move:
    line: str
    seconds: float  # at its feed, without speeding up and slowing down
    pause: float
    elbow: float  # the angle at which the arm then rings
    kicked: int | None = None  # the joint


@dataclass(frozen=True)
class RingingMoves:
    """`opening` brings the arm to the first pose, from wherever it is."""

    opening: list[str]
    moves: list[Move]

    @property
    def seconds(self) -> float:
        return OPENING_S + sum(move.seconds + move.pause for move in self.moves)

    def lines(self) -> list[str]:
        timed = [line for move in self.moves for line in (move.line, f"G4 P{move.pause:g}")]
        return [*self.opening, f"G4 P{OPENING_S:g}", *timed]

    def program(self) -> str:
        heading = [
            "(Test moves from scara tune. They make the arm ring; z and the wrist stay put.)",
            "(Tape a phone to the forearm, start recording, and run this with no override.)",
        ]
        return "\n".join([*heading, *self.lines(), "M2", ""])


def plan(settings: "Settings", effort: float = USUAL_EFFORT) -> RingingMoves:
    """The angles and the times follow from the machine alone; `effort` scales the kicks."""
    park = park_joints(settings)
    side = -1 if settings["geometry"]["elbow"] == "left" else 1
    low, high = settings["elbow"]["travel"]
    problem = "elbow.travel is too short"
    for shrink in (1.0, 0.7, 0.5, 0.3):
        wanted = park[ELBOW] + shrink * (side * np.array(ELBOW_ANGLES) - park[ELBOW])
        ends = np.clip(wanted[[0, -1]], low + 3, high - 3)
        if np.ptp(ends) >= LEAST_SPREAD:
            moves = _at_angles(settings, park[SHOULDER], np.linspace(ends[0], ends[1], 3), effort)
            if not (problem := first_refusal(settings, moves.lines())):
                return moves
    raise Failure(
        f"There is no room for the test moves near homing.park: {problem.split(';')[0]}. "
        "Choose a park position in the open."
    )


def _at_angles(
    settings: "Settings", shoulder: float, angles: Floats, effort: float
) -> RingingMoves:
    kicks = [
        [_kick(settings, joint, angle, effort) for joint in (SHOULDER, ELBOW)] for angle in angles
    ]
    slow = 0.1 * min(settings[name]["max_velocity"] for name in JOINT_NAMES[:2])
    elbow = angles[0] - kicks[0][ELBOW] / 2  # its kick then takes it as far to the other side
    opening = [
        "G21 G90 G94",
        f"M772 P{settings['dynamics']['payload']:g}",
        f"G770 A{shoulder:.3f} B{elbow:.3f} F{60 * slow:.1f}",
    ]
    inward = 1 if shoulder < np.mean(settings["shoulder"]["travel"]) else -1
    travel_s = max(TRAVEL_S, 4 * abs(angles[1] - angles[0]) / settings["elbow"]["max_velocity"])
    pauses, moves = iter(PAUSES_S), list[Move]()
    for angle, (first, second) in zip(angles.tolist(), kicks):
        if moves:
            start = angle - second / 2
            line = f"G770 B{start:.3f} F{60 * abs(start - elbow) / travel_s:.1f}"
            moves.append(Move(line, travel_s, next(pauses), angle))
        shoulder += inward * first
        elbow = angle + second / 2
        line = f"G770 A{shoulder:.3f} F{60 * first / KICK_S:.1f}"
        moves.append(Move(line, KICK_S, next(pauses), angle, SHOULDER))
        line = f"G770 B{elbow:.3f} F{60 * second / KICK_S:.1f}"
        moves.append(Move(line, KICK_S, next(pauses), angle, ELBOW))
    return RingingMoves(opening, moves)


def _kick(settings: "Settings", joint: int, elbow: float, effort: float) -> float:
    """In degrees, and at least a few steps."""
    keys = settings[JOINT_NAMES[joint]]
    by_torque = math.degrees(
        keys["max_torque"] / model.inertia_matrix(settings, elbow)[joint, joint]
    )
    speed = min(keys["max_acceleration"], by_torque) * KICK_SPEED_S * effort / USUAL_EFFORT
    step = keys["travel_per_turn"] / keys["steps_per_turn"]
    return float(min(max(min(speed, keys["max_velocity"] / 4) * KICK_S, 4 * step), 2.0))
