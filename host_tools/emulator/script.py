"""Runs a MicroPython script on the emulated chip, with the project's compiled modules."""

import hashlib
import json
import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import mpy_cross

from host_tools.emulator import repl
from host_tools.emulator.chip import Chip, Wiring
from host_tools.runtimes.cache import cached_folder
from host_tools.runtimes.stage import portable_sources


def _compiled(name: str, source: Path) -> Path:
    """The module's .mpy file; or its source if that does not compile, for the board to explain."""

    def fill(folder: Path) -> None:
        options = ["-march=armv6m", "-s", name, "-o", str(folder / "module.mpy"), str(source)]
        if mpy_cross.run(*options, stderr=subprocess.DEVNULL).wait():
            shutil.copy(source, folder / "module.py")

    key = hashlib.sha256(name.encode() + source.read_bytes()).hexdigest()[:16]
    return next(cached_folder("armv6m", key, fill).iterdir())


@contextmanager
def chip_at_repl(
    image: Path | str | None = None,
    wiring: Wiring | None = None,
    files: Mapping[str, bytes] | None = None,
    fast: bool = True,
) -> Iterator[Chip]:
    """A chip in its raw REPL that can import the project's modules and open `files`."""
    with tempfile.TemporaryDirectory() as folder:
        for name, source in portable_sources().items():
            module = _compiled(name, source)
            target = Path(folder, name).with_suffix(module.suffix)
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(module, target)
        for name, contents in (files or {}).items():
            Path(folder, name).write_bytes(contents)
        chip = Chip(Path(folder), image, wiring, fast)
    with chip:
        repl.enter(chip)
        yield chip


def define(chip: Chip, name: str, value: object) -> None:
    """Sets a global of the chip's REPL to a value that JSON can carry."""
    repl.execute(chip, f"import json\n{name} = json.loads({json.dumps(value)!r})")


def run_script(
    source: str,
    image: Path | str | None = None,
    values: Mapping[str, object] | None = None,
    seconds: float = 60.0,
) -> str:
    """What `source` prints on a fresh chip, with `values` as globals. `seconds` are emulated."""
    with chip_at_repl(image) as chip:
        for name, value in (values or {}).items():
            define(chip, name, value)
        return repl.execute(chip, source, seconds)
