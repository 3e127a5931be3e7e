"""Where a laser's power changes land, and how well M4 follows the speed, read from its output."""

import os
import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests" / "operation"))

from rig import STEPPER, Rig, joints_at, ready

from host_tools.judge import tool_pose
from host_tools.trace import Floats

FEED = 5830  # mm/min; a pixel is then no whole number of ticks
EDGES = 10 + 0.2 * np.arange(201)
PIXELS = [f"X{x:.1f} S{(index + 1) * 37 % 1000}" for index, x in enumerate(EDGES[1:])]
OUTLINE = ["G1 X40 F9000", "Y30", "G3 X20 R10", "G1 X0 Y10"]


def burn(rig: Rig, lines: list[str]) -> tuple[Floats, Floats, Floats]:
    """The commanded X in G54, the tool's speed and the power, for each tick."""
    rig.ok("M5", "G0 X0 Y10", "M400")
    rig.record()
    assert set(rig.stream([*lines, "M400"])) == {"ok"}, rig.lines[-5:]
    trace = rig.trace()
    assert trace.power is not None
    place = tool_pose(trace.commanded, rig.settings)[:, :2]
    speed = np.linalg.norm(np.diff(place, axis=0), axis=1) / np.diff(trace.t)
    return place[:-1, 0] - 200, speed, trace.power[:-1]


def measure(machine: str, runtime: str | None) -> str:
    with ready(machine, "tool.laser=true", start=joints_at(200, -40), runtime=runtime) as rig:
        x, speed, power = burn(rig, ["M3 S0", f"G1 X10 F{FEED}", *PIXELS, "X60 S0"])
        changes = x[np.flatnonzero(np.diff(power)) + 1]
        miss = np.abs(changes[:, None] - EDGES).min(axis=1).max()
        slowest = speed[(x > EDGES[0]) & (x < EDGES[-1])].min() * 60 / FEED
        _, speed, power = burn(rig, ["M4 S1000", *OUTLINE])
        error = np.abs(power - speed / 150).max()
        return (
            f"| `{machine}` | {rig.sim.runtime} | {len(changes)} | {miss:.3f} mm"
            f" | {100 * slowest:.0f} % of F | {100 * error:.1f} % |"
        )


if __name__ == "__main__":
    print("| Machine | Runtime | Changes | Worst place | Slowest | M4's worst error |")
    print("|---|---|---|---|---|---|")
    print(measure(STEPPER, None), measure("reference-belt", None), sep="\n", flush=True)
    if os.environ.get("SCARA_UF2"):
        print(measure(STEPPER, "rp2040"))
