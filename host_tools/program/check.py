"""Reads, places and checks a program, and keeps the very lines that passed for sending."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from host_tools.program.dry_run import DryRun
from host_tools.program.findings import Finding, Findings, Hopeless
from host_tools.program.fit import find_fit
from host_tools.program.options import ProgramOptions
from host_tools.program.placement import find_zero, place, scale, swing_in
from host_tools.program.reader import read_program
from host_tools.program.resume import resume
from host_tools.program.script import NO_PLACEMENT, POWER_ON_MODES, number
from host_tools.program.spool import ProgramLine, Spool
from host_tools.program.start import Start
from lib.servo.io import OUT_SPINDLE

if TYPE_CHECKING:
    from lib.hints import Settings

_SWING = (
    "the base is in the way of this G0, so --fit makes it a joint move, which is not straight;"
    " to use --at instead, write G771 here"
)


@dataclass
class CheckedProgram:
    """Use it in a `with` statement, which removes its temporary file."""

    path: Path
    errors: list[Finding] = field(default_factory=list)
    warnings: list[Finding] = field(default_factory=list)
    time_s: float = 0.0  # without pauses for the operator; 0 if the program is refused
    feed_length_mm: float = 0.0
    at: tuple[float, float, float] | None = None  # as given, or as --fit chose it
    scale: float = 1.0
    last_line: int = 0
    _spool: Spool = field(default_factory=Spool)

    @property
    def ok(self) -> bool:
        return not self.errors

    @property
    def line_count(self) -> int:
        return self._spool.count

    def lines(self) -> Iterator[ProgramLine]:
        """What to send, in order. Nothing if the program is refused."""
        return iter(self._spool if self.ok else ())

    def summary(self) -> dict[str, Any]:
        return {
            "ok": self.ok,
            "time_s": round(self.time_s, 4),
            "feed_length_mm": round(self.feed_length_mm, 4),
            "errors": [asdict(error) for error in self.errors],
            "warnings": [asdict(warning) for warning in self.warnings],
            "at": list(self.at) if self.at else None,
            "scale": self.scale,
        }

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._spool.close()


def check_program(
    path: Path | str,
    settings: "Settings",
    options: ProgramOptions = ProgramOptions(),  # noqa: B008
    start: Start = Start(),  # noqa: B008
    on_action: Callable[[Any], None] | None = None,
) -> CheckedProgram:
    """`on_action` is given every action of the interpreter; a move's `line` is the file's."""
    result = CheckedProgram(Path(path), at=options.at, scale=options.scale)
    findings = Findings()
    try:
        source = read_program(result.path, settings, options, findings)
        if not source.count and not findings.refused:
            raise findings.only_error(1, "the file holds no G-code; check that it is the right one")
        lines, advice = _placed(source, settings, options, start, findings, result)
        lines = _with_preamble(lines, options)
        if options.from_line:
            lines = resume(lines, options.from_line, partial(start.interpreter, settings), findings)
        _run(lines, DryRun(settings, start, findings, on_action, advice), result)
    except Hopeless:
        pass
    result.errors, result.warnings = findings.errors, findings.warnings
    return result


def _placed(
    source: Spool,
    settings: "Settings",
    options: ProgramOptions,
    start: Start,
    findings: Findings,
    result: CheckedProgram,
) -> tuple[Iterable[ProgramLine], str]:
    """The lines as scaled and placed, and what to advise if they are out of reach."""
    new_interpreter = partial(start.interpreter, settings)
    source = _scaled(source, options.scale, findings)
    if not (options.fit or options.at or options.turn):
        return source, "place the program with --at X,Y,Z or --fit, or change the move"
    zero = find_zero(source, new_interpreter(), options.turn)
    result.at = result.at or (zero.position[0], zero.position[1], zero.position[2])
    advice = "try another --at, or --fit"
    if options.fit:
        fit = find_fit(source, zero, new_interpreter, options.shrink)
        if zero.approach and (fit.problem or fit.scale != 1):
            swung = _spooled(swing_in(source, zero))
            whole = find_fit(swung, zero, new_interpreter, may_shrink=False)
            if not whole.problem:
                source, fit = swung, whole
                findings.warn("swing", zero.approach, _SWING)
        advice = fit.problem or "--fit cannot help here; place the program with --at X,Y,Z"
        result.at, result.scale = fit.at, options.scale * fit.scale
        if fit.scale != 1:
            source = _scaled(source, fit.scale, findings)
            zero = find_zero(source, new_interpreter(), options.turn)
    return place(source, zero, result.at), advice


def _scaled(source: Spool, factor: float, findings: Findings) -> Spool:
    return source if factor == 1 else _spooled(scale(source, factor, findings))


def _spooled(lines: Iterable[ProgramLine]) -> Spool:
    spool = Spool()
    for line in lines:
        spool.add(line)
    return spool


def _with_preamble(lines: Iterable[ProgramLine], options: ProgramOptions) -> Iterator[ProgramLine]:
    feed = f" F{number(options.feed)}" if options.feed else ""
    for index, line in enumerate(lines):
        if not index:
            yield ProgramLine(line.number, f"{POWER_ON_MODES}{feed}")
            yield ProgramLine(line.number, NO_PLACEMENT)
        yield line


def _run(lines: Iterable[ProgramLine], run: DryRun, result: CheckedProgram) -> None:
    def send(line: ProgramLine) -> None:
        run.run(line)
        result._spool.add(line)
        result.last_line = line.number

    for line in lines:
        send(line)
        if run.ended:
            break
    if run.state.conditions.outputs & OUT_SPINDLE:
        run.findings.warn("M5", result.last_line, "the program leaves the spindle on; M5 is added")
        send(ProgramLine(result.last_line, "M5"))
    if any(run.state.placement) or run.state.placement_turn:
        send(ProgramLine(result.last_line, NO_PLACEMENT))
    result.feed_length_mm = run.feed_length
    result.time_s = run.finish()
