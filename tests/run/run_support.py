"""Calls `scara` as a user would, and serves simulated boards to it."""

import json
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

from click.testing import CliRunner

from host_tools.cli import main
from host_tools.judge import judge
from host_tools.program.check import check_program
from lib.joints import JOINT_NAMES
from lib.motion.moves import Dwell, JointMove, Line

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
SCARA = [sys.executable, "-m", "host_tools"]
# Homing takes longer than most test programs; an arm without switches is told where it is.
NO_SWITCHES = [f"{joint}.home_switch=false" for joint in JOINT_NAMES]


def options(overrides):
    return [f"--set={override}" for override in overrides]


def run(*arguments):
    """The exit status, the JSON and the messages of `scara run`."""
    result = CliRunner().invoke(
        main, ["run", "--json", *map(str, arguments)], catch_exceptions=False
    )
    return result.exit_code, json.loads(result.stdout or "null"), result.stderr


def program(folder, text, name="job.gcode"):
    path = folder / name
    path.write_text(text, encoding="utf-8")
    return path


def verdict_of(trace, path, settings, *check_arguments):
    actions = []
    with check_program(path, settings, *check_arguments, on_action=actions.append):
        moves = [action for action in actions if isinstance(action, Line | JointMove | Dwell)]
    return judge(trace, settings, moves)


@contextmanager
def served(*arguments):
    """The port of a running `scara sim`."""
    command = [*SCARA, "sim", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            port = process.stdout.readline().strip()
            assert port, "scara sim did not start"
            yield port
        finally:
            process.terminate()
