"""The `scara` command: finds its subcommands in `host_tools/commands`."""

import importlib
import json
import pkgutil
from typing import Any

import click

from host_tools import commands
from host_tools.errors import JSON_OWED


class LazyGroup(click.Group):
    """Imports a subcommand when it is called, so that `check` does not wait for MuJoCo."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        names = (module.name for module in pkgutil.iter_modules(commands.__path__))
        return sorted(name for name in names if not name.startswith("_"))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        command: click.Command = importlib.import_module(f"{commands.__name__}.{cmd_name}").command
        return command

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
