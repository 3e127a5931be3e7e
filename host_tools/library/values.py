"""The values that scripts pass and get, and the checks on them before anything is sent."""

import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import NamedTuple

from host_tools.errors import BadInput

FARTHEST = 100_000.0  # mm or degrees; no arm comes near
SLOWEST, FASTEST = 0.01, 16_000.0  # a second
LONGEST_S = 86_400.0
CHANNELS = 4  # of the outputs, and of the inputs


class BadValue(BadInput, ValueError):  # noqa: N818
    """An argument that makes no sense. Nothing was sent."""


class Pose(NamedTuple):
    """Where the tool is, in millimetres, and its angle `c` in degrees."""

    x: float
    y: float
    z: float
    c: float = 0.0

    def shifted(self, x: float = 0.0, y: float = 0.0, z: float = 0.0, c: float = 0.0) -> "Pose":
        return Pose(self.x + x, self.y + y, self.z + z, self.c + c)


class Joints(NamedTuple):
    """In degrees; `z` in millimetres."""

    shoulder: float
    elbow: float
    z: float
    wrist: float


class Switch(NamedTuple):
    """Given to a move, it switches an output `before` mm short of the move's end, with no stop."""

    output: int
    on: bool
    before: float


Axes = tuple[float | None, ...]  # x, y, z, c or the four joints; None stays where it is


def number(name: str, value: object, low: float = -FARTHEST, high: float = FARTHEST) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise BadValue(f"{name} must be a number, not {_shown(value)}.")
    try:
        result = float(value)
    except OverflowError:
        result = math.inf
    if not low <= result <= high:
        raise BadValue(f"{name} must be from {low:g} to {high:g}, not {result:g}.")
    return result


def whole(name: str, value: object, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise BadValue(f"{name} must be a whole number, not {_shown(value)}.")
    number(name, value, low, high)
    return int(value)


def channel(name: str, value: object) -> int:
    return whole(name, value, 0, CHANNELS - 1)


def flag(name: str, value: object) -> bool:
    """Refuses what is merely truthy: the text "off" must not close a gripper."""
    if value not in (True, False):
        raise BadValue(f"{name} must be True or False, not {_shown(value)}.")
    return bool(value)


def choice(name: str, value: object, choices: tuple[str, ...]) -> str:
    if not isinstance(value, str) or value not in choices:
        listed = " or ".join(map(repr, choices))
        raise BadValue(f"{name} must be {listed}, not {_shown(value)}.")
    return value


def point(name: str, value: object, fewest: int = 2) -> tuple[float, ...]:
    """A Pose, or x and y and perhaps z and c in any sequence."""
    usable = isinstance(value, Iterable) and not isinstance(value, str | bytes | dict | set)
    parts = list(zip("xyzc?", value)) if usable else []  # type: ignore[call-overload]
    if not fewest <= len(parts) <= 4:
        least = ", ".join("xyzc"[:fewest])
        raise BadValue(f"{name} must be a Pose or ({least}), not {_shown(value)}.")
    return tuple(number(f"{name}'s {axis}", part) for axis, part in parts)


def named(names: Iterable[str], values: Iterable[object]) -> Axes:
    return tuple(None if v is None else number(name, v) for name, v in zip(names, values))


def target(to: object) -> Axes:
    return (*(() if to is None else point("the target", to)), None, None, None, None)[:4]


def words(letters: str, values: Iterable[float | None]) -> str:
    """G-code words for the values that are not None."""
    pairs = ((letter, value) for letter, value in zip(letters, values) if value is not None)
    return " ".join(letter + f"{value:z.6f}".rstrip("0").rstrip(".") for letter, value in pairs)


def feed_word(speed: object) -> str:
    """For a speed a second; "" for None, which is as fast as the joints allow."""
    return "" if speed is None else words("F", [60 * number("speed", speed, SLOWEST, FASTEST)])


def switch_words(switch: object) -> str:
    if switch is None:
        return ""
    if not isinstance(switch, Switch):
        raise BadValue(f"switch must be a scara.Switch, not {_shown(switch)}.")
    where = (channel("output", switch.output), number("before", switch.before, 0))
    return f"M{62 if flag('on', switch.on) else 63} {words('PD', where)}"


def _shown(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 40 else text[:37] + "..."
