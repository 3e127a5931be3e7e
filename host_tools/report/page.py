"""Puts the report of a run together as one HTML file that needs no network."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jinja2

from host_tools.judge import ALLOWANCE, QUANTITIES, Move, Verdict, signals
from host_tools.report import charts, workspace
from host_tools.settling import BAND_MM
from host_tools.trace import Trace
from lib.joints import JOINT_NAMES

if TYPE_CHECKING:
    from lib.hints import Settings

LONGEST_SHOWN_LINE = 160


@dataclass(frozen=True)
class Heading:
    """What the trace does not tell."""

    program: str
    runtime: str
    time_s: float
    feed_length_mm: float
    errors: Sequence[str] = field(default_factory=list)
    arm_measured: bool = True  # else the trace's actual joints are only counted steps
    missed_s: float = 0.0  # in gaps of the trace


def write_report(
    path: Path,
    heading: Heading,
    trace: Trace,
    verdict: Verdict,
    settings: Settings,
    moves: Sequence[Move] = (),
    source: Iterable[tuple[int, str]] = (),
) -> None:
    """`source` gives the program's lines by number, to show beside the replay."""
    values: dict[str, Any] = {}
    if len(trace) > 1:
        plots, drawing = charts.TimeCharts(settings, len(trace)), workspace.Drawing(moves)
        for part in signals(trace, settings, moves):
            plots.add(part)
            drawing.add(part)
        replay = workspace.frames(trace, settings)
        shown = set(replay["line"])
        replay["source"] = {n: text[:LONGEST_SHOWN_LINE] for n, text in source if n in shown}
        replay["bounds"] = drawing.bounds()
        replay["plotSpan"] = charts.PLOT_LEFT, charts.PLOT_RIGHT
        values = {
            "charts": plots.charts(heading.arm_measured, verdict.settling is not None),
            "drawing": drawing,
            "reach": workspace.reach_outline(settings),
            "replay": replay,
            "start": float(trace.t[0]),
        }
    templates = jinja2.Environment(loader=jinja2.PackageLoader(__package__, "."), autoescape=True)
    page = templates.get_template("report.html").render(
        heading=heading,
        verdict=verdict,
        settings=settings,
        joints=JOINT_NAMES,
        quantities=QUANTITIES,
        allowance=ALLOWANCE,
        band_mm=BAND_MM,
        **values,
    )
    # A file name that is not valid UTF-8 reaches us with lone surrogates.
    path.write_text(page, encoding="utf-8", errors="replace")
