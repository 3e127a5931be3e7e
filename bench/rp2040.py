"""The budgets of the RP2040, in emulated time at 125 MHz: the flashed files drive the MuJoCo arm.

Measures the images that SCARA_UF2 (with ulab) and SCARA_UF2_PLAIN name.
`python bench/rp2040.py tick lines --image IMAGE --profile` takes chosen figures, and shows
where their time goes.
"""

import contextlib
import itertools
import json
import math
import os
import tempfile
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import click
import numpy as np

from host_tools.emulator import profile, repl
from host_tools.emulator.chip import Chip
from host_tools.emulator.image import describe, find_image
from host_tools.emulator.runtime import EmulatedBoard
from host_tools.judge import Verdict, judge, motion_time, tool_pose
from host_tools.link.stream import numbered
from host_tools.machines.load import load_machine
from host_tools.program.check import check_program
from host_tools.program.options import ProgramOptions
from host_tools.sim.driver import Driver
from host_tools.sim.simulator import Simulator, simulate
from host_tools.trace import Trace
from lib.joints import JOINT_NAMES
from lib.kinematics.arm import Arm
from lib.motion.moves import Dwell, JointMove, Line

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
SERVO, STEPPER = "reference-servo", "reference-stepper"
THREE_PHASE = str(ROOT / "examples/machines/three-phase.toml")
ENCODERS = [f"{joint}.counts_per_turn=4000" for joint in JOINT_NAMES]
PARK = (265.0, 0.0, 0.0, 0.0)
MACHINE_COORDINATES = ["G21 G90 G17 G10 L2 P1 X0 Y0 Z0 C0", "F600000"]
LONG_MOVES = [
    "G1 X300 Y-200 Z-60 C-90",
    "G1 X300 Y200 Z20 C90",
    "G1 X135 Y250 Z0 C0",
    "G1 X135 Y-200",
    "G1 X340 Y0",
    "G3 X340 Y0 Z-80 C180 I-80 J0",
    "G1 X265 Y0 Z0 C0",
]

Rows = Iterator[tuple[str, str, str]]  # figure, budget, measured


class Session:
    """A machine that stands at its park position, ready for programs."""

    def __init__(self, sim: Simulator, settings: dict[str, Any]) -> None:
        self.sim, self.settings, self.driver = sim, settings, Driver(sim)
        self.send(["$POS=" + ",".join(f"{value:.5f}" for value in sim.arm.joints())])

    @property
    def board(self) -> EmulatedBoard:
        assert isinstance(self.sim.chip, EmulatedBoard)
        return self.sim.chip

    def send(self, lines: Sequence[str | bytes]) -> None:
        """Streams with `?` at 5 Hz, and waits for the motion's end."""
        if set(self.driver.stream([*lines, "M400"])) != {"ok"}:
            said = [line for line in self.driver.lines if line != "ok"]
            raise click.ClickException(f"the controller refused a line: {said[-4:]}")

    def traced(self, lines: Sequence[str]) -> Trace:
        blocks: list[Any] = []
        self.sim.start_trace(blocks.append)
        self.send(lines)
        self.sim.stop_trace()
        return Trace.from_rows(np.concatenate(blocks))

    def run(self, program: Path | Sequence[str], at: Any = None) -> tuple[Verdict, Trace]:
        """Sends a program as `scara run` does, with line numbers and checksums."""
        actions: list[Any] = []
        with tempfile.TemporaryDirectory() as folder:
            if not isinstance(program, Path):
                text, program = "\n".join(program), Path(folder, "program.gcode")
                program.write_text(text)
            options = ProgramOptions(at=at)
            with check_program(program, self.settings, options, on_action=actions.append) as job:
                lines = [numbered(line.text, line.number) for line in job.lines()]
        trace = self.traced(lines)
        # A slow chip's wait before the first move would pass for the program's opening dwell.
        first = int(np.diff(trace.commanded, axis=0).any(axis=1).argmax())
        trace = trace[max(first - 100, 0) :]
        offset = "G10 L2 P1 X{} Y{} Z{} C{}".format(*self.settings["gcode"]["work_offset"])
        self.send([offset, "G53 G0 X{} Y{} Z{} C{}".format(*PARK)])
        moves = [action for action in actions if isinstance(action, Line | JointMove | Dwell)]
        return judge(trace, self.settings, moves), trace


class Bench:
    def __init__(self, image: Path, profiled: bool) -> None:
        self.image, self.profiled = image, profiled

    @contextlib.contextmanager
    def powered(
        self, machine: str, *changes: str, on_chip: bool = True
    ) -> Iterator[tuple[Simulator, dict[str, Any]]]:
        """If not `on_chip`, on the PC's MicroPython, whose main loop takes no time."""
        start = list(Arm(load_machine()).inverse(PARK, 1))
        settings = load_machine(machine, [*changes, f"sim.start={start}"])
        runtime, image = ("rp2040", self.image) if on_chip else (None, None)
        with simulate(settings, runtime, image=image) as sim:
            yield sim, settings

    @contextlib.contextmanager
    def session(self, machine: str, *changes: str, on_chip: bool = True) -> Iterator[Session]:
        with self.powered(machine, *changes, on_chip=on_chip) as (sim, settings):
            yield Session(sim, settings)

    @contextlib.contextmanager
    def profile(self, session: Session) -> Iterator[None]:
        """Ends the firmware afterwards, since the names of functions come from the REPL."""
        if not self.profiled:
            yield
            return
        with Chip(image=self.image) as other:
            repl.enter(other)
            session.board.chip.profile(profile.function_types(other))
        chip, began = session.board.chip, session.sim.now()
        yield
        totals, seconds = chip.profile(None), session.sim.now() - began
        repl.enter(chip)
        click.echo(f"In {seconds:.2f} s:\n{profile.table(profile.name_rows(chip, totals))}\n")

    def _worst_tick(self, machine: str, *changes: str) -> str:
        with self.session(machine, *changes) as session:
            before = session.board.chip.meter(restart_max=True)
            with self.profile(session):
                session.send(MACHINE_COORDINATES + LONG_MOVES[:2] + short_lines(100, 0.2))
                after = session.board.chip.meter()
        mean = 1e6 * (after.tick_seconds - before.tick_seconds) / (after.ticks - before.ticks)
        return f"{after.tick_us_max:.0f} µs (mean {mean:.0f})"

    def tick(self) -> Rows:
        yield "worst tick, four torque-mode joints", "125 µs", self._worst_tick(SERVO)

    def other_ticks(self) -> Rows:
        yield "worst tick, two joints commutated", "200 µs", self._worst_tick(THREE_PHASE)
        yield "worst tick, four steppers", "", self._worst_tick(STEPPER)
        yield "worst tick, four steppers with encoders", "", self._worst_tick(STEPPER, *ENCODERS)

    def steps(self) -> Rows:
        """Fine microsteps and low speed limits let all four cruise at once."""
        changes = ["board.step_pulse_us=0.1"]
        for joint, turn in zip(JOINT_NAMES, (14.4, 20, 40, 72)):
            changes += [f"{joint}.steps_per_turn=640000", f"{joint}.max_velocity={2 * turn}"]
        with self.session(STEPPER, *changes) as session:
            sim, chip = session.sim, session.board.chip
            joints, counted = np.array(sim.commanded()), [chip.sample.steps]
            sim.on_tick = lambda: counted.append(chip.sample.steps)
            session.send(["G91", "G770 A3.6 B-5 Z-10 C18"])  # a quarter of a turn each
            session.driver.run(0.01)
            turns = (np.array(sim.commanded()) - joints) / (14.4, 20, 40, 72)
        steps, span = np.array(counted), 40
        rate = np.abs(steps[span:] - steps[:-span]).min(axis=1).max() / (span * sim.chip.period)
        lost = np.abs(steps[-1] - steps[0] - turns * 640000).max()
        counts = "counts exact" if lost < 1 else f"{lost:.0f} steps lost"
        yield "step rate on four joints at once", "1 MHz", f"{rate / 1e6:.2f} MHz, {counts}"

    def load(self) -> Rows:
        """Whatever is not sleep is load: planning, status reports, polling, garbage collection."""
        with self.session(SERVO, on_chip=False) as session:
            session.send(MACHINE_COORDINATES)
            unhindered = motion_time(session.traced(LONG_MOVES))
        with self.session(SERVO) as session:
            session.send(MACHINE_COORDINATES)
            before = session.board.chip.meter()
            with self.profile(session):
                moving = motion_time(session.traced(LONG_MOVES))
                seconds, _, ticking, asleep, _ = np.subtract(session.board.chip.meter(), before)
        share = 1 - asleep / (seconds - ticking)
        yield "main-loop load on long moves at full speed", "50 %", f"{100 * share:.0f} %"
        yield "their time", f"PC: {unhindered:.2f} s", f"{moving:.2f} s"

    def lines(self) -> Rows:
        """The feed asks for more lines than the chip can take."""
        count, skipped = 1200, 200
        with self.session(SERVO) as session, self.profile(session):
            verdict, trace = session.run(MACHINE_COORDINATES + short_lines(count, 0.2))
            underruns = session.sim.figures()["underruns"]
        assert trace.line is not None
        middle = (trace.line >= skipped) & (trace.line < count - skipped)
        rate = (count - 2 * skipped) / np.ptp(trace.t[middle])
        yield "0.2 mm lines, with `?` at 5 Hz", "250 a second", f"{rate:.0f} a second"
        places, span = tool_pose(trace.commanded[middle], session.settings)[:, :2], 40
        speeds = np.hypot(*(places[span:] - places[:-span]).T) / (span * session.sim.chip.period)
        yield "their speed", "even", f"{speeds.min():.0f} to {speeds.max():.0f} mm/s"
        yield "their underruns; path error, nearest limit", "", f"{underruns}; {show(verdict)}"

    def paths(self) -> Rows:
        if not SHARED.is_dir():
            return
        with self.session(SERVO, on_chip=False) as session:
            unix = reference_programs(session)
        for name, factor in (("", 1), (", main loop at half speed", 2)):
            with self.session(SERVO) as session:
                session.board.chip.slow_down(factor)
                verdicts = reference_programs(session)
                yield f"underruns{name}", "0", str(session.sim.figures()["underruns"])
            yield f"path error, nearest limit{name}", f"PC: {show(*unix)}", show(*verdicts)
            yield f"time for the paths, the spiral{name}", f"PC: {times(unix)}", times(verdicts)

    def heap(self) -> Rows:
        """What a garbage collection would leave, sampled from outside every few ticks."""
        with self.powered(SERVO) as (sim, settings):
            assert isinstance(sim.chip, EmulatedBoard)
            debugger, ticks = sim.chip.debugger, itertools.count(1)
            sim.on_tick = lambda: next(ticks) % 61 or debugger.sample_heap()
            session = Session(sim, settings)
            starting, laps = max(debugger.heap_samples()), []
            for _ in range(3):
                session.send(MACHINE_COORDINATES + LONG_MOVES[:2] + short_lines(150, 0.2))
                laps.append(f"{max(debugger.heap_samples()) / 1000:.1f}")
        yield "peak heap in each of three laps of a job", "100 kB", ", ".join(laps) + " kB"
        yield "peak heap while starting", "", f"{starting / 1000:.1f} kB"


def short_lines(count: int, length: float) -> list[str]:
    """Chords of a circle that starts at the park position."""
    radius = 20.0
    angles = (index * length / radius for index in range(count + 1))
    points = ((PARK[0] + radius * (math.cos(a) - 1), radius * math.sin(a)) for a in angles)
    return ["G0 X{} Y{} Z{} C{}".format(*PARK)] + [f"G1 X{x:.4f} Y{y:.4f}" for x, y in points][1:]


def reference_programs(session: Session) -> list[Verdict]:
    """The paths, and last the spiral."""
    spiral = SHARED / "gcode/ugs_micro_spiral.gcode"
    at = tuple(json.loads(spiral.with_name("index.json").read_text())[spiral.name]["at"])
    paths = [session.run(path)[0] for path in sorted(SHARED.glob("paths/*.gcode"))]
    return [*paths, session.run(spiral, at)[0]]


def show(*verdicts: Verdict) -> str:
    error = max(verdict.path_error.value for verdict in verdicts if verdict.path_error)
    return f"{error:.4f} mm, {100 * max(verdict.worst_share for verdict in verdicts):.1f} %"


def times(verdicts: list[Verdict]) -> str:
    *paths, spiral = (verdict.motion_time for verdict in verdicts)
    return f"{sum(paths):.2f} s, {spiral:.2f} s"


FIGURES: dict[str, Callable[[Bench], Rows]] = {
    "tick": Bench.tick,
    "other-ticks": Bench.other_ticks,
    "steps": Bench.steps,
    "load": Bench.load,
    "lines": Bench.lines,
    "paths": Bench.paths,
    "heap": Bench.heap,
}


def measure(bench: Bench, figures: Sequence[str]) -> list[tuple[str, str, str]]:
    return [row for figure in figures for row in FIGURES[figure](bench)]


@click.command()
@click.argument("figures", nargs=-1, type=click.Choice(list(FIGURES)))
@click.option("--image", type=Path, help="Measure only this image.")
@click.option("--profile", "profiled", is_flag=True, help="For the ticks, load and lines.")
def main(figures: tuple[str, ...], image: Path | None, profiled: bool) -> None:
    names = [image] if image else [os.environ.get("SCARA_UF2"), os.environ.get("SCARA_UF2_PLAIN")]
    benches = [Bench(find_image(name), profiled) for name in names if name]
    if not benches:
        click.echo("Skipped: SCARA_UF2 does not name a MicroPython image.")
        return
    with ProcessPoolExecutor(len(benches)) as pool:
        columns = list(pool.map(measure, benches, itertools.repeat(figures or list(FIGURES))))
    table = [["Figure", "Budget", *(describe(bench.image) for bench in benches)]]
    table += [["---"] * len(table[0])]
    table += [[*rows[0][:2], *(row[2] for row in rows)] for rows in zip(*columns)]
    click.echo("\n".join(f"| {' | '.join(cells)} |" for cells in table))


if __name__ == "__main__":
    main()
