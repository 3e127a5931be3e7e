"""The RP2040's other budgets, in emulated time. `bench/speed.py` has those of its speed.

`python bench/rp2040.py ticks --image IMAGE --profile` takes chosen figures, and shows where
their time goes.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import click
import numpy as np
from _emulated import (
    PROGRAMS,
    SERVO,
    STEPPER,
    Bench,
    Rows,
    accuracy,
    bench_options,
    print_table,
)

from lib.joints import JOINT_NAMES

THREE_PHASE = str(PROGRAMS.parents[1] / "examples/machines/three-phase.toml")
ENCODERS = [f"{joint}.counts_per_turn=4000" for joint in JOINT_NAMES]


def ticks(bench: Bench) -> Rows:
    yield "worst tick, two joints commutated", "200 µs", bench.worst_tick(THREE_PHASE)
    yield "worst tick, four steppers", "", bench.worst_tick(STEPPER)
    yield "worst tick, four steppers with encoders", "", bench.worst_tick(STEPPER, *ENCODERS)
    yield (
        "worst tick, four servo joints at 125 MHz",
        "",
        bench.worst_tick(SERVO, "board.clock_mhz=125"),
    )


def flexing(bench: Bench) -> Rows:
    for machine in ("reference-belt", "reference-geared"):
        yield f"worst tick, {machine}", "150 µs", bench.worst_tick(machine)


def steps(bench: Bench, a_turn: int = 640_000, *others: str) -> Rows:
    """Fine microsteps and low speed limits let all four cruise at once."""
    changes = ["board.step_pulse_us=0.1", *others]
    for joint, turn in zip(JOINT_NAMES, (14.4, 20, 40, 72)):
        changes += [f"{joint}.steps_per_turn={a_turn}", f"{joint}.max_velocity={2 * turn}"]
    with bench.session(STEPPER, *changes) as session:
        sim, chip = session.sim, session.board.chip
        joints, counted = np.array(sim.commanded()), [chip.sample.steps]
        sim.on_tick = lambda: counted.append(chip.sample.steps)
        session.send(["G91", "G770 A3.6 B-5 Z-10 C18"])  # a quarter of a turn each
        session.driver.run(0.01)
        turns = (np.array(sim.commanded()) - joints) / (14.4, 20, 40, 72)
    made, span = np.array(counted), 40
    rate = np.abs(made[span:] - made[:-span]).min(axis=1).max() / (span * sim.chip.period)
    lost = np.abs(made[-1] - made[0] - turns * a_turn).max()
    counts = "counts exact" if lost < 1 else f"{lost:.0f} steps lost"
    yield "step rate on four joints at once", "1 MHz", f"{rate / 1e6:.2f} MHz, {counts}"


def starved(bench: Bench) -> Rows:
    """A chip that cannot keep up must slow the arm, and keep to the path and the limits."""
    verdicts = []
    with bench.session(SERVO) as session:
        session.board.chip.slow_down(2)
        for file in [*sorted(PROGRAMS.glob("paths/*.gcode")), PROGRAMS / "dense/spiral.gcode"]:
            session.park()
            verdicts.append(session.run(file))
        underruns = session.sim.figures()["underruns"]
    yield "main loop at half speed: underruns", "0", f"{underruns:.0f}"
    yield "main loop at half speed: path error, nearest limit", "", accuracy(*verdicts)


FIGURES: dict[str, Callable[[Bench], Rows]] = {
    figure.__name__: figure for figure in (ticks, flexing, steps, starved)
}


def measure(figures: Sequence[str], bench: Bench) -> Rows:
    for figure in figures:
        yield from FIGURES[figure](bench)


@click.command(help=__doc__)
@click.argument("figures", nargs=-1, type=click.Choice(list(FIGURES)))
@bench_options
def main(figures: Sequence[str], **options: Any) -> None:
    print_table(functools.partial(measure, figures or list(FIGURES)), **options)


if __name__ == "__main__":
    main()
