"""`$$` and `$x=`: Grbl's numbered settings, as a view of the machine file.

The four axes of $100 to $133 are the joints: shoulder, elbow, z, wrist.
"""

from firmware.arguments import decimal, machine_of
from firmware.heap import Packing
from lib import overlay
from lib.joints import JOINT_NAMES
from lib.portable import TYPE_CHECKING
from lib.refusal import Refusal

if TYPE_CHECKING:
    from typing import Any

    from firmware.controller import Controller, Task
    from lib.hints import Settings

# What senders expect to find, and the controller does not let them change.
_FIXED = {1: 255, 20: 1, 21: 1, 31: 0, 32: 0}
_KEPT = {10: "report", 13: "inches"}


def _keys() -> "dict[int, tuple[str, str, float]]":
    """Number: section, key, and Grbl's units in one of ours."""
    keys = {
        11: ("motion", "path_tolerance", 1.0),
        12: ("motion", "path_tolerance", 1.0),
        30: ("tool", "max_speed", 1.0),
    }
    for joint, name in enumerate(JOINT_NAMES):
        keys[110 + joint] = (name, "max_velocity", 60.0)
        keys[120 + joint] = (name, "max_acceleration", 1.0)
    return keys


def _values(controller: "Controller", settings: "Settings") -> "dict[int, Any]":
    values: dict[int, Any] = dict(_FIXED)
    for number, name in _KEPT.items():
        values[number] = controller.kept[name]
    for number, (section, key, scale) in _keys().items():
        values[number] = settings[section][key] * scale
    values[30] = round(values[30])
    values[2] = values[3] = values[22] = values[23] = 0
    for joint, name in enumerate(JOINT_NAMES):
        keys = settings[name]
        values[3] |= keys["reverse_motor"] << joint
        values[22] |= keys["home_switch"]
        values[23] |= (keys["home_direction"] < 0) << joint
        values[100 + joint] = keys[_resolution(keys)] / float(keys["travel_per_turn"])
        values[130 + joint] = float(keys["travel"][1] - keys["travel"][0])
    first = settings[settings["homing"]["order"][0]]
    values[24] = first["home_latch_speed"] * 60.0
    values[25] = first["home_seek_speed"] * 60.0
    values[27] = float(first["home_backoff"])
    return values


def _resolution(keys: "dict[str, Any]") -> str:
    return "steps_per_turn" if keys["drive"] == "stepper" else "counts_per_turn"


def show(controller: "Controller", *_: str) -> "Task":
    values = _values(controller, machine_of(controller).settings)
    for number in sorted(values):
        value = values[number]
        text = f"{value:.3f}" if isinstance(value, float) else str(int(value))
        controller.outbox.say(f"${number}={text}")
        yield True


def change(controller: "Controller", name: str, argument: str) -> "Task":
    number, value = int(name[:-1]), decimal(argument)
    current = _values(controller, machine_of(controller).settings).get(number)
    if current is None:
        raise Refusal(3, f"There is no setting ${number}; $$ lists them")
    if value < 0:
        raise Refusal(4, f"${number} cannot be negative")
    if abs(value - current) <= 0.0005 + 1e-6 * value:
        return  # senders write back what they have read
    if number in _KEPT:
        controller.kept[_KEPT[number]] = int(value) & 255 if number == 10 else int(value > 0)
        controller.reporter.refresh()
        overlay.call("firmware.kept", "changed", controller)
    else:
        transfer = overlay.load("firmware.transfer")
        yield from transfer.wait_until_writable(controller)
        try:
            with Packing():
                record = _edited(controller.board.storage, number, value)
        except MemoryError:
            raise transfer.no_memory() from None
        transfer.adopt(controller, record)


def _edited(folder: str, number: int, value: float) -> bytes:
    """The stored record with one setting changed."""
    record = overlay.load("lib.settings.record")
    try:
        settings = record.decode(
            overlay.call("lib.settings.slots", "read", folder, "settings") or b""
        )
    except ValueError as error:
        raise Refusal(7, str(error)) from None
    if number in _keys():
        section, key, scale = _keys()[number]
        settings[section][key] = value / scale
    elif number == 3:
        for joint, name in enumerate(JOINT_NAMES):
            settings[name]["reverse_motor"] = bool(int(value) >> joint & 1)
    elif 100 <= number <= 103 and value:
        keys = settings[JOINT_NAMES[number - 100]]
        keys["travel_per_turn"] = keys[_resolution(keys)] / value
    elif number in (24, 25, 27):
        key = {24: "home_latch_speed", 25: "home_seek_speed", 27: "home_backoff"}[number]
        settings[settings["homing"]["order"][0]][key] = value if number == 27 else value / 60.0
    elif number == 32:
        raise Refusal(17, "There is no laser mode; switch the laser with M3 and M5")
    else:
        raise Refusal(42, f"${number} cannot be set this way; edit the machine file")
    edited: bytes = record.encode(settings)
    return edited
