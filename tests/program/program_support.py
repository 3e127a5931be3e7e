"""Checks a program given as text, and keeps what the check saw."""

import functools
import tempfile
from pathlib import Path
from types import SimpleNamespace

from host_tools.machines.load import load_machine
from host_tools.program.check import check_program
from host_tools.program.options import ProgramOptions
from host_tools.program.start import Start
from lib.motion.moves import Line


@functools.cache
def machine(*overrides):
    return load_machine("reference-servo", overrides)


def check(program, overrides=(), start=Start(), **options):  # noqa: B008
    """`program` is a path, bytes, or text in which | also ends a line."""
    actions = []
    with tempfile.TemporaryDirectory() as folder:
        path = program
        if not isinstance(program, Path):
            path = Path(folder, "program.nc")
            text = isinstance(program, str)
            path.write_bytes(program.replace("|", "\n").encode() if text else program)
        options = ProgramOptions(**options)
        with check_program(path, machine(*overrides), options, start, actions.append) as result:
            moves = [action for action in actions if isinstance(action, Line)]
            return SimpleNamespace(
                **vars(result),
                ok=result.ok,
                sent=[line.text for line in result.lines()],
                actions=actions,
                moves=moves,
                cuts=[move for move in moves if move.feed],
            )


def only(findings):
    (finding,) = findings
    return finding.line, finding.message
