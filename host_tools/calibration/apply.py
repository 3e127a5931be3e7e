"""Puts a calibration into a machine file, or on a board."""

import copy
from pathlib import Path
from typing import TYPE_CHECKING

from host_tools.calibration.model import changes_to
from host_tools.calibration.result import Calibration
from host_tools.errors import Failure
from host_tools.link.controller import Controller
from host_tools.machines.edit import write_values
from host_tools.machines.load import load_machine
from host_tools.machines.store import store

if TYPE_CHECKING:
    from lib.hints import Settings

_MOST_CHANGE = 0.1  # of a link's length


def doubts(result: Calibration) -> list[str]:
    """Reasons to think that the measurements are not of this machine."""
    return [
        f"{name} comes out as {result.values[name]:.2f} mm, but the machine has "
        f"{result.machine[name]:g} mm. Are the readings in mm, and is --machine this arm's file?"
        for name in ("upper_arm", "forearm")
        if abs(result.values[name] / result.machine[name] - 1) > _MOST_CHANGE
    ]


def write_file(result: Calibration, machine: str, out: Path | None) -> Path:
    """Changes the machine file, or writes a changed copy, with its comments kept."""
    _refuse_doubts(result)
    return write_values(machine, changes_to(load_machine(machine), result.values), out)


def upload(
    result: Calibration, controller: Controller, stored: "Settings", drives_off: bool
) -> None:
    """Changes the model in the board's `stored` settings, and nothing else in them."""
    _refuse_doubts(result)
    settings = copy.deepcopy(stored)
    for name, value in changes_to(stored, result.values).items():
        section, key = name.split(".")
        settings[section][key] = value
    store(controller, settings, stored, drives_off)


def _refuse_doubts(result: Calibration) -> None:
    if found := doubts(result):
        raise Failure(f"Nothing was changed: {found[0]} If so, correct its lengths first.")
