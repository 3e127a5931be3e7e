"""The G-code that visits the poses of a sheet."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import TYPE_CHECKING

from host_tools.calibration.design import run_up
from host_tools.calibration.model import Array, Visits
from host_tools.errors import BadInput
from host_tools.machines.park import park_joints
from lib.joints import is_absent

if TYPE_CHECKING:
    from lib.hints import Settings

# No corner may be cut: a run-up needs its whole length, and must end before the tool goes down.
OPENING = "G21 G90 G94 G61.1"
USUAL_CORNERS = "G64"  # M2 does not bring it back
_LIFT = 10.0  # mm between the marks and the tool's way from one to the next
# Degrees or mm a minute. The run-up is slow so that a link does not coast through its play.
_TRAVEL_FEED, _RUN_UP_FEED, _PLUNGE_FEED = 6000, 300, 1200
_SETTLE = "G4 P0.2"


@dataclass(frozen=True)
class Stop:
    """One halt of the arm, and the lines that take it there and clear it afterwards."""

    name: str
    arrive: Sequence[str]
    leave: Sequence[str] = ()


def marking_stops(
    settings: "Settings", names: Sequence[str], visits: Visits, heights: Sequence[float]
) -> list[Stop]:
    """Each pose is approached from above, with both joints turning its own way."""
    low, high = settings["z"]["travel"]
    if not all(low <= z < high for z in heights):
        raise BadInput(
            f"the marks' z must be from {low:g} to below {high:g}, to let the tool lift; "
            "plan with --z and the z joint's position at which the tool marks"
        )
    above = _tool_to(settings, min(high, max(heights, default=low) + _LIFT), "up")
    starts = visits.angles - visits.directions * run_up(settings)
    return [
        Stop(
            name,
            arrive=[
                *above,
                f"G770 A{start[0]:.4f} B{start[1]:.4f} C{wrist:.4f} F{_TRAVEL_FEED}",
                f"G770 A{end[0]:.4f} B{end[1]:.4f} F{_RUN_UP_FEED}",
                *_tool_to(settings, z, "down"),
                _SETTLE,
            ],
            leave=above,
        )
        for name, start, end, wrist, z in zip(names, starts, visits.angles, visits.wrist, heights)
    ]


def _tool_to(settings: "Settings", z: float, pen: str) -> list[str]:
    """Moves z there; or a pen "up" or "down"; or nothing, on an arm with neither."""
    if settings["z"]["drive"] == "pen":
        return [f"M280 S{settings['pen'][pen]:g} T{1000 * settings['pen']['settle_time']:g}"]
    return [] if is_absent(settings["z"]) else [f"G770 Z{z:g} F{_PLUNGE_FEED}"]


def target_stops(names: Sequence[str], targets: Array) -> list[Stop]:
    """Straight moves at full speed to poses in machine coordinates."""
    return [
        Stop(name, [f"G53 G0 X{x:g} Y{y:g} Z{z:g} C{c:g}", _SETTLE])
        for name, (x, y, z, c) in zip(names, targets)
    ]


def back_to_park(settings: "Settings") -> str:
    """In joint space and at the present height: the last mark may be for one elbow side only."""
    shoulder, elbow, _, wrist = park_joints(settings)
    return f"G770 A{shoulder:.4f} B{elbow:.4f} C{wrist:.4f} F{_TRAVEL_FEED}"


def program_text(title: str, stops: Sequence[Stop], closing: Sequence[str] = ()) -> str:
    """A program that pauses at each stop."""
    lines = [f"({title})", OPENING]
    for stop in stops:
        lines += [*stop.arrive, f"M0 (MSG, {stop.name})", *stop.leave]
    once_each = (line for line, _ in groupby(lines))  # one stop's lift is the next one's too
    return "\n".join([*once_each, *closing, USUAL_CORNERS, "M2", ""])
