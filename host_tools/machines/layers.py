"""A machine as layers: a built-in one, the files that extend it, and each `--set`."""

import difflib
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from host_tools.errors import BadInput
from host_tools.machines.reading import Tables, parse_override, parse_text, read_text
from lib.settings.keys import FORMAT, MAX_TEXT

DEFAULT_MACHINE = "reference-servo"
BUILT_IN = {path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"))}


@dataclass(frozen=True)
class Layer:
    """`source` and `text` serve to say where a key was given."""

    source: str
    tables: Tables
    text: str = ""
    built_in: bool = False

    def place_of(self, name: str) -> str:
        """The source, with the line of the dotted key or section `name` if it can be found."""
        section = ""
        for number, line in enumerate(self.text.split("\n"), 1):
            if header := re.match(r"\s*\[\s*([\w.-]+)\s*\]", line):
                section = header[1] + "."
                if header[1] == name:
                    return f"{self.source}:{number}"
            elif (key := re.match(r"\s*([\w.-]+)\s*=", line)) and section + key[1] == name:
                return f"{self.source}:{number}"
        return self.source


def read_layers(machine: str | Path, overrides: Sequence[str] = ()) -> list[Layer]:
    """The layers of a machine, lowest first."""
    layers = _file_layers(str(machine), Path(), ())
    for override in overrides:
        layers.append(Layer(f"--set {override[:100]}", _tidy(parse_override(override))))
    return layers


def _file_layers(machine: str, folder: Path, extended_by: tuple[Path, ...]) -> list[Layer]:
    built_in = machine in BUILT_IN
    path = BUILT_IN[machine] if built_in else _find(machine, folder, extended_by)
    source = machine if built_in else str(path)
    text = read_text(path).text
    tables = _tidy(parse_text(text, source))
    if not tables:
        raise BadInput(f"{source}: the machine file is empty; `scara config init` writes one")
    version = tables.get("format", FORMAT)
    if type(version) is int and version > FORMAT:
        raise BadInput(f"{source}: format {version} needs a newer release; this one reads {FORMAT}")
    parent = tables.pop("extends", DEFAULT_MACHINE)
    if not isinstance(parent, str):
        raise BadInput(f"{source}: extends must be a built-in machine's name or a path, in quotes")
    tables.setdefault("name", path.stem[:MAX_TEXT])
    layer = Layer(source, tables, text, built_in)
    if machine == DEFAULT_MACHINE:
        return [layer]
    return [*_file_layers(parent, path.parent, (*extended_by, path)), layer]


def _find(machine: str, folder: Path, extended_by: tuple[Path, ...]) -> Path:
    asker = f"{extended_by[-1]}: extends " if extended_by else ""
    try:
        path = folder / Path(machine).expanduser()
        found = path.exists()
    except (OSError, RuntimeError, ValueError):
        found = False
    if not found:
        nearest = difflib.get_close_matches(machine, BUILT_IN, n=1)
        advice = f"did you mean {nearest[0]}?" if nearest else f"built in: {', '.join(BUILT_IN)}"
        raise BadInput(f"{asker}{machine}: no such machine file; {advice}")
    if any(path.samefile(other) for other in extended_by):
        raise BadInput(f"{asker}{machine}: machine files extend one another in a circle")
    return path


def _tidy(tables: Tables) -> Tables:
    """Spells M-codes one way, so that `m03` in one layer replaces `M3` in another."""
    if isinstance(mcodes := tables.get("mcodes"), dict):
        tables["mcodes"] = {
            re.sub(r"^[mM]0*(?=\d)", "M", code): meaning for code, meaning in mcodes.items()
        }
    return tables


def merge(*stack: Tables) -> Tables:
    """A copy of the tables laid over one another, the last on top."""
    merged: Tables = {}
    for tables in stack:
        for key, value in tables.items():
            if isinstance(value, dict):
                below = merged.get(key)
                merged[key] = merge(below if isinstance(below, dict) else {}, value)
            else:
                merged[key] = list(value) if isinstance(value, list) else value
    return merged


def flatten(tables: Tables, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each value with its dotted name."""
    for key, value in tables.items():
        if isinstance(value, dict):
            yield from flatten(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def nest(values: Tables) -> Tables:
    """The reverse of `flatten`."""
    tables: Tables = {}
    for name, value in values.items():
        for part in reversed(name.split(".")):
            value = {part: value}
        tables = merge(tables, value)
    return tables
