"""The `scara` command. Its subcommands are in `host_tools/commands`."""

import json
from typing import Any

import click

from host_tools.errors import JSON_OWED

_NAMES = "calibrate check config console flash kin run selftest sim tune ui".split()


class LazyGroup(click.Group):
    """Imports a subcommand when it is called, so that `check` does not wait for MuJoCo."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return _NAMES

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        match cmd_name:
            case "calibrate":
                from host_tools.commands import calibrate

                return calibrate.command
            case "check":
                from host_tools.commands import check

                return check.command
            case "config":
                from host_tools.commands import config

                return config.command
            case "console":
                from host_tools.commands import console

                return console.command
            case "flash":
                from host_tools.commands import flash

                return flash.command
            case "kin":
                from host_tools.commands import kin

                return kin.command
            case "run":
                from host_tools.commands import run

                return run.command
            case "selftest":
                from host_tools.commands import selftest

                return selftest.command
            case "sim":
                from host_tools.commands import sim

                return sim.command
            case "tune":
                from host_tools.commands import tune

                return tune.command
            case "ui":
                from host_tools.commands import ui

                return ui.command
        return None

    def invoke(self, ctx: click.Context) -> Any:
        """With --json, a failure too prints one object."""
        try:
            return super().invoke(ctx)
        except click.ClickException as error:
            if ctx.meta.get(JSON_OWED):
                problem = {"line": 0, "message": error.format_message()}
                click.echo(json.dumps({"ok": False, "errors": [problem]}))
            raise


@click.group(cls=LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="scara-controller")
def main() -> None:
    """Run, simulate, flash, tune and calibrate a SCARA arm."""
