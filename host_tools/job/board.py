"""What a run on a real board must find out, and see to, before the arm moves."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from host_tools.errors import BadInput, Failure
from host_tools.job.operator import Operator
from host_tools.library.programs import starting_state as starting_state
from host_tools.link.controller import HOST_WENT_AWAY, NOT_HOMED, RESET_IN_MOTION, Controller
from host_tools.link.replies import Alarm
from host_tools.machines.compare import file_against_board

if TYPE_CHECKING:
    from lib.hints import Settings


def require_same(given: Settings, stored: Settings) -> None:
    """A limit that the user named must not be passed over in silence."""
    names = [name for name in file_against_board(given, stored) if name != "name"]
    if names:
        more = f" and {len(names) - 1} more keys" if len(names) > 1 else ""
        raise BadInput(
            f"The board differs from --machine and --set in {names[0]}{more}, and a program runs "
            "with the board's own settings. Leave those options out, or store them with "
            "`scara config push`."
        )


def require_operator(controller: Controller, operator: Operator) -> None:
    """For a program that pauses: better refused now than abandoned half done."""
    if not (operator.present or controller.simulated):
        raise Failure(
            "The program pauses for the operator (M0 or M6), and there is no terminal to resume "
            "it from. Run it from a terminal, or take the pauses out."
        )


def needs_homing(controller: Controller, home: bool | None) -> bool:
    """Whether the run starts with homing. Raises Failure if the board cannot take a job."""
    state, stats = controller.status().state, controller.stats()
    if state not in ("Idle", "Alarm"):
        raise Failure(
            f"The controller is in the state {state}, not Idle. "
            "Finish what it is doing, or reset it in `scara console`."
        )
    if home:
        return True
    if (alarm := int(stats["alarm"])) not in (0, NOT_HOMED, RESET_IN_MOTION, HOST_WENT_AWAY):
        raise Failure(f"{Alarm(alarm).message} Once that is seen to, --home starts afresh.")
    if stats["homed"] != "1" and home is False:
        raise Alarm(NOT_HOMED)
    return stats["homed"] != "1"


def confirm_homing(operator: Operator, start_pose: str = "") -> None:
    """`start_pose` says where to put the joints that have no switch, if there are any."""
    question = "The arm is not homed. Homing swings each joint to its switch. Is the way clear?"
    if start_pose:
        question = f"The arm is not homed. {start_pose} Is it there, and is the way clear?"
    if operator.present and not click.confirm(question, err=True):
        raise Failure("The arm was not homed, and nothing has moved.")
