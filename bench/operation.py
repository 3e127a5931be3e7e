"""Homing from seeded random poses, and the soak, in the simulator."""

import random
import sys
from pathlib import Path

import click
import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests" / "operation"))

from rig import BELTS, SERVO, STEPPER, home_from, random_pose
from soak import soak

from host_tools.machines.load import load_machine

ARMS = {"servo": (SERVO,), "stepper with coupled belts": (STEPPER, *BELTS)}


def report_homing(name: str, poses: int, seed: int) -> bool:
    generator, settings = random.Random(seed), load_machine(ARMS[name][0])
    runs = [home_from(random_pose(settings, generator), *ARMS[name]) for _ in range(poses)]
    errors, _, seconds = map(np.array, zip(*runs))
    spread, worst = np.ptp(errors, axis=0), np.abs(errors).max(axis=0)
    print(f"Homing, {name}: {poses} poses, {seconds.min():.1f} to {seconds.max():.1f} s each")
    print(f"  spread of the true joints: {spread.round(2)} steps, or pairs of counts")
    print(f"  worst, true to commanded:  {worst.round(2)}")
    return bool(spread.max() <= 1)


def report_soak(lines: int, seed: int) -> bool:
    outcome = soak(lines, seed)
    print(f"Soak, {outcome.seconds:.0f} simulated s on {outcome.runtime}")
    print("  " + ", ".join(f"{count} {kind}" for kind, count in outcome.counts.most_common()))
    print(f"  nearest a joint limit: {outcome.worst_share:.1%}")
    print(f"  command to counted steps: {outcome.miscount:.2f}; to the arm: {outcome.slip:.2f}")
    halves = np.array_split(outcome.heap * 2 if len(outcome.heap) == 1 else outcome.heap, 2)
    print(f"  most heap at rest: {halves[0].max()} bytes, and in the second half {halves[1].max()}")
    print("  faults: " + ("; ".join(outcome.faults) or "none"))
    return not outcome.faults and outcome.miscount < 1


@click.command(help=__doc__)
@click.option("--poses", default=100, help="For each arm; 0 skips homing.")
@click.option("--lines", default=100_000, help="0 skips the soak.")
@click.option("--seed", default=0)
def main(poses: int, lines: int, seed: int) -> None:
    passed = [report_homing(name, poses, seed) for name in ARMS if poses]
    if lines:
        passed.append(report_soak(lines, seed))
    sys.exit(not all(passed))


if __name__ == "__main__":
    main()
