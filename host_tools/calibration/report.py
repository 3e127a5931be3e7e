"""A calibration as text, as JSON and as a plot."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from host_tools.calibration.measurements import Distances, Positions
from host_tools.calibration.model import CORE, PARAMETERS, Array
from host_tools.calibration.result import Calibration

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SMALLEST_DRAWN = 1e-4  # mm


def remarks(result: Calibration) -> list[str]:
    """What the user should know or act on."""
    lines = [
        f"Line {line} is {error:.3f} mm from what the others say, and was not used: "
        "is it mistyped? Measure it again."
        for line, error in result.outliers.items()
    ]
    if result.mirrored:
        lines.append("The measuring frame is a mirror image of the machine's; that is allowed for.")
    return lines + result.notes


def as_text(result: Calibration) -> str:
    """The parameters with their uncertainties, what was left out, and the errors."""
    lines = [f"{'':26}{'was':>11}{'now':>11}{'+-':>10}"]
    for name, spread in result.uncertainties.items():
        unit = PARAMETERS[name].unit
        digits = 6 if "/" in unit else 3
        lines.append(
            f"{name:26}{result.machine[name]:z11.{digits}f}{result.values[name]:z11.{digits}f}"
            f"{spread:10.{digits + 1}f}  {unit}"
        )
    lines.append("\nLeft as they were:")
    for reason in dict.fromkeys(result.left_out.values()):
        names = ", ".join(name for name, why in result.left_out.items() if why == reason)
        lines.append(f"  {names}: {reason}")
    what = "positions" if isinstance(result.data, Positions) else "distances"
    lines.append(
        f"\nError of {result.used.sum()} {what}, rms: {result.rms_before:.3f} mm before, "
        f"{result.rms_after:.3f} mm after, {result.rms_held_out:.3f} mm when held out of the fit."
    )
    return "\n".join(lines)


def as_object(result: Calibration) -> dict[str, Any]:
    """What --json prints."""
    return {
        **{name: result.values[name] for name in CORE},
        "rms_before_mm": result.rms_before,
        "rms_after_mm": result.rms_after,
        "rms_held_out_mm": result.rms_held_out,
        "rows_used": int(result.used.sum()),
        "mirrored": result.mirrored,
        "parameters": {
            name: {"value": result.values[name], "uncertainty": by, "unit": PARAMETERS[name].unit}
            for name, by in result.uncertainties.items()
        },
        "left_out": result.left_out,
        "outliers": [{"line": line, "error_mm": by} for line, by in result.outliers.items()],
    }


def plot(result: Calibration, path: Path) -> None:
    """Where the errors are, before and after on one scale, and their sizes by line."""
    from host_tools.report.style import COLOURS, figure  # slow to import

    draw = _draw_arrows if isinstance(result.data, Positions) else _draw_distances
    stages = (
        ("before", result.before, result.rms_before),
        ("after", result.after, result.rms_after),
    )
    with figure(columns=3, size=(12.0, 4.4)) as (page, (first, second, by_line)):
        second.sharex(first)
        second.sharey(first)
        for panel, (name, errors, size) in zip((first, second), stages):
            panel.set_title(f"{name.capitalize()}: {size:.3f} mm rms")
            draw(panel, result, errors, COLOURS[name])
            sizes = np.maximum(np.linalg.norm(errors, axis=1), _SMALLEST_DRAWN)
            by_line.semilogy(result.data.lines, sizes, ".", color=COLOURS[name], label=name)
        if result.outliers:
            lines, misses = zip(*result.outliers.items())
            by_line.plot(lines, misses, "x", color=COLOURS["limit"], label="not used")
        by_line.set(title="Each measurement", xlabel="line of the file", ylabel="error (mm)")
        by_line.locator_params("x", integer=True)
        by_line.yaxis.set_major_formatter("{x:g}")
        by_line.yaxis.set_minor_formatter("")
        page.legend(loc="outside lower right", ncols=3)
        page.savefig(path)


def _draw_arrows(panel: "Axes", result: Calibration, errors: Array, colour: str) -> None:
    assert isinstance(result.data, Positions)
    flip = np.array([1, -1 if result.mirrored else 1])  # back into the user's frame
    measured = result.data.places[result.used]
    places = np.column_stack([measured.real, measured.imag]) * flip
    largest = max(result.rms_before, result.rms_after, _SMALLEST_DRAWN)
    gain = float(f"{np.ptp(places, axis=0).max() / 10 / largest:.0e}")
    arrows = errors[result.used] * flip * gain
    panel.quiver(*places.T, *arrows.T, color=colour, angles="xy", scale_units="xy", scale=1)
    panel.plot(*places.T, ".", color=colour)
    panel.update_datalim(places + arrows)
    panel.set(xlabel=f"x (mm); errors magnified {gain:g} times", ylabel="y (mm)", aspect="equal")


def _draw_distances(panel: "Axes", result: Calibration, errors: Array, colour: str) -> None:
    assert isinstance(result.data, Distances)
    used = result.used
    panel.plot(result.data.distances[used], errors[used], "o", color=colour, markersize=4)
    panel.set(xlabel="distance (mm)", ylabel="measured less modelled (mm)")
