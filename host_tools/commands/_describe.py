"""The questions of `scara config init`. Each is an option too."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import click

from host_tools.commands._options import Command
from host_tools.errors import BadInput
from host_tools.machines.estimate import Description
from lib.joints import JOINT_NAMES


class _Text(click.ParamType):  # type: ignore[type-arg]  # generic in newer clicks only
    """A value that `parse` reads, which raises ValueError if it cannot."""

    def __init__(self, name: str, parse: Callable[[str], Any], example: str) -> None:
        self.name, self._parse, self._example = name, parse, example

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self._parse(value.strip().lower()) if isinstance(value, str) else value
        except ValueError:
            self.fail(f"{value!r} is not understood; write {self._example}", param, ctx)


def _numbers(text: str, count: int) -> list[float]:
    numbers = [float(part) for part in re.split(r"\s*,\s*|\s+", text)]
    if len(numbers) != count or not all(map(math.isfinite, numbers)):
        raise ValueError
    return numbers


def _within(text: str, low: float, high: float) -> float:
    if not low <= (number := float(text)) <= high:
        raise ValueError
    return number


def _travel(text: str) -> list[float]:
    low, high = _numbers(text, 2)
    if low >= high:
        raise ValueError
    return [low, high]


def _reduction(text: str) -> float:
    """Turns of the first pulley for one of the last."""
    ratio = 1.0
    for stage in text.split(","):
        driving, driven = (_within(teeth, 0.01, 10000) for teeth in stage.split(":"))
        ratio *= driven / driving
    return ratio


def _joints(text: str) -> tuple[str, ...]:
    names = {"all": JOINT_NAMES, "none": ()}.get(text, tuple(re.split(r"[,\s]+", text)))
    if not set(names) <= set(JOINT_NAMES):
        raise ValueError
    return names


_LINK = _Text("MM", lambda text: _within(text, 20, 2000), "a length from 20 to 2000")
_LEAD = _Text("MM", lambda text: _within(text, 0.1, 1000), "a length from 0.1 to 1000")
_TRAVEL = _Text("LOW,HIGH", _travel, "the low end and the high end, as in -90,90")
_PULLEYS = _Text("TEETH", _reduction, "the teeth, motor first, as in 20:80 or 16:48,20:60")
_JOINTS = _Text("JOINTS", _joints, "all, none, or joints such as shoulder,elbow")
_POSE = _Text("S,E,Z,W", lambda text: _numbers(text, 4), "four numbers, as in 180,0,0,0")
_MICROSTEPS = click.Choice([str(2**power) for power in range(9)])


@dataclass(frozen=True)
class _Question:
    text: str
    kind: "click.ParamType[Any]"
    default: str


_QUESTIONS = {
    "z": _Question("What lifts the tool", click.Choice(["motor", "pen", "none"]), "motor"),
    "wrist": _Question("What turns it", click.Choice(["motor", "hobby-servo", "none"]), "none"),
    "upper_arm": _Question("From the shoulder axis to the elbow axis, in mm", _LINK, "160"),
    "forearm": _Question("From the elbow axis to the tool's axis, in mm", _LINK, "140"),
    "shoulder_travel": _Question("The shoulder's travel, from +X", _TRAVEL, "-110,110"),
    "elbow_travel": _Question("The elbow's travel; 0 is straight", _TRAVEL, "-140,140"),
    "z_travel": _Question("The travel of z, in mm", _TRAVEL, "0,100"),
    "wrist_travel": _Question("The wrist's travel", _TRAVEL, "-180,180"),
    "shoulder_pulleys": _Question("The shoulder's pulleys, motor first", _PULLEYS, "20:80"),
    "elbow_pulleys": _Question("The elbow's pulleys, motor first", _PULLEYS, "20:80"),
    "wrist_pulleys": _Question("The wrist's pulleys, motor first", _PULLEYS, "20:60"),
    "z_lead": _Question("How far z moves in a turn of its motor, in mm", _LEAD, "8"),
    "elbow_motor": _Question(
        "What carries the elbow's motor", click.Choice(["arm", "base"]), "arm"
    ),
    "link_pulleys": _Question(
        "The pulleys on the shoulder axis and at the elbow; 1:1 for a linkage", _PULLEYS, "1:1"
    ),
    "motors": _Question("The motors", click.Choice(["stepper", "servo"]), "stepper"),
    "microsteps": _Question("The drivers' microsteps", _MICROSTEPS, "16"),
    "counts": _Question("Encoder edges in a motor turn", click.IntRange(4, 1 << 20), "4096"),
    "switches": _Question("The joints with a home switch", _JOINTS, "all"),
    "elbow_switch": _Question(
        "What the elbow's switch sees: joint between the links, motor on the base or drive shaft",
        click.Choice(["joint", "motor"]),
        "motor",
    ),
    "start": _Question("Shoulder, elbow, z, wrist as you place them by hand", _POSE, ""),
}


def _option(name: str) -> str:
    return "--" + name.replace("_", "-")


def description_options(function: Command) -> Command:
    """Adds an option for each question. One that is not given is passed as None."""
    for name, question in reversed(_QUESTIONS.items()):
        default = f"  [default: {question.default}]" if question.default else ""
        option = click.option(_option(name), type=question.kind, help=f"{question.text}.{default}")
        function = option(function)
    return function


def describe_arm(options: Mapping[str, Any], ask: bool) -> Description:
    """What `options` leave open is asked for if `ask`, and else has its default."""
    unused = {name for name, value in options.items() if value is not None}

    def answer(name: str, default: str = "") -> Any:
        question = _QUESTIONS[name]
        unused.discard(name)
        if options[name] is not None:
            return options[name]
        default = default or question.default
        if ask:
            return click.prompt(question.text, default, type=question.kind, err=True)
        return question.kind.convert(default, None, None)

    drives = {"shoulder": "motor", "elbow": "motor", "z": answer("z"), "wrist": answer("wrist")}
    driven = [name for name, drive in drives.items() if drive == "motor"]
    upper_arm, forearm = answer("upper_arm"), answer("forearm")
    travel = {name: answer(f"{name}_travel") for name in driven}
    per_turn = {
        name: answer("z_lead") if name == "z" else 360 / answer(f"{name}_pulleys")
        for name in driven
    }
    coupling = 1 / answer("link_pulleys") if answer("elbow_motor") == "base" else 0.0
    steppers = answer("motors") == "stepper"
    microsteps, counts = (int(answer("microsteps")), 0) if steppers else (0, answer("counts"))
    switches = tuple(name for name in answer("switches") if name in driven)
    elbow_switch = answer("elbow_switch") if coupling and "elbow" in switches else ""
    start = []
    if len(switches) < len(driven):
        ends = (travel.get(name, [0, 0]) for name in JOINT_NAMES)
        start = answer("start", ",".join(f"{min(max(0, low), high):g}" for low, high in ends))
    if unused:
        raise BadInput(f"{_option(min(unused))} has no use on the arm that the other options give.")
    return Description(
        upper_arm=upper_arm,
        forearm=forearm,
        z=drives["z"],
        wrist=drives["wrist"],
        travel=travel,
        travel_per_turn=per_turn,
        microsteps=microsteps,
        counts_per_turn=counts,
        coupling=coupling,
        switches=switches,
        elbow_switch=elbow_switch,
        start=start,
    )
