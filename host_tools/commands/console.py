"""`scara console`: an interactive terminal for jogging and teaching."""

import sys
from pathlib import Path

import click

from host_tools.commands._options import load_and_caution, machine_options
from host_tools.console.pendant import Pendant
from host_tools.console.screen import Screen
from host_tools.console.teaching import TaughtProgram, unused_path
from host_tools.errors import BadInput
from host_tools.library.opening import open_arm
from host_tools.link.connect import Target, connection_options


@click.command()
@connection_options
@click.option(
    "--record",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE",
    help="The new file that taught points go to.  [default: taught.gcode]",
)
@machine_options
def command(target: Target, record: Path | None, machine: str, overrides: tuple[str, ...]) -> None:
    """Jog from the keyboard, and teach points and frames."""
    if record and record.exists():
        raise BadInput(f"{record} exists already. Give --record a new name.")
    if record and not record.parent.is_dir():
        raise BadInput(f"Cannot write {record}: there is no folder {record.parent}.")
    if not (sys.stdin.isatty() and sys.stdout.isatty()):
        raise BadInput("The console needs a terminal. To send a file, use `scara run`.")
    program = TaughtProgram(record or unused_path(Path()))
    with open_arm(target, load_and_caution(machine, overrides), real_time=True) as arm:
        try:
            Screen(Pendant(arm, program)).run()
        finally:
            arm.close()
            if program.steps:
                click.echo(f"The taught program is in {program.path}.")
