"""Relates a machine file to the settings stored on a board."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from host_tools.errors import BadInput
from host_tools.machines.layers import Layer, flatten, nest
from host_tools.machines.load import complete, given_keys
from host_tools.pins.fit import PinError, fit
from lib.joints import JOINT_NAMES

if TYPE_CHECKING:
    from lib.hints import Settings

# Facts about the hardware: a reference arm's value in their place moves a real arm wrongly.
_MEASURED = {
    "geometry": ("upper_arm", "forearm"),
    **dict.fromkeys(JOINT_NAMES, ("travel", "drive", "travel_per_turn")),
}


def differences(ours: "Settings", theirs: "Settings") -> dict[str, tuple[Any, Any]]:
    """Both values of each key that differs, by dotted name; None where one side lacks the key."""
    left, right = dict(flatten(ours)), dict(flatten(theirs))
    return {
        name: (left.get(name), right.get(name))
        for name in left | right
        if not name.startswith("sim.") and not _same(left.get(name), right.get(name))
    }


def _same(left: Any, right: Any) -> bool:
    if isinstance(left, list) and isinstance(right, list):
        return len(left) == len(right) and all(map(_same, left, right))
    if type(left) in (int, float) and type(right) in (int, float):
        return math.isclose(left, right, rel_tol=2e-6)  # a board that rewrites them has float32
    return bool(left == right)


def as_stored(settings: "Settings", stored: "Settings | None", real_board: bool) -> "Settings":
    """`settings` as the board that now holds `stored` would keep them, with every pin named."""
    board = stored.get("board", {}).get("name") if stored else None
    if not (real_board or board or settings["board"]["name"]):
        return settings
    try:
        return fit(settings, board if real_board and board else settings["board"]["name"] or board)
    except PinError as error:
        raise BadInput(str(error)) from error


def changes_to_match(layers: Sequence[Layer], stored: "Settings") -> dict[str, Any]:
    """The values to write over `layers` so that they describe `stored`; None removes a key."""
    changes: dict[str, Any] = {}
    while True:  # one change can make an inherited key follow it, away from the board's value
        extra = Layer("the board", nest({k: v for k, v in changes.items() if v is not None}))
        ours = as_stored(complete([*layers, extra]), stored, real_board=False)
        found = {name: theirs for name, (_, theirs) in differences(ours, stored).items()}
        if found.keys() <= changes.keys():
            return changes
        changes |= found


def unmeasured_keys(layers: Sequence[Layer], settings: "Settings") -> list[str]:
    """The hardware facts that the user's files leave to a built-in machine."""
    names = [f"{section}.{key}" for section, keys in _MEASURED.items() for key in keys]
    for name in JOINT_NAMES:
        joint = settings[name]
        names += [f"{name}.{key}" for key in ("steps_per_turn", "counts_per_turn") if joint[key]]
        if joint["drive"] != "stepper":
            names.append(f"{name}.peak_torque")
        if joint["home_switch"]:
            names += [f"{name}.home_position", f"{name}.home_direction"]
    given = given_keys(layers)
    return [name for name in names if name not in given]
