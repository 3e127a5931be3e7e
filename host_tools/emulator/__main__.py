"""`python -m host_tools.emulator SCRIPT`: a developer's way to try code on the emulated chip."""

from pathlib import Path
from typing import TextIO

import click

from host_tools.emulator import profile, repl
from host_tools.emulator.script import chip_at_repl, define


@click.command()
@click.argument("script", type=click.File(encoding="utf-8"))
@click.option("--image", type=Path, help="MicroPython image; SCARA_UF2 by default.")
@click.option("--machine", help="Give the script this machine as the global SETTINGS.")
@click.option(
    "--file",
    "files",
    multiple=True,
    type=click.Path(True, dir_okay=False, path_type=Path),
    help="Copy a file to the board.",
)
@click.option(
    "--profile",
    "function",
    is_flag=False,
    flag_value="",
    metavar="[FUNCTION]",
    help="Profile the script; or run it, and then profile a call of this function of it.",
)
@click.option("--seconds", default=60.0, help="Limit of emulated time.")
def main(
    script: TextIO,
    image: Path | None,
    machine: str | None,
    files: tuple[Path, ...],
    function: str | None,
    seconds: float,
) -> None:
    """Runs SCRIPT (- for standard input) on an emulated RP2040 that has the project's modules."""

    def run(source: str) -> None:
        repl.begin(chip, source)
        repl.finish(chip, seconds, lambda text: click.echo(text, nl=False))

    with chip_at_repl(image, files={path.name: path.read_bytes() for path in files}) as chip:
        if machine:
            from host_tools.machines.load import load_machine

            define(chip, "SETTINGS", load_machine(machine, []))
        source = script.read()
        if function:
            run(source)
            source = f"{function}()"
        if function is not None:
            chip.profile(profile.function_types(chip))
        run(source)
        if function is not None:
            click.echo(profile.table(profile.name_rows(chip, chip.profile(None))))


main()
