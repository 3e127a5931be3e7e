"""The part of `scara tune` that finds a stepper arm's stiffness from its ringing."""

import functools
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from host_tools.commands._options import print_json
from host_tools.errors import BadInput, Failure
from host_tools.link.connect import Target
from host_tools.machines import together
from host_tools.tuning import model, session
from host_tools.tuning.ringing import fit, moves, simulated
from host_tools.tuning.ringing.modes import Ringing, find_ringing
from host_tools.tuning.ringing.recording import read_recording

if TYPE_CHECKING:
    from lib.hints import Settings

_NUMBER = r"\d+(?:\.\d*)?"
_TYPED = re.compile(rf"(forearm|[+-]?{_NUMBER})[=:]({_NUMBER})(?:[+/]({_NUMBER}))?")
_TYPED_HZ = (0.5, 500.0)
_LEAD_IS_ON = (
    "This machine has a stiffness already, and its lead will hide the ringing. Run the test moves "
    'with servo.feedforward = "none" on the board.'
)


@dataclass(frozen=True)
class Request:
    """At most one of these is given."""

    test_moves: Path | None
    recording: Path | None
    record: Path | None
    typed: tuple[Ringing, ...]

    def __bool__(self) -> bool:
        return any(vars(self).values())


def _parse_typed(
    _: click.Context, __: click.Parameter, texts: tuple[str, ...]
) -> tuple[Ringing, ...]:
    found = []
    for text in texts:
        match = _TYPED.fullmatch(re.sub(r"\s|hz|°", "", text.lower()))
        if not match or (match[1] == "forearm" and match[3]):
            raise click.BadParameter(
                f"{text!r} is not like 90=9.5, 90=9.5+17 or forearm=14, with decimal points"
            )
        hertz = sorted(float(each) for each in match.groups()[1:] if each)
        elbow = None if match[1] == "forearm" else float(match[1])
        if hertz[0] < _TYPED_HZ[0] or hertz[-1] > _TYPED_HZ[1] or abs(elbow or 0) > 180:
            raise click.BadParameter(
                f"{text!r} needs an angle up to 180, and {_TYPED_HZ[0]:g} to {_TYPED_HZ[1]:g} Hz"
            )
        found.append(Ringing(elbow, tuple(hertz)))
    return tuple(found)


def options(function: Callable[..., Any]) -> Callable[..., Any]:
    """Adds the options for steppers, and passes them as one `ringing`."""
    file = click.Path(dir_okay=False, path_type=Path)

    @click.option("--test-moves", type=file, help="Write a program that makes a stepper arm ring.")
    @click.option(
        "--recording", type=file, help="Fit stiffness to phyphox's or Klipper's CSV of it."
    )
    @click.option("--record", type=file, help="With --sim: run it, write such a CSV, and fit that.")
    @click.option(
        "--ringing",
        "typed",
        multiple=True,
        callback=_parse_typed,
        metavar="ELBOW=HZ",
        help="Fit stiffness to frequencies instead: 90=9.5 is the lowest with the elbow at 90 "
        "degrees, 90=9.5+17 both, and forearm=14 that with the upper arm held. May be repeated.",
    )
    @functools.wraps(function)
    def with_request(
        test_moves: Path | None,
        recording: Path | None,
        record: Path | None,
        typed: tuple[Ringing, ...],
        **others: Any,
    ) -> Any:
        request = Request(test_moves, recording, record, typed)
        if sum(map(bool, vars(request).values())) > 1:
            raise BadInput("Give only one of --test-moves, --recording, --record and --ringing.")
        return function(ringing=request, **others)

    return with_request


def run(
    request: Request,
    target: Target | None,
    settings: "Settings",
    effort: float,
    machine: str | None,
    out: Path | None,
    as_json: bool,
) -> None:
    """The result is written to the file `machine`, or its copy `out`, if `machine` is given."""
    _check_call(request, target, settings)
    if request.test_moves:
        if machine:
            raise BadInput("--test-moves changes no settings: leave out --write and --out.")
        _write_program(request.test_moves, settings, effort, as_json)
        return
    if request.typed:
        fitted = fit.fit_stiffness(settings, request.typed, fit.TYPED_DOUBT)
    else:
        test = moves.plan(settings, effort)
        if request.record and target:
            trace = simulated.run(test, settings, target)
            simulated.write_phyphox(request.record, simulated.phone_samples(trace, settings))
        recording = read_recording(request.record or request.recording or Path())
        try:
            fitted = fit.fit_recorded(settings, find_ringing(recording, test))
        except Failure as failure:
            hint = f" {_LEAD_IS_ON}" if request.recording and _leads(settings) else ""
            raise Failure(failure.message + hint) from failure
    try:
        together.check(fitted.after)
    except ValueError as error:
        raise Failure(f"The arm as measured does not suit its settings: {error}.") from error

    click.echo("\n".join(_lines(fitted)), err=as_json)
    written = session.write_file(fitted, machine, out) if machine else None
    kept = f"Wrote {written}. `scara config push` puts it on the board."
    unkept = "Nothing was changed. Give --write or --out FILE to keep the result."
    click.echo(kept if written else unkept, err=as_json)
    if as_json:
        print_json({"ok": True, **_as_json(fitted), "file": written and str(written)})


def _check_call(request: Request, target: Target | None, settings: "Settings") -> None:
    if request.record and not (target and target.simulated):
        raise BadInput("--record needs --sim. On a real arm, use --test-moves and --recording.")
    if target and not target.simulated:
        raise BadInput("This needs no board: give --machine FILE in place of --port.")
    if not request.typed and min(model.servo_joints(settings), default=2) < 2:
        raise BadInput(
            f"{settings['name']} has a servo on its shoulder or elbow, whose feedback changes the "
            "ringing. `scara tune --port DEV` measures it from the encoders. For a stepper arm, "
            "give --machine."
        )
    for path in filter(None, (request.test_moves, request.record)):
        if path.exists():
            raise BadInput(f"{path} exists already: delete it, or give another name.")


def _leads(settings: "Settings") -> bool:
    stated = any(settings[name]["stiffness"] for name in fit.ARM_JOINTS)
    return stated and settings["servo"]["feedforward"] != "none"


def _write_program(path: Path, settings: "Settings", effort: float, as_json: bool) -> None:
    test = moves.plan(settings, effort)
    try:
        path.write_text(test.program(), encoding="ascii")
    except OSError as error:
        raise BadInput(f"Cannot write {path}: {error.strerror}.") from error
    click.echo(
        f"Wrote {path}, which takes about {test.seconds:.0f} s from the park position and turns "
        f"the elbow from {test.moves[0].elbow:.0f} to {test.moves[-1].elbow:.0f} degrees.\n"
        "Tape a phone to the forearm, record its acceleration while `scara run` runs the program, "
        "and give the CSV to `scara tune --recording`.",
        err=as_json,
    )
    if _leads(settings):
        click.echo(_LEAD_IS_ON, err=True)
    if as_json:
        print_json({"ok": True, "file": str(path), "time_s": test.seconds})


def _lines(fitted: fit.Fitted) -> Iterator[str]:
    def listed(hertz: tuple[float, ...]) -> str:
        return " and ".join(f"{each:.2f}" for each in hertz)

    for ringing, modelled in zip(fitted.ringing, fitted.modelled):
        yield f"{listed(ringing.hertz)} Hz {fit.where(ringing)}; the fit gives {listed(modelled)}."
    for name, doubt in zip(fit.ARM_JOINTS, fitted.doubt):
        stiffness = fitted.after[name]["stiffness"]
        remark = (
            f" N m/deg, +- {doubt:.1%}" if stiffness else ": it is too stiff to be seen ringing"
        )
        yield f"{name}.stiffness = {stiffness:g}{remark}"
    if masses := [f"{key} = {to:g}" for key, to in fitted.changes.items() if "dynamics" in key]:
        yield f"The ringing follows the elbow's angle as if {', '.join(masses)}."


def _as_json(fitted: fit.Fitted) -> dict[str, Any]:
    return {
        "fitted": {
            f"{name}_stiffness": {
                "before": fitted.before[name]["stiffness"],
                "after": fitted.after[name]["stiffness"],
                "uncertainty": doubt * fitted.after[name]["stiffness"],
            }
            for name, doubt in zip(fit.ARM_JOINTS, fitted.doubt)
        },
        "ringing": [
            {"elbow": ringing.elbow, "hertz": ringing.hertz, "modelled_hertz": modelled}
            for ringing, modelled in zip(fitted.ringing, fitted.modelled)
        ],
        "changes": fitted.changes,
    }
