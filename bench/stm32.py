"""The RP2040's table for the STM32 boards, on real images in Renode.

    python bench/stm32.py                              # every row, on both images
    python bench/stm32.py paths tick --image IMAGE     # chosen rows

The budgets are the RP2040's. Renode counts one instruction a cycle. It leaves out caches, the wait
states of flash and buses, the Cortex-M7's second pipeline and the entry of an interrupt; flash
chips take no time to write.
"""

import functools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click
import rp2040
import speed
from _emulated import LONG_MOVES, MACHINE_COORDINATES, SERVO, STEPPER, Bench, Rows, print_table
from heap import heap_bytes

from host_tools.emulator.stm32_chip import find_renode
from host_tools.emulator.stm32_image import IMAGE_VARIABLES, named_images

_STEPS_A_TURN = 200_000  # at two turns a second, near the most that the port makes
_RELEASED_S = 1.5  # after so long at rest, the firmware has unloaded its rare code


def ticks(bench: Bench) -> Rows:
    """Two bridges leave too few timers for four encoders, and so do a Pyboard D's steppers."""
    others = ['board.name=""', "z.drive=stepper", "wrist.drive=stepper"]
    bridges = bench.worst_tick(rp2040.THREE_PHASE, *others)
    yield "worst tick, two joints commutated, two steppers", "200 µs", bridges
    yield "worst tick, four steppers", "", bench.worst_tick(STEPPER)
    yield (
        "worst tick, four steppers, three with encoders",
        "",
        bench.worst_tick(STEPPER, *rp2040.ENCODERS[:3]),
    )


def steps(bench: Bench) -> Rows:
    return rp2040.steps(bench, _STEPS_A_TURN, "board.direction_setup_us=0.5")


def heap(bench: Bench) -> Rows:
    with bench.session(SERVO) as session:
        session.send(MACHINE_COORDINATES + LONG_MOVES[:2])
        session.driver.run(_RELEASED_S)
        used, free = heap_bytes(session)
    yield "heap after a job: used, free", "60 kB free", f"{used / 1000:.0f}, {free / 1000:.0f} kB"


FIGURES: dict[str, Callable[[Bench], Rows]] = {
    figure.__name__: figure for figure in (ticks, rp2040.flexing, steps, rp2040.starved, heap)
}
NAMES = [*speed.ROWS, *speed.OTHER_ROWS, *FIGURES]


def measure(names: Sequence[str], rows: list[speed.Programs], on_pc: Any, bench: Bench) -> Rows:
    yield from speed.measure(names, rows, None, on_pc, bench)
    for name in names:
        if name in FIGURES:
            yield from FIGURES[name](bench)


@click.command(help=__doc__)
@click.argument("names", nargs=-1, type=click.Choice(NAMES))
@click.option("--image", "images", type=Path, multiple=True, help="Only this image.")
def main(names: Sequence[str], images: Sequence[Path]) -> None:
    images = images or named_images()
    if not (images and find_renode()):
        click.echo(f"Skipped: this needs Renode, and {' or '.join(IMAGE_VARIABLES.values())}.")
        return
    names = names or NAMES
    rows = [speed.ROWS[name] for name in names if name in speed.ROWS]
    on_pc = speed.run_all(Bench(None), rows, None)[0] if rows else []
    print_table(functools.partial(measure, names, rows, on_pc), images, False, ())
    click.echo("\n" + str(__doc__).rpartition("\n\n")[2])


if __name__ == "__main__":
    main()
