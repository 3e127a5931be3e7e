"""Motion times against the optimum, and following errors, on the unix MicroPython port.

`python bench/motion.py --plots docs/images` also draws the two pictures of docs/figures.md.
"""

import json
import sys
from pathlib import Path

import click
import numpy as np
from matplotlib.figure import Figure

ROOT = Path(__file__).resolve().parents[1]
sys.path += [str(ROOT / "tests" / folder) for folder in ("", "device", "motion")]

from following import distance_behind, simulated  # noqa: E402
from optimal import KINDS, optimal_seconds, random_arm, random_path  # noqa: E402
from planned import Planned  # noqa: E402

from host_tools.judge import judge, motion_time  # noqa: E402

PATHS = ROOT / "bench/programs/paths"
MODES = ("none", "single", "coupled")
OPENING_DWELL_S = 0.5
RANDOM_PATHS = 120


def measure(name, times):
    """Prints a row. Returns the times over the optimum, and the following errors by mode."""
    lines = (PATHS / f"{name}.gcode").read_text().splitlines()
    smooth = motion_time(simulated(lines)[1], OPENING_DWELL_S)
    errors = {}
    for mode in MODES:
        settings, trace = simulated(
            lines, servo__feedforward=mode, sim__mass_error=0.05, motion__smoothing_time=0
        )
        seconds = motion_time(trace, OPENING_DWELL_S)
        last = np.flatnonzero(np.diff(trace.commanded, axis=0).any(axis=1))[-1]
        first = last - round(seconds * settings["servo"]["rate"])
        errors[mode] = distance_behind(settings, trace)[first:]
    best, trapezoid = times["optimal_s"], times["best_trapezoid_s"]
    print(
        f"| {name} | {best:.3f} | {seconds:.3f} | {seconds / best:.3f} | {trapezoid / best:.2f} "
        f"| {smooth:.3f} | {judge(trace, settings).worst_share:.1%} | "
        + " | ".join(f"{errors[mode].max():.3f}" for mode in MODES)
        + " |",
        flush=True,
    )
    return (seconds / best, trapezoid / best), errors


def random_paths():
    print("| Random paths | Median / optimal | Worst | Over 1.05 + 10 ms | Nearest limit |")
    print("|---" * 5 + "|")
    for first, kind in enumerate(KINDS):
        ratios, slow, share = [], 0, 0.0
        for seed in range(first, RANDOM_PATHS, len(KINDS)):
            settings = random_arm(seed)
            run = Planned(settings, *random_path(kind, settings, seed))
            best = optimal_seconds(run.moves[-1], settings)
            ratios.append(run.seconds / best)
            slow += run.seconds > 1.05 * best + 0.01
            share = max(share, run.verdict.worst_share)
        print(
            f"| {kind} | {np.median(ratios):.3f} | {max(ratios):.3f} "
            f"| {slow} of {len(ratios)} | {share:.1%} |",
            flush=True,
        )


def draw(results, folder):
    figure = Figure((7, 2.8), layout="constrained")
    axes, places = figure.subplots(), np.arange(len(results))
    for side, label in enumerate(("this controller", "best constant feed and acceleration")):
        ratios = [result[0][side] for result in results.values()]
        bars = axes.bar(places + 0.4 * side - 0.2, ratios, 0.4, label=label)
        axes.bar_label(bars, fmt="%.2f", fontsize=8)
    axes.set(xticks=places, xticklabels=list(results), ylabel="time / optimal", ylim=(0, 3.1))
    axes.legend(fontsize=8)
    figure.savefig(folder / "motion-times.png", dpi=100)

    figure = Figure((7, 2.8), layout="constrained")
    axes = figure.subplots()
    for mode, error in results["circle"][1].items():
        axes.plot(np.arange(len(error)) / 2000, error, label=mode)
    axes.set(xlabel="seconds into the circle", ylabel="following error, mm")
    axes.legend(title="feedforward", fontsize=8, title_fontsize=8, ncols=3)
    figure.savefig(folder / "following-error.png", dpi=100)


@click.command()
@click.option("--plots", type=click.Path(file_okay=False, exists=True, path_type=Path))
def main(plots):
    print(
        "| Program | Optimal, s | Ours, s | Ours / optimal | Trapezoid / optimal "
        "| Smoothed, s | Nearest limit | `none`, mm | `single`, mm | `coupled`, mm |"
    )
    print("|---" * 10 + "|")
    programs = json.loads((PATHS / "times.json").read_text())
    results = {name: measure(name, times) for name, times in programs.items()}
    if plots:
        draw(results, plots)
    print()
    random_paths()


if __name__ == "__main__":
    main()
