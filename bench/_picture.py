"""Draws the README's picture from a simulated run: `python bench/_picture.py`."""

import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.spatial import ConvexHull

from host_tools.judge import tool_pose
from host_tools.machines.load import load_machine
from host_tools.trace import Trace

ROOT = Path(__file__).resolve().parents[1]
TURN, TILT = np.radians(-28), np.radians(33)  # of the view
SHARE_DRAWN = 0.93
METAL, LINK, INK = ("#7d8791", "#aab3bb"), ("#1f5fa8", "#4b8fdb"), "#c2410c"  # sides, tops


def seen(points: Any, height: float) -> Any:
    """Where points of the table's plane, raised by `height`, fall in the picture."""
    x, y = np.asarray(points, dtype=float).T
    across, away = x * np.cos(TURN) - y * np.sin(TURN), x * np.sin(TURN) + y * np.cos(TURN)
    return np.column_stack([across, away * np.sin(TILT) + height * np.cos(TILT)])


def solid(
    axes: Axes, discs: list[tuple[Any, float]], low: float, high: float, colours: Any
) -> None:
    """The hull of some discs, each a centre and a radius, between two heights."""
    angles = np.linspace(0, 2 * np.pi, 90)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    outline = np.concatenate([centre + radius * circle for centre, radius in discs])
    top = seen(outline, high)
    for points, colour in zip((np.concatenate([seen(outline, low), top]), top), colours):
        axes.fill(*points[ConvexHull(points).vertices].T, color=colour, linewidth=0, zorder=3)


def main() -> None:
    settings = load_machine()
    with tempfile.TemporaryDirectory() as folder:
        file, program = Path(folder, "trace.csv"), ROOT / "examples/drawing.gcode"
        command = [sys.executable, "-m", "host_tools", "run", program, "--sim", "--trace", file]
        subprocess.run(list(map(str, command)), check=True)
        joints = Trace.read_csv(file).actual
    poses = tool_pose(joints, settings)
    down = poses[:, 2] < poses[:, 2].min() + 0.2
    now = np.flatnonzero(down)[int(SHARE_DRAWN * down.sum())]
    base, tool, shoulder = np.zeros(2), poses[now, :2], np.radians(joints[now, 0])
    elbow = settings["geometry"]["upper_arm"] * np.array([np.cos(shoulder), np.sin(shoulder)])

    figure = Figure(figsize=(7.2, 3.9))
    axes = figure.add_axes((0, 0, 1, 1), aspect="equal")
    axes.set_axis_off()
    (left, near), (right, far) = poses[down, :2].min(0) - 15, poses[down, :2].max(0) + 15
    paper = seen([(left, near), (right, near), (right, far), (left, far)], 0)
    axes.fill(*paper.T, facecolor="#fbf8ef", edgecolor="#d6d0bf")
    axes.plot(*seen(np.where(down[:now, None], poses[:now, :2], np.nan), 0).T, color=INK, lw=1.1)
    solid(axes, [(base, 55)], 0, 10, METAL)
    solid(axes, [(base, 36)], 10, 120, METAL)
    solid(axes, [(tool, 1.5)], 0, 14, (INK, INK))
    solid(axes, [(tool, 5)], 14, 150, METAL)
    solid(axes, [(base, 38), (elbow, 28)], 120, 146, LINK)
    solid(axes, [(elbow, 28), (tool, 18)], 150, 174, LINK)
    solid(axes, [(tool, 5)], 174, 215, METAL)
    solid(axes, [(base, 24)], 146, 180, METAL)
    solid(axes, [(elbow, 18)], 174, 202, METAL)
    figure.savefig(ROOT / "docs/images/arm.png", dpi=110, bbox_inches="tight", facecolor="white")


if __name__ == "__main__":
    main()
