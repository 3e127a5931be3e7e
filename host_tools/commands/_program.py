"""The options and messages that `check` and `run` share."""

import functools
from collections.abc import Callable
from dataclasses import fields
from math import isfinite
from typing import TYPE_CHECKING, Any

import click

from host_tools.commands._values import Numbers
from host_tools.program.options import ProgramOptions

if TYPE_CHECKING:
    from host_tools.program.check import CheckedProgram

_FARTHEST = 100_000  # mm

_OPTIONS = (
    click.option(
        "--at", type=Numbers(3), metavar="X,Y,Z", help="Machine position of the program's zero."
    ),
    click.option("--fit", is_flag=True, help="Shift the program to where all of it is in reach."),
    click.option("--shrink", is_flag=True, help="With --fit: scale X and Y down if need be."),
    click.option(
        "--scale",
        type=click.FloatRange(0.0001, 1000),
        default=1.0,
        metavar="FACTOR",
        help="Scale X and Y about the program's zero.",
    ),
    click.option(
        "--turn",
        type=click.FloatRange(-360, 360),
        default=0.0,
        metavar="DEGREES",
        help="Turn the program counter-clockwise about its zero.",
    ),
    click.option(
        "--feed",
        type=click.FloatRange(0.1, 1e8),
        metavar="MM/MIN",
        help="The feed until the program gives one.",
    ),
    click.option("--block-delete", is_flag=True, help="Skip lines that begin with /."),
    click.option("--optional-stop", is_flag=True, help="Pause at M1."),
    click.option(
        "--dwell-unit", type=click.Choice(["s", "ms"]), help="The unit of P in G4, G82 and G89."
    ),
    click.option(
        "--from-line",
        type=click.IntRange(1),
        metavar="N",
        help="Start at this line of the file, with its modes rebuilt and a safe approach.",
    ),
)


def program_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """Adds the options of `ProgramOptions`, and passes them as one argument, `options`."""

    @functools.wraps(function)
    def collect(*arguments: Any, **keywords: Any) -> Any:
        values = {field.name: keywords.pop(field.name) for field in fields(ProgramOptions)}
        if values["at"] and values["fit"]:
            raise click.UsageError("--at and --fit exclude each other; give one.")
        if values["shrink"] and not values["fit"]:
            raise click.UsageError("--shrink needs --fit; --scale gives a factor of your own.")
        for name in ("scale", "turn", "feed"):
            if not isfinite(values[name] or 0):
                raise click.UsageError(f"--{name} needs a number, not {values[name]}.")
        if values["at"]:
            values["at"] = tuple(values["at"])
            if max(map(abs, values["at"])) > _FARTHEST:
                raise click.UsageError(f"--at takes values up to {_FARTHEST} mm.")
        return function(*arguments, options=ProgramOptions(**values), **keywords)

    for option in reversed(_OPTIONS):
        collect = option(collect)
    return collect


def print_findings(program: "CheckedProgram") -> None:
    """Prints `file:line: message` to standard error: the warnings, then the errors."""
    name = click.format_filename(program.path)
    for warning in program.warnings:
        click.echo(f"{name}:{warning.line}: warning: {warning.message}", err=True)
    for error in program.errors:
        click.echo(f"{name}:{error.line}: {error.message}", err=True)
