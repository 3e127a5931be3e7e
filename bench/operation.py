"""Homing from seeded random poses, the soak, and a hold's delay on the emulated RP2040."""

import os
import random
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import click
import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests" / "operation"))

from rig import BELTS, SERVO, STEPPER, hold_delay, home_from, joints_at, random_pose, ready
from soak import soak

from host_tools.machines.load import load_machine

ARMS = {"servo": (SERVO,), "stepper": (STEPPER,), "stepper with coupled belts": (STEPPER, *BELTS)}
HOLDS = 12

Result = tuple[list[str], bool]  # what to print, and whether the arm was kept safe


def measure_homing(name: str, poses: int, seed: int) -> Result:
    generator, settings = random.Random(seed), load_machine(ARMS[name][0])
    runs = [home_from(random_pose(settings, generator), *ARMS[name]) for _ in range(poses)]
    errors, _, seconds = map(np.array, zip(*runs))
    spread, worst = np.ptp(errors, axis=0), np.abs(errors).max(axis=0)
    return [
        f"Homing, {name}: {poses} poses, {seconds.min():.1f} to {seconds.max():.1f} s each",
        f"  spread of the true joints: {spread.round(2)} steps, or pairs of counts",
        f"  worst, true to commanded:  {worst.round(2)}; the target is 1",
    ], True


def measure_soak(lines: int, seed: int) -> Result:
    outcome = soak(lines, seed)
    middle = len(outcome.heap) // 2
    return [
        f"Soak, {outcome.seconds:.0f} simulated s on {outcome.runtime}",
        "  " + ", ".join(f"{count} {kind}" for kind, count in outcome.counts.most_common()),
        f"  nearest a joint limit: {outcome.worst_share:.1%}",
        f"  steps from the command: counted {outcome.miscount:.2f}, true arm {outcome.slip:.2f}",
        f"  most heap at rest: {max(outcome.heap[: middle + 1])} bytes, "
        f"and {max(outcome.heap[middle:])} in the second half",
        "  faults: " + ("; ".join(outcome.faults) or "none"),
    ], not outcome.faults and outcome.miscount < 1


def measure_holds(seed: int) -> Result:
    if not os.environ.get("SCARA_UF2"):
        return ["Holds: skipped, because SCARA_UF2 names no image"], True
    generator, delays = random.Random(seed), []
    with ready(STEPPER, start=joints_at(265, 0), runtime="rp2040") as rig:
        for _ in range(HOLDS):
            rig.ok("$X")
            delays.append(1000 * hold_delay(rig, generator.uniform(0.5, 0.9)))
        runtime = rig.sim.runtime
    text = f"Holds, from `!` to rest: {min(delays):.0f} to {max(delays):.0f} ms on {runtime}"
    return [text], max(delays) < 100


@click.command(help=__doc__)
@click.option("--poses", default=34, help="For each of three arms; 0 skips homing.")
@click.option("--lines", default=100_000, help="0 skips the soak.")
@click.option("--seed", default=0)
@click.option("--jobs", type=click.IntRange(1), help="Processes; by default one a core.")
def main(poses: int, lines: int, seed: int, jobs: int | None) -> None:
    passed = True
    with ProcessPoolExecutor(jobs) as pool:
        parts = [pool.submit(measure_soak, lines, seed)] if lines else []
        parts += [pool.submit(measure_homing, name, poses, seed) for name in ARMS if poses]
        for part in [*parts, pool.submit(measure_holds, seed)]:
            text, safe = part.result()
            print("\n".join(text), flush=True)
            passed &= safe
    sys.exit(not passed)


if __name__ == "__main__":
    main()
