"""The simulator's speed, and a loose wafer with and without a limit on the tool's acceleration."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

from host_tools.machines.load import load_machine
from host_tools.runtimes import interpreters
from host_tools.runtimes.npm import Unavailable
from host_tools.sim.driver import Driver
from host_tools.sim.simulator import simulate

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
MACHINES = ("reference-servo", "reference-stepper", EXAMPLES / "machines/three-phase.toml")
WAFER_FRICTION = 0.2


def cpu_seconds() -> float:
    """Of this process and of the children that have ended."""
    return sum(os.times()[:4])


def speed(machine: str | Path, runtime: str) -> tuple[float, float, float]:
    """Simulated seconds for homing and a program; and those a second of CPU, and of wall clock."""
    settings = load_machine(machine)
    program = (EXAMPLES / "pick-and-place.gcode").read_text("utf-8").splitlines()
    cpu, wall = cpu_seconds(), time.perf_counter()
    with simulate(settings, runtime) as sim:
        driver = Driver(sim)
        sim.start_trace(lambda rows: None)
        replies = driver.command("$H")[-1:] + driver.stream(program)
        if set(replies) != {"ok"}:
            raise SystemExit(f"the program failed on {machine}: {driver.lines[-5:]}")
    simulated = sim.now()
    return simulated, simulated / (cpu_seconds() - cpu), simulated / (time.perf_counter() - wall)


def print_speeds() -> None:
    print("| Runtime | Machine | Simulated | Times real time, by CPU time | By wall clock |")
    print("|---|---|---|---|---|")
    for runtime in ("unix", "cpython"):
        try:
            description = interpreters.find(runtime).description
        except Unavailable as reason:
            print(f"| {runtime} | skipped: {reason.message} | | | |")
            continue
        for machine in MACHINES:
            simulated, by_cpu, by_wall = speed(machine, runtime)
            cells = f"{Path(machine).stem} | {simulated:.1f} s | {by_cpu:.1f} | {by_wall:.1f}"
            print(f"| {description} | {cells} |", flush=True)


def carry_wafer(*overrides: str) -> dict[str, float]:
    command = [sys.executable, "-m", "host_tools", "run", str(EXAMPLES / "wafer-transfer.gcode")]
    command += ["--sim", "--json", "--machine", str(EXAMPLES / "machines/wafer-handler.toml")]
    command += [f"--set={text}" for text in (f"sim.disc_friction={WAFER_FRICTION}", *overrides)]
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(done.stderr)
    result: dict[str, float] = json.loads(done.stdout)
    return result


def print_wafer() -> None:
    print(f"\n| Wafer transfer, friction {WAFER_FRICTION} | Time | Farthest slip |")
    print("|---|---|---|")
    for title, overrides in {
        "no limit on the tool": ("motion.tool_acceleration=0", "motion.tool_jerk=0"),
        "the example's limits": (),
    }.items():
        result = carry_wafer(*overrides)
        print(f"| {title} | {result['time_s']:.2f} s | {result['disc_slip_mm']:.3f} mm |")


if __name__ == "__main__":
    print_speeds()
    print_wafer()
