"""`scara check`: whether a program would run, and how long it would take."""

from pathlib import Path

import click

from host_tools.commands._options import json_option, load_and_caution, machine_options, print_json
from host_tools.commands._program import print_findings, program_options
from host_tools.errors import Failure
from host_tools.program.check import CheckedProgram, check_program
from host_tools.program.options import ProgramOptions
from host_tools.program.script import number


@click.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@program_options
@machine_options
@json_option
def command(
    file: Path, options: ProgramOptions, machine: str, overrides: tuple[str, ...], as_json: bool
) -> None:
    """Check a G-code file and time it, without moving anything.

    The file goes through the controller's own interpreter and planner, starting from the park
    position. It may have 128 MB, and a line 1,000,000 characters, 230 of them outside comments.
    """
    with check_program(file, load_and_caution(machine, overrides), options) as program:
        print_findings(program)
        if as_json:
            print_json(program.summary())
        elif program.ok:
            click.echo(_verdict(program))
    if not program.ok:
        raise click.exceptions.Exit(Failure.exit_code)


def _verdict(program: CheckedProgram) -> str:
    minutes, seconds = divmod(round(program.time_s), 60)
    time = f"{minutes} min {seconds} s" if minutes else f"{program.time_s:.2f} s"
    text = f"{click.format_filename(program.path)}: ok, {time}"
    text += f", {program.feed_length_mm:.2f} mm of feed moves"
    if program.at:
        text += f", with --at {','.join(map(number, program.at))}"
    if program.scale != 1:
        text += f" --scale {number(program.scale)}"
    return text + " (runtime: CPython with NumPy)"
