"""Judges motion from a trace alone, with equations that share no code with the planner.

verdict = judge(Trace.read_csv(path), settings, moves)
assert not verdict.faults()
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from host_tools.path_distance import ProgrammedPath
from host_tools.settling import Settling
from host_tools.trace import Floats, Trace
from lib.joints import JOINT_NAMES
from lib.motion.moves import Dwell, JointMove, Line

if TYPE_CHECKING:
    from lib.hints import Settings

WINDOW_S = 0.010  # half the span of the central differences
JERK_WINDOW_S = 0.002  # short enough to see a step of acceleration
ALLOWANCE = 1.02  # how far a limit may be passed
QUANTITIES = ("velocity", "acceleration", "torque")

Move = Line | JointMove | Dwell


def arm_points(joints: Floats, settings: Settings) -> tuple[Floats, Floats, Floats]:
    """The elbow's XY, the wrist's XY and the tool's XYZC, for rows of joint positions."""
    geometry, calibration = settings["geometry"], settings["calibration"]
    read = joints[:, :2]
    true = read * np.add(1.0, calibration["ratio"]) + calibration["offset"]
    true += np.sin(np.radians(read)) * calibration["eccentricity_sin"]
    true += np.cos(np.radians(read)) * calibration["eccentricity_cos"]
    base_x, base_y, base_turn = calibration["base"]
    upper = true[:, 0] + base_turn
    fore = upper + true[:, 1] + calibration["coupling"] * read[:, 0]
    turn = fore + joints[:, 3]
    elbow = complex(base_x, base_y) + geometry["upper_arm"] * np.exp(1j * np.radians(upper))
    wrist = elbow + geometry["forearm"] * np.exp(1j * np.radians(fore))
    tool = wrist + complex(*geometry["tool_offset"]) * np.exp(1j * np.radians(turn))
    z = joints[:, 2] + calibration["tilt"][0] * tool.real + calibration["tilt"][1] * tool.imag
    return (
        np.column_stack([elbow.real, elbow.imag]),
        np.column_stack([wrist.real, wrist.imag]),
        np.column_stack([tool.real, tool.imag, z, turn]),
    )


def tool_pose(joints: Floats, settings: Settings) -> Floats:
    """X, Y, Z, C for rows of joint positions."""
    return arm_points(joints, settings)[2]


def _shifted(t: Floats, values: Floats, seconds: float) -> Floats:
    """`values` that much later; the arm rests before and after the trace."""
    return np.column_stack([np.interp(t + seconds, t, column) for column in values.T])


def rates(t: Floats, values: Floats, window: float = WINDOW_S) -> tuple[Floats, Floats]:
    """Velocity and acceleration by central differences."""
    before, after = _shifted(t, values, -window), _shifted(t, values, window)
    # Beside a gap in a board's capture, the change of slope took longer than the window.
    steps = np.maximum(np.diff(t, prepend=t[:1], append=t[-1:]), window)
    between = (steps[:-1, None] + steps[1:, None]) / 2
    return (after - before) / (2 * window), (after - 2 * values + before) / (window * between)


def jerk(t: Floats, values: Floats) -> Floats:
    return rates(t, rates(t, values, JERK_WINDOW_S)[1], JERK_WINDOW_S)[0]


def rigid_body_torque(
    joints: Floats, velocity: Floats, acceleration: Floats, payload: Floats, settings: Settings
) -> Floats:
    """N m at the shoulder and the elbow."""
    masses = settings["dynamics"]
    upper, fore = (settings["geometry"][link] / 1000 for link in ("upper_arm", "forearm"))
    upper_centre, fore_centre = masses["upper_arm_centre"] / 1000, masses["forearm_centre"] / 1000
    inner = masses["upper_arm_inertia"] + masses["upper_arm_mass"] * upper_centre**2
    inner += (masses["forearm_mass"] + payload) * upper**2
    outer = masses["forearm_inertia"] + masses["forearm_mass"] * fore_centre**2 + payload * fore**2
    cross = upper * (masses["forearm_mass"] * fore_centre + payload * fore)
    bend = np.radians(joints[:, 1])
    along, across = cross * np.cos(bend), cross * np.sin(bend)
    ds, de = np.radians(velocity[:, :2]).T
    dds, dde = np.radians(acceleration[:, :2]).T
    shoulder = (inner + outer + 2 * along + settings["shoulder"]["rotor_inertia"]) * dds
    shoulder += (outer + along) * dde - across * (2 * ds * de + de**2)
    elbow = (outer + along) * dds + (outer + settings["elbow"]["rotor_inertia"]) * dde
    return np.column_stack([shoulder, elbow + across * ds**2])


def limits(settings: Settings, quantity: str) -> Floats:
    """Each joint's limit; only the shoulder and the elbow have one for torque."""
    names = JOINT_NAMES[:2] if quantity == "torque" else JOINT_NAMES
    return np.array([settings[name][f"max_{quantity}"] for name in names])


@dataclass(frozen=True)
class Signals:
    """What follows from a stretch of trace, row by row."""

    trace: Trace
    pose: Floats  # commanded X, Y, Z, C
    joints: dict[str, Floats]  # by `QUANTITIES`, and "jerk"
    tool_speed: Floats  # mm/s
    tool_acceleration: Floats  # mm/s^2, horizontal
    tool_jerk: Floats  # mm/s^3, horizontal
    following_error: Floats  # mm between the commanded and the actual tool


def signals(trace: Trace, settings: Settings, moves: Sequence[Move] = ()) -> Iterator[Signals]:
    """The trace's signals, a piece at a time so that memory does not grow with the job."""
    payload_by_line = {0: settings["dynamics"]["payload"]}
    payload_by_line.update((move.line, move.conditions.payload) for move in moves)
    lines, payloads = np.array(sorted(payload_by_line.items())).T
    for part, own in trace.chunks(WINDOW_S):
        line = np.zeros(len(part)) if part.line is None else part.line
        payload = payloads[np.searchsorted(lines, line, side="right") - 1]
        # Differences reach into the neighbouring lines, which may carry less.
        for seconds in (-WINDOW_S, WINDOW_S):
            payload = np.minimum(payload, np.interp(part.t + seconds, part.t, payload))
        velocity, acceleration = rates(part.t, part.commanded)
        torque = rigid_body_torque(part.commanded, velocity, acceleration, payload, settings)
        pose = tool_pose(part.commanded, settings)
        tool_velocity, tool_acceleration = rates(part.t, pose[:, :3])
        behind = tool_pose(part.actual, settings) - pose
        by_joint = velocity, acceleration, torque, jerk(part.t, part.commanded)
        yield Signals(
            part[own],
            pose[own],
            {name: values[own] for name, values in zip((*QUANTITIES, "jerk"), by_joint)},
            np.linalg.norm(tool_velocity[own], axis=1),
            np.linalg.norm(tool_acceleration[own, :2], axis=1),
            np.linalg.norm(jerk(part.t, pose[:, :2])[own], axis=1),
            np.linalg.norm(behind[own, :3], axis=1),
        )


def motion_time(trace: Trace, opening_dwell: float = 0.0) -> float:
    """Seconds from the first to the last change of position after the opening dwell."""
    pieces = (trace[start : start + 100_001] for start in range(0, len(trace), 100_000))
    changed = [part.t[1:][np.diff(part.commanded, axis=0).any(axis=1)] for part in pieces]
    changes = np.concatenate([np.empty(0), *changed])
    if opening_dwell and len(changes):
        pauses = np.flatnonzero(np.diff(changes, prepend=trace.t[0]) >= 0.95 * opening_dwell)
        changes = changes[pauses[0] :] if len(pauses) else changes[:0]
    return float(changes[-1] - changes[0]) if len(changes) else 0.0


def _opening_dwell(moves: Iterable[Move]) -> float:
    """The seconds of a dwell that comes before the first feed move."""
    for move in moves:
        if not isinstance(move, Dwell):
            if move.feed:
                break
        elif move.seconds:
            return move.seconds
    return 0.0


@dataclass(frozen=True, order=True)
class Peak:
    """The largest size that a signal reached, and where."""

    value: float = 0.0
    t: float = field(default=0.0, compare=False)
    line: int = field(default=0, compare=False)

    @classmethod
    def of(cls, values: Floats, trace: Trace) -> "Peak":
        row = int(np.argmax(np.abs(values)))
        line = 0 if trace.line is None else int(trace.line[row])
        return cls(abs(float(values[row])), float(trace.t[row]), line)


@dataclass(frozen=True)
class Verdict:
    """The peaks of a trace. Joint figures are keyed as ("shoulder", "torque")."""

    shares: dict[tuple[str, str], Peak]  # 1 is at the limit
    jerk: dict[str, Peak]  # by joint, a second cubed
    path_error: Peak | None  # mm; None without the program's moves
    path_tolerance: float  # mm: the machine's, or the program's G64 P if that is larger
    following_error: Peak
    tool_speed: Peak
    tool_acceleration: Peak
    tool_jerk: Peak
    motion_time: float
    settling: Settling | None = None  # for a simulated arm with springs

    @property
    def worst_share(self) -> float:
        return max((peak.value for peak in self.shares.values()), default=0.0)

    def faults(self) -> list[str]:
        """A sentence for each limit that was passed."""
        found = [
            f"{joint} {quantity} is {peak.value:.1%} of its limit at {peak.t:.3f} s"
            for (joint, quantity), peak in self.shares.items()
            if peak.value > ALLOWANCE
        ]
        if self.path_error and self.path_error.value > self.path_tolerance:
            error = self.path_error
            found.append(f"the tool is {error.value:.4f} mm off its path at {error.t:.3f} s")
        return found


def judge(
    trace: Trace,
    settings: Settings,
    moves: Sequence[Move] = (),
    opening_dwell: float | None = None,
) -> Verdict:
    """Measures a trace against the machine's limits and the program's `moves`.

    `opening_dwell` is in seconds, and is taken from `moves` unless given. Changes of payload and
    joint moves (which have no tool path) are known only to a trace with a `line` column.
    """
    path = ProgrammedPath([move for move in moves if isinstance(move, Line)])
    joint_lines = [move.line for move in moves if isinstance(move, JointMove)]
    shares: dict[tuple[str, str], Peak] = {}
    jerks: dict[str, Peak] = {}
    tool = dict.fromkeys(
        ("following_error", "tool_speed", "tool_acceleration", "tool_jerk"), Peak()
    )
    path_error = Peak()
    settling = None if trace.motors is None else Settling()
    for part in signals(trace, settings, moves):
        if settling:
            settling.add(part.trace, part.following_error)
        for quantity in QUANTITIES:
            for joint, share in zip(
                JOINT_NAMES, (part.joints[quantity] / limits(settings, quantity)).T
            ):
                key = joint, quantity
                shares[key] = max(shares.get(key, Peak()), Peak.of(share, part.trace))
        for joint, values in zip(JOINT_NAMES, part.joints["jerk"].T):
            jerks[joint] = max(jerks.get(joint, Peak()), Peak.of(values, part.trace))
        for name, peak in tool.items():
            tool[name] = max(peak, Peak.of(getattr(part, name), part.trace))
        # A resting arm is where the move before left it, which may have been a joint move.
        judged = np.diff(part.pose, axis=0, prepend=part.pose[:1]).astype(bool).sum(axis=1) > 0
        if part.trace.line is not None:
            judged &= ~np.isin(part.trace.line, joint_lines)
        if path and judged.any():
            distances = path.distances(part.pose[judged, :3])
            path_error = max(path_error, Peak.of(distances, part.trace[judged]))
    blends = (move.conditions.blend for move in moves)
    return Verdict(
        shares=shares,
        jerk=jerks,
        path_error=path_error if path else None,
        path_tolerance=max([settings["motion"]["path_tolerance"], *blends]),
        motion_time=motion_time(
            trace, _opening_dwell(moves) if opening_dwell is None else opening_dwell
        ),
        settling=settling,
        **tool,
    )
