"""Runs whole jobs through `scara run --sim`, and judges each from its trace.

Takes the example drawing and the full-speed paths.
`python bench/jobs.py FILE...` runs those instead.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from host_tools.judge import judge
from host_tools.machines.load import load_machine
from host_tools.program.check import check_program
from host_tools.program.options import ProgramOptions
from host_tools.trace import Trace
from lib.motion.moves import Dwell, JointMove, Line

ROOT = Path(__file__).resolve().parents[1]
MACHINES = ("reference-servo", "reference-stepper")
HEAD = (
    "| Program | Machine | Time, s | Planned, s | Path error, mm | Nearest limit | Following, mm |"
)


def placement(path: Path) -> tuple[float, float, float] | None:
    index = path.with_name("index.json")
    at = json.loads(index.read_text()).get(path.name, {}).get("at") if index.exists() else None
    return tuple(at) if at else None


def run(path: Path, machine: str, trace: Path) -> list[str]:
    """Prints the job's row, and returns what was wrong with it."""
    at, settings = placement(path), load_machine(machine)
    command = [sys.executable, "-m", "host_tools", "run", str(path), "--sim", "--json"]
    command += ["--machine", machine, "--trace", str(trace)]
    command += [f"--at={','.join(map(str, at))}"] if at else []
    result = json.loads(subprocess.run(command, capture_output=True).stdout)
    if not result["ok"]:
        return [f"line {error['line']}: {error['message']}" for error in result["errors"]]
    actions: list[Any] = []
    with check_program(path, settings, ProgramOptions(at=at), on_action=actions.append):
        moves = [action for action in actions if isinstance(action, Line | JointMove | Dwell)]
    verdict = judge(Trace.read_csv(trace), settings, moves)
    assert verdict.path_error
    print(
        f"| {path.name} | {machine} | {result['time_s']:.2f} | {result['planned_time_s']:.2f} "
        f"| {verdict.path_error.value:.4f} | {verdict.worst_share:.1%} "
        f"| {verdict.following_error.value:.3f} |",
        flush=True,
    )
    return verdict.faults()


def jobs(names: list[str]) -> list[tuple[Path, str]]:
    paths = [Path(name) for name in names] or [
        ROOT / "examples/drawing.gcode",
        *sorted(ROOT.glob("bench/programs/paths/*.gcode")),
    ]
    return [(path, machine) for path in paths for machine in MACHINES]


def main() -> None:
    print(HEAD, "|---" * 7 + "|", sep="\n")
    faults = []
    with tempfile.TemporaryDirectory() as folder:
        for path, machine in jobs(sys.argv[1:]):
            found = run(path, machine, Path(folder, "trace.csv"))
            faults += [f"{path.name} on {machine}: {text}" for text in found]
    sys.exit("\n".join(faults) or None)


if __name__ == "__main__":
    main()
