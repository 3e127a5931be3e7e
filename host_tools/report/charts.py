"""The report's plots against time."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from host_tools.judge import QUANTITIES, Signals, limits
from host_tools.report import style
from host_tools.trace import Floats
from lib.joints import JOINT_NAMES

if TYPE_CHECKING:
    from lib.hints import Settings

BUCKETS = 900  # about one a pixel
# Shares of a chart's width; the page lays its time cursor over the same span.
PLOT_LEFT, PLOT_RIGHT = 0.085, 0.985
SERIES_COLOURS = {
    "position": style.GREY,
    "velocity": style.BLUE,
    "acceleration": style.ORANGE,
    "torque": style.GREEN,
}


def extremes(values: Floats, bucket_rows: int) -> list[int]:
    """The rows of the first, the last, and each bucket's lowest and highest value, in order."""
    buckets = np.pad(values, (0, -len(values) % bucket_rows), "edge").reshape(-1, bucket_rows)
    starts = np.arange(len(buckets)) * bucket_rows
    ends = [0, len(values) - 1]
    return sorted({*ends, *(starts + buckets.argmin(axis=1)), *(starts + buckets.argmax(axis=1))})


@dataclass(frozen=True)
class Chart:
    title: str
    note: str
    legend: dict[str, str]  # colour by name
    svg: str


class TimeCharts:
    """Takes a trace's signals piece by piece, and keeps only what a plot can show."""

    def __init__(self, settings: Settings, rows: int) -> None:
        self._settings = settings
        self._bucket_rows = max(rows // BUCKETS, 1)
        self._series: dict[tuple[str, str], list[Floats]] = defaultdict(list)

    def add(self, part: Signals) -> None:
        series = {("tool", "speed"): part.tool_speed, ("tool", "error"): part.following_error}
        for joint, position in zip(JOINT_NAMES, part.trace.commanded.T):
            low, high = self._settings[joint]["travel"]
            series[joint, "position"] = 100 * (2 * position - low - high) / (high - low)
        for quantity in QUANTITIES:
            percent = 100 * part.joints[quantity] / limits(self._settings, quantity)
            series.update(((joint, quantity), row) for joint, row in zip(JOINT_NAMES, percent.T))
        for key, values in series.items():
            kept = extremes(values, self._bucket_rows)
            self._series[key].append(np.array([part.trace.t[kept], values[kept]]))

    def series(self, subject: str, name: str) -> Floats:
        """Times and values, as two rows."""
        return np.hstack(self._series[subject, name])

    def charts(self, arm_measured: bool, sprung: bool = False) -> list[Chart]:
        speed = self._plot("tool", {"speed": style.BLUE}, "mm/s")
        found = [Chart("Tool speed", "as commanded", {}, speed)]
        if arm_measured:
            error = self._plot("tool", {"error": style.PURPLE}, "mm")
            note = "from the commanded tool to the actual one"
            found.append(Chart("True tool error" if sprung else "Following error", note, {}, error))
        for joint in JOINT_NAMES:
            legend = {
                name: colour
                for name, colour in SERIES_COLOURS.items()
                if (joint, name) in self._series
            }
            plot = self._plot(joint, legend, "% of limit")
            found.append(Chart(joint.capitalize(), "against its limits", legend, plot))
        return found

    def _plot(self, subject: str, colours: dict[str, str], unit: str) -> str:
        with style.figure(size=(9.0, 1.9)) as (page, (axes,)):
            page.set_layout_engine("none")
            axes.set_position((PLOT_LEFT, 0.14, PLOT_RIGHT - PLOT_LEFT, 0.82))
            for name, colour in colours.items():
                t, values = self.series(subject, name)
                axes.plot(t, values, color=colour, linewidth=1.0)
            if subject == "tool":
                axes.set_ylim(bottom=0)
            else:
                for limit in (-100, 100):
                    axes.axhline(limit, color=style.RED, linewidth=0.8, linestyle="--")
            axes.set_xlim(t[0], t[-1])
            axes.xaxis.set_major_formatter("{x:g} s")
            axes.set_ylabel(unit)
            return style.inline_svg(page)
