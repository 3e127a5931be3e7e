"""One look for every plot that the host tools draw.

with figure(rows=2) as (page, axes):
    axes[0].plot(t, error, color=COLOURS["shoulder"])
    page.savefig(path)
"""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE, ORANGE, GREEN, PURPLE, RED = "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00"
INK, GREY, RULE = "#1d2733", "#667384", "#e3e7ec"
COLOURS = {
    "shoulder": BLUE,
    "elbow": ORANGE,
    "z": GREEN,
    "wrist": PURPLE,
    "before": GREY,
    "after": BLUE,
    "limit": RED,
}

_STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=[BLUE, ORANGE, GREEN, PURPLE, RED, GREY]),
    "axes.edgecolor": GREY,
    "axes.labelcolor": GREY,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "grid.color": RULE,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "savefig.dpi": 130,
    "svg.fonttype": "none",
    "svg.hashsalt": "scara",  # the same plot gives the same file
    "text.color": INK,
    "text.parse_math": False,  # a $ in a file name is a $
    "xtick.color": GREY,
    "ytick.color": GREY,
}


@contextmanager
def figure(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (8.0, 4.5), **subplots: Any
) -> Iterator[tuple[Figure, list[Axes]]]:
    """A figure that needs no screen, and its axes row by row. Save it inside the block."""
    with matplotlib.rc_context(_STYLE):
        page = Figure(figsize=size, layout="constrained")
        yield page, list(page.subplots(rows, columns, squeeze=False, **subplots).flat)


def inline_svg(page: Figure) -> str:
    """The figure as an `<svg>` element."""
    text = io.StringIO()
    page.savefig(text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    document = text.getvalue()
    return document[document.index("<svg") :]
