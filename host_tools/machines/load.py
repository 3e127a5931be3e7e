"""Loads a machine: reads its layers, fills in what they leave out, and checks the whole."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from host_tools.errors import BadInput
from host_tools.machines import motorless, together
from host_tools.machines.follow import follow
from host_tools.machines.layers import DEFAULT_MACHINE, Layer, flatten, merge, nest, read_layers
from host_tools.machines.model import SettingsError, check_values
from host_tools.machines.reading import Tables
from lib.joints import JOINT_NAMES
from lib.settings.keys import fill_defaults

if TYPE_CHECKING:
    from lib.hints import Settings

_MOST_PROBLEMS_SHOWN = 10


def load_machine(
    name_or_path: str | Path = DEFAULT_MACHINE, overrides: Sequence[str] = ()
) -> "Settings":
    """Complete, valid settings. Raises BadInput, naming the file, line and key at fault."""
    return complete(read_layers(name_or_path, overrides))


def complete(layers: Sequence[Layer]) -> "Settings":
    """The settings that `layers` describe; see `load_machine`."""
    try:
        return _checked(layers)
    except SettingsError as error:
        lines = [f"{_place(layers, [name])}: {text}" for name, text in error.problems.items()]
        if (more := len(lines) - _MOST_PROBLEMS_SHOWN) > 0:
            lines[_MOST_PROBLEMS_SHOWN:] = [f"and {more} more"]
        raise BadInput("\n".join(lines)) from error
    except ValueError as error:
        names = re.findall(r"\b[a-z]+(?:\.\w+)+", str(error))
        cause = "" if given_keys(layers).intersection(names) else _cause(layers)
        because = f" (because of {cause})" if cause else ""
        raise BadInput(f"{_place(layers, [cause, *names])}: {error}{because}") from error


def _checked(layers: Sequence[Layer], without: str = "") -> "Settings":
    own = merge(*(layer.tables for layer in layers if not layer.built_in))
    if without:
        own = nest({name: value for name, value in flatten(own) if name != without})
    base = _base(layers, own)
    settings = check_values(merge(base, own))
    motorless.ignore_absent_joints(settings, base)
    follow(settings, base, given_keys(layers) - {without})
    together.check(settings)
    return settings


def _cause(layers: Sequence[Layer]) -> str:
    """A given key without which the machine is valid, for a refusal that names inherited ones."""
    for name in sorted(given_keys(layers)):
        with suppress(SettingsError, ValueError):
            _checked(layers, without=name)
            return name
    return ""


def given_keys(layers: Sequence[Layer]) -> set[str]:
    """The dotted names that the user's files and `--set` give a value."""
    return {name for layer in layers if not layer.built_in for name, _ in flatten(layer.tables)}


def followed_keys(layers: Sequence[Layer], settings: "Settings") -> dict[str, tuple[Any, Any]]:
    """The built-in and the present value of each key that followed the user's keys."""
    own = merge(*(layer.tables for layer in layers if not layer.built_in))
    stated, now = flatten(merge(_base(layers, own), own)), dict(flatten(settings))
    given = given_keys(layers)
    return {
        name: (was, now[name]) for name, was in stated if name not in given and was != now[name]
    }


def _base(layers: Sequence[Layer], own: Tables) -> Tables:
    """The built-in machine, in which a joint given another kind of drive has that kind's values."""
    base = _built_in(layers)
    for name in JOINT_NAMES:
        if isinstance(own.get(name), dict) and "drive" in own[name]:
            drive = str(own[name]["drive"]).strip().lower()
            donor = "reference-stepper" if drive == "stepper" else "reference-servo"
            base[name] = merge(_built_in(read_layers(donor))[name], motorless.inherited_keys(drive))
    return base


def _built_in(layers: Sequence[Layer]) -> Tables:
    tables = merge({"board": {}, "sim": {}}, *(layer.tables for layer in layers if layer.built_in))
    fill_defaults(tables)
    return tables


def _place(layers: Sequence[Layer], names: Sequence[str]) -> str:
    """Where the user last gave one of the keys or sections `names`; else the machine's file."""
    for layer in reversed(layers):
        given = [] if layer.built_in else [f"{name}." for name, _ in flatten(layer.tables)]
        for name in names:
            if any(key.startswith(f"{name}.") or name.startswith(key) for key in given):
                return layer.place_of(name)
    return next(layer.source for layer in reversed(layers) if layer.text or layer is layers[0])
