"""Runs `scara` commands whose --port leads to one simulated board, which keeps its state."""

import contextlib
import json

from click.testing import CliRunner

from host_tools.cli import main
from host_tools.link.controller import Controller
from host_tools.link.port import PacedPort
from host_tools.sim.simulator import simulate

PORT = ("--port", "the-board")


def scara(*arguments, status=0, **options):
    result = CliRunner().invoke(main, [str(each) for each in arguments], **options)
    assert result.exit_code == status, result.output or repr(result.exception)
    return result


def scara_json(*arguments, status=0):
    return json.loads(scara(*arguments, "--json", status=status).stdout)


@contextlib.contextmanager
def plugged_in(monkeypatch, command, settings, **options):
    """Gives the controller that the module `command` will find. No wall clock is involved."""
    with simulate(settings, link="pty", **options) as simulator:
        with contextlib.closing(PacedPort(simulator.port, simulator)) as port:
            controller = Controller(port, simulator)
            monkeypatch.setattr(
                f"host_tools.commands.{command}.open_controller",
                lambda *_: contextlib.nullcontext(controller),
            )
            yield controller
