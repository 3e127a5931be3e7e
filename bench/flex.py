"""Arms that flex: the lead against its targets, against no compensation and against an MZV shaper,
and how well `scara tune` finds a stepper arm's stiffness.

The plot goes to build/flex.png, or with `--plots docs/images` to the manual.
"""

import math
import sys
import tempfile
from pathlib import Path

import click
import numpy as np
from scipy.spatial import KDTree

ROOT = Path(__file__).resolve().parents[1]
sys.path.append(str(ROOT / "tests/flex"))

from flexing import (  # noqa: E402
    NEAR_THE_SWITCHES,
    TIMES,
    Run,
    homed,
    run_path,
    springs,
    time_allowed,
)

from host_tools.judge import tool_pose  # noqa: E402
from host_tools.link.connect import Target  # noqa: E402
from host_tools.machines.load import load_machine  # noqa: E402
from host_tools.report import style  # noqa: E402
from host_tools.sim.arm import Arm as SimulatedArm  # noqa: E402
from host_tools.sim.options import true_machine  # noqa: E402
from host_tools.trace import Trace  # noqa: E402
from host_tools.tuning.ringing import fit, modes, moves, recording, simulated  # noqa: E402
from host_tools.tuning.session import tuned_machine  # noqa: E402
from lib.kinematics.arm import Arm  # noqa: E402
from lib.kinematics.springs import DAMPING_S, Springs  # noqa: E402
from lib.servo.io import IO_ENABLE, IO_STEPS, IO_WORDS  # noqa: E402

BELTS = springs(15, 6)
MIDDLE_ELBOW = 90.0
REST_S = 3.0  # before a program, so that the ringing of the move to its start has died down
# The name, the machine, its changes, the seconds after the stop, and the two targets in mm.
TARGETS = [
    ("belts", "reference-belt", [], 0.0, (0.4, 0.2)),
    ("belts 10 % softer", "reference-belt", springs(13.5, 5.4), 0.0, (2, 1)),
    ("belts 10 % stiffer", "reference-belt", springs(16.5, 6.6), 0.0, (2, 1)),
    ("gears, masses +5 %", "reference-geared", ["sim.mass_error=0.05"], 0.1, (0.5, 0.1)),
    ("gears, masses -5 %", "reference-geared", ["sim.mass_error=-0.05"], 0.1, (0.5, 0.1)),
]
COLOURS = {"none": style.GREY, "MZV": style.ORANGE, "lead": style.BLUE}


def heading(*names):
    print("\n| " + " | ".join(names) + " |\n" + "|---" * len(names) + "|")


def run_paths(settings, rest=0.0):
    with homed(settings) as driver:
        return {name: run_path(driver, settings, name, rest) for name in TIMES}


def target_row(label, runs, later, targets):
    """Prints it, and returns whether it meets the targets."""
    errors = max(run.in_motion for run in runs.values()), max(r.after(later) for r in runs.values())
    spare = min(time_allowed(name) - run.seconds for name, run in runs.items())
    cells = (f"{error:.2f} ({target:g})" for error, target in zip(errors, targets))
    print(f"| {label} | {' | '.join(cells)} | {1000 * spare:.0f} |", flush=True)
    return spare >= 0 and all(error <= target for error, target in zip(errors, targets))


def shaped(run, settings):
    """The same command through an MZV shaper in X and Y, stepped out to the simulated arm."""
    true = true_machine(settings)
    hertz = fit.natural_modes(true, 1 / np.array(Springs(true).compliance), MIDDLE_ELBOW)[0][0]
    damping = math.pi * hertz * DAMPING_S
    decay = math.exp(-0.75 * math.pi * damping / math.sqrt(1 - damping**2))
    weights = np.array([1 - 0.5**0.5, (2**0.5 - 1) * decay, (1 - 0.5**0.5) * decay**2])
    lags = np.array([0, 0.375, 0.75]) / (hertz * math.sqrt(1 - damping**2))
    t, poses = run.trace.t, tool_pose(run.trace.commanded, settings)
    for axis in range(2):
        late = [np.interp(t - lag, t, poses[:, axis]) for lag in lags]
        poses[:, axis] = weights @ late / weights.sum()
    kinematics = Arm(settings)
    joints = np.array([kinematics.inverse(tuple(pose), kinematics.side) for pose in poses])

    arm = SimulatedArm(settings | {"sim": settings["sim"] | {"start": joints[0].tolist()}})
    keys = (settings["shoulder"], settings["elbow"])
    sizes = [joint["travel_per_turn"] / joint["steps_per_turn"] for joint in keys]
    outputs, actual = [0] * IO_WORDS, [arm.joints()]
    outputs[IO_ENABLE] = 1
    for steps in np.diff(np.rint((joints - joints[0])[:, :2] / sizes).astype(int), axis=0):
        outputs[IO_STEPS : IO_STEPS + 2] = steps.tolist()
        arm.step(outputs)
        actual.append(arm.joints())
    return Run.of(Trace(t, joints.round(9), np.array(actual)), settings)


def off_path(run, unshaped, settings):
    """Row by row: mm from the programmed path in motion, and from its end afterwards.

    A shaper is late on purpose, so the distance from the command would be unfair to it.
    """
    path = tool_pose(unshaped.trace.commanded[: unshaped.stop + 1], settings)[:, :2]
    rows = np.arange(0, len(path) - 1, 0.02)
    fine = np.column_stack([np.interp(rows, np.arange(len(path)), axis) for axis in path.T])
    distance = KDTree(fine).query(tool_pose(run.trace.actual, settings)[:, :2])[0]
    return np.concatenate([distance[: run.stop], run.error[run.stop :]])


def compare(led, folder):
    settings = load_machine("reference-stepper", [NEAR_THE_SWITCHES, *BELTS])
    plain = run_paths(settings, REST_S)
    methods = {
        "none": plain,
        "MZV": {n: shaped(r, settings) for n, r in plain.items()},
        "lead": led,
    }
    columns = ("off the path, mm", "after the stop, mm", "time, s")
    heading("Program", *(f"{column}: {' / '.join(methods)}" for column in columns))
    with style.figure(2, 3, (9.0, 4.8), sharey=True) as (page, axes):
        for name, panel in zip(TIMES, axes):
            figures = []
            for method, runs in methods.items():
                run = runs[name]
                error = off_path(run, plain[name], settings)
                figures.append((error[: run.stop].max(), run.after(), run.seconds))
                t = run.trace.t - run.trace.t[0]
                panel.semilogy(t, error, color=COLOURS[method], label=method, linewidth=0.8)
                panel.axvline(run.seconds, color=COLOURS[method], linewidth=0.8, linestyle=":")
            panel.set(title=name, ylim=(0.01, 20))
            panel.yaxis.set_major_formatter("{x:g}")
            cells = (" / ".join(f"{each:.2f}" for each in column) for column in zip(*figures))
            print(f"| {name} | {' | '.join(cells)} |")
        page.supxlabel("seconds; a dotted line is the stop", fontsize=9)
        page.supylabel("true tool off its path, mm", fontsize=9)
        page.legend(*axes[0].get_legend_handles_labels(), loc="outside upper right", ncols=3)
        folder.mkdir(parents=True, exist_ok=True)
        page.savefig(folder / "flex.png", dpi=100)


def from_a_phone(changes):
    """The fits to recordings of the test moves by phones of several kinds."""
    settings = load_machine("reference-stepper", [NEAR_THE_SWITCHES, *BELTS, *changes])
    test = moves.plan(settings)
    trace, fits = simulated.run(test, settings, Target()), []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "phone.csv")
        for seed, (rate, noise) in enumerate([(100, 0.03), (100, 0.2), (400, 0.05), (3200, 0.3)]):
            simulated.write_phyphox(
                path, simulated.phone_samples(trace, settings, rate, noise, seed)
            )
            ringing = modes.find_ringing(recording.read_recording(path), test)
            fits.append(fit.fit_recorded(settings, ringing))
    return fits


def tuned_rows():
    fits = from_a_phone([])
    found = np.array([[each.after[name]["stiffness"] for name in fit.ARM_JOINTS] for each in fits])
    worst = np.abs(found / (15, 6) - 1).max()
    met = [worst <= 0.03]
    wrong = {
        "all masses +20 %": ["sim.mass_error=0.2"],
        "forearm +20 %, upper arm -20 %": [
            "sim.true.dynamics.forearm_mass=2.4",
            "sim.true.dynamics.upper_arm_mass=1.28",
        ],
    }
    for label, changes in wrong.items():
        runs = run_paths(tuned_machine(from_a_phone(changes)[1]))
        target_row(f"belts fitted to a phone, {label}", runs, 0.0, (2, 1))
        met.append(all(run.in_motion <= 2 and run.after() <= 1 for run in runs.values()))
    print(f"\nWith the right masses, four recordings give the stiffness within {worst:.1%}.")
    return met


@click.command()
@click.option("--plots", type=click.Path(file_okay=False, path_type=Path), default=ROOT / "build")
def main(plots):
    heading(
        "Arm", "In motion, mm (target)", "After the stop, mm (target)", "Least time to spare, ms"
    )
    met, results = [], []
    for label, machine, changes, later, targets in TARGETS:
        results.append(run_paths(load_machine(machine, [NEAR_THE_SWITCHES, *changes])))
        met.append(target_row(label, results[-1], later, targets))
    met += tuned_rows()
    compare(results[0], plots)
    sys.exit(None if all(met) else "A target was missed.")


if __name__ == "__main__":
    main()
