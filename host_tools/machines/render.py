"""Writes settings out as a whole, commented machine file."""

from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING, Any

import tomlkit

from host_tools.machines import meanings
from host_tools.machines.motorless import is_unused
from lib.joints import JOINT_NAMES
from lib.settings.keys import DEFAULTS

if TYPE_CHECKING:
    from lib.hints import Settings

_COMMENT_COLUMN = 32
# Keys that only one kind of drive reads. Elsewhere they are shown as comments while they are 0.
_ONLY_FOR = {"steps_per_turn": "stepper"} | dict.fromkeys(
    ("pole_pairs", "torque_constant", "resistance", "supply_voltage", "voltage_limit"),
    "three-phase",
)


def render(settings: "Settings", left_to_follow: Collection[str] = ()) -> str:
    """The text of a machine file. Keys named in `left_to_follow` appear as comments only."""
    lines = [meanings.HEADER.rstrip(), *_table("", settings, left_to_follow)]
    return "\n".join(lines) + "\n"


def toml_value(value: Any) -> str:
    """`value` on one line."""
    if isinstance(value, list):
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, dict):
        pairs = (f"{key} = {toml_value(item)}" for key, item in value.items())
        return f"{{{', '.join(pairs)}}}"
    return str(tomlkit.item(value).as_string())


def _table(section: str, table: dict[str, Any], left_to_follow: Collection[str]) -> Iterator[str]:
    for key, value in table.items():
        if isinstance(value, dict) or (section in JOINT_NAMES and is_unused(table, key)):
            continue
        line = f"{key} = {toml_value(value)}"
        meaning = meanings.KEYS.get(section, {}).get(key, "")
        if f"{section}.{key}" in left_to_follow:
            line, meaning = f"# {line}", f"{meaning}; follows the other keys unless given"
        elif key == "home_senses" and value == "joint":  # to be said by someone who has looked
            line = f"# {line}"
        elif key.startswith(("sensor_", "index_")) and table[key.partition("_")[0]] in (
            "none",
            False,
        ):
            if value == DEFAULTS[section][key]:
                continue
        elif section in JOINT_NAMES and key in _ONLY_FOR and not value:
            line, meaning = f"# {line}", f"{_ONLY_FOR[key]} drives: {meaning}"
        yield f"{line:<{_COMMENT_COLUMN - 2}}  # {meaning}" if meaning else line
    for key, value in table.items():
        if isinstance(value, dict):
            name = f"{section}.{key}" if section else key
            yield from ("", f"[{name}]")
            if note := meanings.SECTIONS.get(name) or meanings.KEYS.get(section, {}).get(key):
                yield f"# {note}"
            yield from _table(name, value, left_to_follow)
