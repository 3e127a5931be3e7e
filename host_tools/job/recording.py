"""Writes a job's --trace and --report."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from host_tools.errors import BadInput
from host_tools.job.result import Result
from host_tools.link.recording import (
    CAPTURE_PERIOD_S as CAPTURE_PERIOD_S,
    start_recording as start_recording,
)
from host_tools.program.findings import Findings, Hopeless
from host_tools.program.source import read_lines
from host_tools.trace import Trace

if TYPE_CHECKING:
    from host_tools.judge import Move
    from lib.hints import Settings


def write_outputs(
    result: Result,
    trace: Trace,
    settings: Settings,
    moves: Sequence[Move],
    csv: Path | None,
    html: Path | None,
) -> None:
    """Writes the files that were asked for, and notes in `result` what became of them."""
    if trace.torque is not None:  # only a capture has gaps
        result.missed_s = trace.missed_s()
    afterwards = round(result.watched_s * settings["servo"]["rate"])
    writers: dict[str, tuple[Path | None, Callable[[Path], None]]] = {
        "trace": (csv, trace[: len(trace) - afterwards].write_csv),
        "report": (html, lambda path: _write_report(path, result, trace, settings, moves)),
    }
    for kind, (path, write) in writers.items():
        if path:
            try:
                write(path)
                result.written[kind] = path
            except OSError as error:
                result.fail(0, f"Cannot write {path}: {error.strerror}.")


def _write_report(
    path: Path, result: Result, trace: Trace, settings: Settings, moves: Sequence[Move]
) -> None:
    # Imported here so that a run without a report does not wait for SciPy and Matplotlib.
    from host_tools.judge import judge
    from host_tools.report.page import Heading, write_report

    assert result.outcome and result.checked
    trace = _after_homing(trace)
    result.verdict = judge(trace, settings, moves)
    heading = Heading(
        result.file.name,
        result.runtime,
        result.outcome.time_s,
        result.checked.feed_length_mm,
        [f"Line {f.line}: {f.message}" if f.line else f.message for f in result.faults],
        result.arm_measured,
        result.missed_s,
    )
    write_report(path, heading, trace, result.verdict, settings, moves, _source(result.file))


def _after_homing(trace: Trace) -> Trace:
    """A program's own `$H` has no line and renames the joints, which would read as jumps."""
    assert trace.line is not None
    unnumbered = trace.line == 0
    ends = np.flatnonzero(unnumbered[:-1] & ~unnumbered[1:])
    moved = len(ends) and np.ptp(trace.commanded[: ends[-1] + 1], axis=0).any()
    return trace[ends[-1] :] if moved else trace


def _source(file: Path) -> Iterator[tuple[int, str]]:
    """The program's own lines, unless the file was a pipe or has gone since."""
    if file.is_file():
        with suppress(BadInput, Hopeless):
            yield from read_lines(file, Findings())


def check_outputs(program: Path, *outputs: Path | None) -> None:
    """Finds out before the job, not after it, that a result could not be written."""
    taken = {program.resolve()}
    for path in filter(None, outputs):
        if path.resolve() in taken:
            raise BadInput(f"{path} is named twice: it would be overwritten.")
        taken.add(path.resolve())
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise BadInput(f"Cannot write {path}: {error.strerror}.") from error
        if not os.access(path if path.exists() else path.parent, os.W_OK):
            raise BadInput(f"Cannot write {path}: permission denied.")
