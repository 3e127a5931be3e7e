"""Loads a machine: reads its layers, fills in what they leave out, and checks the whole."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from host_tools.errors import BadInput
from host_tools.machines.layers import DEFAULT_MACHINE, Layer, flatten, merge, read_layers
from host_tools.machines.model import SettingsError, check_values
from lib.settings import consistency

if TYPE_CHECKING:
    from lib.hints import Settings


def load_machine(
    name_or_path: str | Path = DEFAULT_MACHINE, overrides: Sequence[str] = ()
) -> "Settings":
    """Complete, valid settings. Raises BadInput, naming the file, line and key at fault."""
    layers = read_layers(name_or_path, overrides)
    try:
        settings = check_values(merge({"board": {}}, *(layer.tables for layer in layers)))
        consistency.check(settings)
    except (SettingsError, ValueError) as error:
        raise BadInput(str(error)) from error
    return settings
