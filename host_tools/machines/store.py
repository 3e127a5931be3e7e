"""Stores a machine on a controller, and makes sure that it arrived."""

from typing import TYPE_CHECKING

from host_tools.errors import BadInput, Failure
from host_tools.link.controller import Controller
from host_tools.link.replies import Refused
from host_tools.machines.compare import as_stored, board_name, differences
from host_tools.pins.maps import board_names

if TYPE_CHECKING:
    from lib.hints import Settings

NOT_NOW = 8  # the error for a command that the controller's state forbids


def store(
    controller: Controller, settings: "Settings", before: "Settings | None", drives_off: bool
) -> "Settings":
    """Replaces the settings `before`, and returns what the controller then holds."""
    # One chip serves several boards, so the pins cannot be guessed from what it calls itself.
    board = board_name(settings) or board_name(before)
    if not board and controller.stats()["board"] != "sim":
        raise BadInput(f"Set board.name in the machine file to one of {', '.join(board_names())}.")
    wanted = as_stored(settings, board)
    if drives_off and before:
        controller.command("$DRIVES=0")
    try:
        controller.push_settings(wanted)
    except Refused as refusal:
        if refusal.code == NOT_NOW and not drives_off:
            raise Failure(
                "Nothing was stored: the drives are holding the arm. "
                "Support it, since z may drop, and give --drives-off."
            ) from refusal
        raise
    after = controller.pull_settings()
    if wrong := differences(wanted, after):
        raise Failure(f"The board reads back other values for {', '.join(wrong)}. Push again.")
    return after
