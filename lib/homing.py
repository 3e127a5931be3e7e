"""What a machine file means for homing. The board homes by it, and the host explains it."""

from lib.joints import JOINT_NAMES, belts_to, finds_itself, has_motor
from lib.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from typing import Any

    from lib.hints import Settings

_BELOW_THE_TOP = 0.05  # of z's travel


def placed_by_hand(settings: "Settings") -> "list[int]":
    """The joints that only a person can tell the position of."""
    joints = [settings[name] for name in JOINT_NAMES]
    return [at for at, keys in enumerate(joints) if has_motor(keys) and not finds_itself(keys)]


def sensed_with(settings: "Settings", joint: int) -> "list[tuple[int, float]]":
    """The other joints whose travel this joint's switch sees too, each with its factor."""
    at_motor = settings[JOINT_NAMES[joint]]["home_senses"] == "motor"
    return belts_to(settings["coupling"], joint) if at_motor else []


def found_after(settings: "Settings", joint: int) -> "list[int]":
    """The joints that must have their positions before this one can get its own."""
    keys = settings[JOINT_NAMES[joint]]
    at_motor = keys["home_senses"] == "motor" or keys["index"]
    return [source for source, _ in belts_to(settings["coupling"], joint) if at_motor]


def homing_order(settings: "Settings") -> "list[int]":
    """`homing.order`, but with each joint after those that it needs."""
    order: list[int] = []

    def add(joint: int) -> None:
        if joint not in order and finds_itself(settings[JOINT_NAMES[joint]]):
            for source in found_after(settings, joint):
                add(source)
            order.append(joint)

    for name in settings["homing"]["order"]:
        add(JOINT_NAMES.index(name))
    return order


def near_top(settings: "Settings") -> float:
    """A height of z at which the links swing clear of the work."""
    low, high = settings["z"]["travel"]
    return float(round(high - _BELOW_THE_TOP * (high - low), 3))


def look_back(keys: "dict[str, Any]", home: float) -> float:
    """How far a joint first turns away from `home_direction`, in case it is past its Hall sensor.

    That is all the travel beyond the sensor, which closes at `home`; but no more than half of the
    travel before it, which a joint that starts there must have left.
    """
    direction, backoff = keys["home_direction"], keys["home_backoff"]
    far, near = keys["travel"] if direction > 0 else reversed(keys["travel"])
    beyond = (near - home) * direction - keys["home_width"] + backoff
    return float(max(min(beyond, 0.5 * abs(home - far)), 3.0 * backoff))
