"""Changes values in a machine file, keeping its comments, order, encoding and line ends."""

import os
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.items import Item

from host_tools.errors import BadInput
from host_tools.machines.layers import BUILT_IN
from host_tools.machines.load import load_machine
from host_tools.machines.reading import TextFile, parse_text, read_text
from lib.settings.keys import FORMAT


def destination(machine: str | Path, out: Path | None = None) -> Path:
    """The file that `write_values` would write. Call it before any long work, to refuse early."""
    if out is None:
        if str(machine) in BUILT_IN:
            raise BadInput(
                f"{machine} is built in and cannot be changed: give a file to write, "
                "or make your own with `scara config init`"
            )
        return Path(machine).expanduser()
    if out.exists() and (str(machine) in BUILT_IN or not out.samefile(Path(machine).expanduser())):
        raise BadInput(f"{out} exists already: remove it, or choose another name")
    if not out.parent.is_dir():
        raise BadInput(f"{out}: there is no folder {out.parent}")
    return out


def write_values(machine: str | Path, values: Mapping[str, Any], out: Path | None = None) -> Path:
    """Sets `values`, by dotted name, in the file `machine` or in a new copy of it at `out`.

    None removes a key. The copy of a built-in machine is a short file that extends it. Nothing
    is written unless the result is a valid machine. Returns the file written.
    """
    target = destination(machine, out)
    if str(machine) in BUILT_IN:
        original = TextFile(f'format = {FORMAT}\nextends = "{machine}"\n')
    else:
        original = read_text(Path(machine).expanduser())
    parent = parse_text(original.text, str(machine)).get("extends")
    if isinstance(parent, str) and parent not in BUILT_IN:
        folder = Path(machine).expanduser().parent
        if not folder.samefile(target.parent):
            values = {**values, "extends": os.path.relpath(folder / parent, target.parent)}
    document = tomlkit.parse(original.text)
    for name, value in values.items():
        *sections, key = name.split(".")
        table: Any = document
        for section in sections:
            if section not in table:
                table[section] = tomlkit.table()
            table = table[section]
        if value is None:
            table.pop(key, None)
        else:
            _set(table, key, value.tolist() if hasattr(value, "tolist") else value)
    save(target, TextFile(tomlkit.dumps(document), original.encoding, original.newline))
    return target


def _set(table: Any, key: str, value: Any) -> None:
    """A comment that was padded to a column stays in it."""
    old = table.get(key)
    table[key] = value
    if isinstance(old, Item) and len(old.trivia.comment_ws) > 2:
        column = len(old.as_string() + old.trivia.comment_ws)
        table[key].trivia.comment_ws = " " * max(column - len(table[key].as_string()), 2)


def save(path: Path, content: TextFile) -> None:
    """Replaces the file at `path` in one step, once `content` has proved to be a valid machine."""
    real = path.resolve()
    draft = None
    try:
        handle, name = tempfile.mkstemp(prefix=f".{path.name}.", dir=real.parent)
        draft = Path(name)
        with open(handle, "w", encoding=content.encoding, newline=content.newline) as file:
            file.write(content.text)
            file.flush()
            os.fsync(handle)
        load_machine(draft)
        if real.exists():
            if not os.access(real, os.W_OK):
                raise BadInput("it is read-only")
            shutil.copymode(real, draft)
        else:
            draft.chmod(0o644)
        draft.replace(real)
    except OSError as error:
        raise BadInput(f"{path} was not written: {error.strerror}") from error
    except BadInput as error:
        reason = error.message.replace(str(draft), str(path))
        raise BadInput(f"{path} was not written: {reason}") from error
    finally:
        if draft:
            draft.unlink(missing_ok=True)
