"""`scara kin`: forward and inverse kinematics and the workspace of any serial arm."""

import functools
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from host_tools.chains.tables import load_arm
from host_tools.commands._options import json_option, machine_options, machine_was_given, print_json
from host_tools.commands._values import Numbers, Picture
from host_tools.errors import BadInput, Failure
from host_tools.machines.load import load_machine
from lib.chains import arms
from lib.chains.chain import Chain
from lib.chains.frames import frame
from lib.chains.goal import MalformedPose
from lib.chains.inverse import solve
from lib.chains.solutions import NoSolution, Solution, beyond_limits, nearest

if TYPE_CHECKING:
    from lib.hints import Settings

_FRAMES = {
    "base": "The arm's base in the world.",
    "tool": "The tool on the wrist.",
    "station": "The frame in the world that poses are given in.",
}


@click.group()
def command() -> None:
    """Kinematics of a serial arm, in mm and degrees.

    ARM is scara (the machine's), stanford, yasukawa, puma560, puma560-floor, or a TOML file with
    a Denavit-Hartenberg table.
    """


def arm_options(function: Callable[..., None]) -> Callable[..., None]:
    """Adds ARM and what shapes it; passes `chain`, and `settings` if it is the SCARA."""

    @functools.wraps(function)
    def with_arm(
        arm: str, machine: str, overrides: Sequence[str], length: Sequence[str], **others: Any
    ) -> None:
        settings = None
        if arm.lower() == "scara":
            if length:
                raise BadInput("give the SCARA's lengths with --set geometry.upper_arm=MM")
            settings = load_machine(machine, overrides)
            chain = arms.scara(settings)
            if any(map(_nonzero, settings["calibration"].values())):
                click.echo("Note: these are true angles; [calibration] is not applied.", err=True)
        elif machine_was_given():
            raise BadInput("--machine and --set describe the arm `scara`; for others use --length")
        else:
            chain = load_arm(arm, [_parse_length(each) for each in length])
        for name in _FRAMES:
            if (given := others.pop(name, None)) is not None:
                setattr(chain, name, frame(*given))
        function(chain=chain, settings=settings, **others)

    length_option = click.option(
        "--length", multiple=True, metavar="a2=MM", help="Replace a d or an a of the table."
    )
    return click.argument("arm")(machine_options(length_option(json_option(with_arm))))


def frame_option(name: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """--base, --tool or --station."""
    metavar = "X,Y,Z[,ROLL,PITCH,YAW]"
    return click.option(f"--{name}", type=Numbers(3, 6), metavar=metavar, help=_FRAMES[name])


@command.command()
@click.option("--joints", type=Numbers(), required=True, metavar="A,B,...", help="One a joint.")
@click.option("--jacobian", is_flag=True, help="Give the Jacobian too.")
@frame_option("base")
@frame_option("tool")
@frame_option("station")
@arm_options
def fk(chain: Chain, joints: list[float], jacobian: bool, as_json: bool, **_: Any) -> None:
    """The tool's pose for the given joint values."""
    _check_count(chain, "--joints", joints)
    matrices = {"pose": chain.forward(joints).tolist()}
    if jacobian:
        matrices["jacobian"] = chain.jacobian(joints).tolist()
    if beyond := beyond_limits(chain, joints):
        click.echo(f"Note: beyond the limits of joint {_listed(beyond)}.", err=True)
    if as_json:
        print_json(matrices)
    else:
        click.echo("\n\n".join("\n".join(map(_row, rows)) for rows in matrices.values()))


@command.command()
@click.option("--pose", type=Numbers(16), required=True, help="A 4x4 transform, row by row.")
@click.option(
    "--near",
    type=Numbers(),
    metavar="A,B,...",
    help="Where the arm is: a search starts here, and free joints stay here. [default: zeros]",
)
@click.option("--nearest", "only_nearest", is_flag=True, help="Only the nearest within the limits.")
@click.option("--numerical", is_flag=True, help="Search even if there is a closed form.")
@frame_option("base")
@frame_option("tool")
@frame_option("station")
@arm_options
def ik(
    chain: Chain,
    pose: list[float],
    near: list[float] | None,
    only_nearest: bool,
    numerical: bool,
    as_json: bool,
    **_: Any,
) -> None:
    """The joint values that put the tool at a pose."""
    near = [0.0] * len(chain.links) if near is None else near
    _check_count(chain, "--near", near)
    try:
        solutions = solve(chain, [pose[at : at + 4] for at in range(0, 16, 4)], near, numerical)
        if only_nearest:
            solutions = [nearest(solutions, near)]
    except (MalformedPose, NoSolution) as error:
        if as_json:
            print_json({"solutions": [], "error": str(error)})
        raise (BadInput if isinstance(error, MalformedPose) else Failure)(str(error)) from error
    for note in dict.fromkeys(note for solution in solutions for note in solution.singular):
        click.echo(f"Note: {note}.", err=True)
    if as_json:
        print_json({"solutions": [vars(solution) for solution in solutions]})
    else:
        click.echo("\n".join(_describe(chain, solution) for solution in solutions))


@command.command()
@click.option("--plot", type=Picture(), help="Where to draw it. [default: workspace.png]")
@frame_option("tool")
@arm_options
def workspace(chain: Chain, settings: "Settings | None", plot: Path | None, as_json: bool) -> None:
    """The reachable and the dexterous workspace: their sizes, and a drawing.

    With --json, nothing is drawn unless --plot is given.
    """
    from host_tools.chains.workspace import arm_workspace, scara_workspace  # slow to import

    if settings:
        settings["geometry"]["tool_offset"] = chain.tool[:2, 3].tolist()
    result = scara_workspace(settings) if settings else arm_workspace(chain)
    if plot or not as_json:
        plot = plot or Path("workspace.png")
        try:
            result.draw(plot)
        except OSError as error:
            raise BadInput(f"cannot write {plot}: {error.strerror}") from error
        click.echo(f"Drawn in {plot}.", err=True)
    if as_json:
        print_json(result.sizes)
    else:
        click.echo("\n".join(result.lines))


def _parse_length(text: str) -> tuple[str, int, float]:
    match = re.fullmatch(r"([ad])(\d{1,2})=([-+]?(?:\d{1,6}(?:\.\d*)?|\.\d+))", text.lower())
    if not match:
        raise BadInput(f"--length {text}: write d or a, the row and the mm, as in a2=400")
    return match[1], int(match[2]), float(match[3])


def _check_count(chain: Chain, option: str, joints: Sequence[float]) -> None:
    try:
        chain.check_count(joints)
    except ValueError as error:
        raise BadInput(f"{option}: {error}") from error


def _nonzero(value: float | list[float]) -> bool:
    return any(value) if isinstance(value, list) else bool(value)


def _row(values: Sequence[float]) -> str:
    return " ".join(f"{value:z12.6f}" for value in values)


def _listed(numbers: Sequence[int]) -> str:
    return ", ".join(map(str, numbers))


def _describe(chain: Chain, solution: Solution) -> str:
    beyond = beyond_limits(chain, solution.joints)
    limits = f" (beyond the limits of joint {_listed(beyond)})" if beyond else ""
    return f"{_row(solution.joints)}  {solution.configuration}{limits}"
