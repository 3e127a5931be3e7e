"""Puts a calibration into a machine file, or on a board."""

import copy
from math import hypot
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
_MOST_TURN = 10.0  # degrees


def doubts(result: Calibration) -> list[str]:
    """Reasons to think that the measurements are not of this machine, or not in its frame."""
    new, old = result.values, result.machine
    found = [
        f"{name} comes out as {new[name]:.2f} mm, but the machine has {old[name]:g} mm. Are the "
        "readings in mm, and is --machine this arm's file? If so, correct its lengths first."
        for name in ("upper_arm", "forearm")
        if abs(new[name] / old[name] - 1) > _MOST_CHANGE
    ]
    shift = hypot(new["base_x"] - old["base_x"], new["base_y"] - old["base_y"])
    turn = abs((new["base_turn"] - old["base_turn"] + 180) % 360 - 180)
    # homing.park and every stored offset would move by as much.
    if shift > _MOST_CHANGE * old["upper_arm"] or turn > _MOST_TURN:
        found.append(
            f"The frame that you measured in is {shift:.1f} mm and {turn:.1f} degrees from the "
            "machine's, too far to replace it. Leave out --frame machine, and make it a work "
            "offset with G10 L2 R."
        )
    return found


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
        raise Failure(f"Nothing was changed. {found[0]}")
