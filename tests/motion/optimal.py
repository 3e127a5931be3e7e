"""Seeded random paths and arms, and their least possible times according to TOPP-RA."""

import random

import numpy as np
import toppra
from motion_rig import moves_of
from planned import machine
from toppra import algorithm, constraint

from host_tools.judge import limits, rigid_body_torque
from lib.refusal import Refusal

KINDS = ("line", "rim", "base", "stretch", "arc", "helix")


def _joints(poses, settings):
    upper, fore = settings["geometry"]["upper_arm"], settings["geometry"]["forearm"]
    x, y, z, c = poses.T
    elbow = np.arccos(np.clip((x * x + y * y - upper**2 - fore**2) / (2 * upper * fore), -1, 1))
    elbow *= 1 if settings["geometry"]["elbow"] == "right" else -1
    shoulder = np.unwrap(np.arctan2(y, x))
    shoulder -= np.arctan2(fore * np.sin(elbow), upper + fore * np.cos(elbow))
    shoulder, elbow = np.degrees(shoulder), np.degrees(elbow)
    return np.column_stack([shoulder, elbow, z, c - shoulder - elbow])


def optimal_seconds(move, settings, points=601):
    """From rest to rest along one move."""
    grid = np.linspace(0, 1, points)
    # Closer together at the ends, where the joints may go as the square root of the path.
    shares = 0.5 - 0.5 * np.cos(np.pi * grid)
    joints = _joints(np.array([move.point(share) for share in shares]), settings)
    still = np.ptp(joints, axis=0) < 0.01  # their rounding noise would upset the solver
    joints[:, still] = joints[0, still]
    along = np.concatenate([[0], np.cumsum(np.linalg.norm(np.diff(joints, axis=0), axis=1))])
    path = toppra.SplineInterpolator(along / along[-1], joints)

    def torque(q, v, a):
        return rigid_body_torque(q[None], v[None], a[None], move.conditions.payload, settings)[0]

    def both_ways(quantity):
        return np.outer(limits(settings, quantity), [-1, 1])

    rows, most = np.vstack([np.eye(2), -np.eye(2)]), np.tile(limits(settings, "torque"), 2)
    problem = algorithm.TOPPRA(
        [
            constraint.JointVelocityConstraint(both_ways("velocity")),
            constraint.JointAccelerationConstraint(both_ways("acceleration")),
            constraint.SecondOrderConstraint(torque, lambda q: rows, lambda q: most, dof=4),
        ],
        path,
        gridpoints=grid,
    )
    speeds = problem.compute_parameterization(0, 0)[1]
    return float(np.sum(2 / (points - 1) / (speeds[1:] + speeds[:-1])))


def random_arm(seed):
    chance = random.Random(seed)
    return machine(
        geometry__upper_arm=chance.choice([225, 150, 200, 300]),
        geometry__forearm=chance.choice([175, 150, 200, 250]),
        geometry__elbow=chance.choice(["right", "left"]),
        dynamics__payload=round(chance.uniform(0, 2), 2),
        motion__smoothing_time=0,
    )


def _candidate(kind, settings, chance):
    reach = settings["geometry"]["upper_arm"] + settings["geometry"]["forearm"]
    low, high = {"rim": (0.95, 0.999), "base": (0.5, 0.9)}.get(kind, (0.4, 0.97))
    turn = chance.uniform(-1.2, 1.2)
    swing = chance.uniform(1.7, 2.5) if kind == "base" else chance.uniform(0.05, 1.2)
    start = reach * chance.uniform(low, high) * np.exp(1j * (turn - swing / 2))
    end = reach * chance.uniform(low, high) * np.exp(1j * (turn + swing / 2))
    if kind == "stretch":
        end *= (reach - chance.choice([0.001, 0.05, 0.5])) / abs(end)
    if chance.random() < 0.5:
        start, end = end, start
    words = f"X{end.real:.4f} Y{end.imag:.4f}"
    if kind in ("line", "helix") and chance.random() < 0.7:
        words += (
            f" Z{chance.uniform(-90, 45):.3f} C{chance.choice([0, chance.uniform(-90, 90)]):.3f}"
        )
    if kind == "rim" and chance.random() < 0.5:
        start *= abs(end) / abs(start)
        code = "G3" if (end / start).imag > 0 else "G2"
        line = f"{code} {words} R{abs(end):.4f}"
    elif kind == "arc":
        centre = chance.uniform(3, 0.25 * reach) * np.exp(2j * np.pi * chance.random())
        line = f"G{chance.choice([2, 3])} I{centre.real:.3f} J{centre.imag:.3f}"
    elif kind == "helix":
        radius = abs(end - start) * chance.uniform(0.51, 1.5) * chance.choice([1, 1, -1])
        line = f"G{chance.choice([2, 3])} {words} R{radius:.3f}"
    else:
        line = f"G1 {words}"
    return (round(start.real, 4), round(start.imag, 4), 0.0, 0.0), ["G61 F600000", line]


def random_path(kind, settings, seed):
    """The start, and the lines of one full-speed move that the arm can make."""
    chance = random.Random(seed)
    while True:
        start, lines = _candidate(kind, settings, chance)
        try:
            moves = list(moves_of(settings, start, lines))
        except Refusal:
            continue
        joints = _joints(np.array([start, moves[-1].end]), settings)
        if (np.abs(joints[:, :2]) < [129, 144]).all() and np.hypot(*start[:2]) > 101:
            return start, lines
