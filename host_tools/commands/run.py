"""`scara run`: checks a program, then streams it to a board or to the simulator."""

from pathlib import Path

import click

from host_tools.commands._options import (
    json_option,
    load_and_caution,
    machine_options,
    machine_was_given,
    print_json,
)
from host_tools.commands._program import print_findings, program_options
from host_tools.errors import BadInput, Failure
from host_tools.job.recording import check_outputs
from host_tools.job.session import Request, Session
from host_tools.link.connect import Target, connection_options
from host_tools.program.options import ProgramOptions

OUTPUT = click.Path(dir_okay=False, path_type=Path)


@click.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@connection_options
@program_options
@click.option(
    "--home/--no-home",
    default=None,
    help="With --port: always home first, or never.  [default: if the arm is not homed]",
)
@click.option("--trace", type=OUTPUT, metavar="CSV", help="Write the joints' positions over time.")
@click.option("--report", type=OUTPUT, metavar="HTML", help="Write a report with a replay.")
@machine_options
@json_option
def command(
    file: Path,
    target: Target,
    options: ProgramOptions,
    home: bool | None,
    trace: Path | None,
    report: Path | None,
    machine: str,
    overrides: tuple[str, ...],
    as_json: bool,
) -> None:
    """Check a G-code program, then run it.

    Nothing moves unless the whole program is good. Ctrl-C brakes on the path, switches the tool
    off and names the line to give to --from-line.
    """
    if target.simulated and home is False:
        raise BadInput("--no-home goes with --port: a simulated arm always starts by homing.")
    settings = load_and_caution(machine, overrides)
    check_outputs(file, trace, report)
    request = Request(file, target, options, settings, machine_was_given(), home, trace, report)
    result = Session(request, print_findings).run()
    click.echo(result.summary(), err=as_json or not result.ok)
    if as_json:
        print_json(result.as_json())
    if not result.ok:
        raise click.exceptions.Exit(Failure.exit_code)
