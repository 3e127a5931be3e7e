"""Runs a MicroPython script on the emulated chip, with the project's compiled modules."""

import json
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from host_tools.emulator import repl
from host_tools.emulator.chip import Chip, Wiring
from host_tools.emulator.stm32_chip import Stm32Chip
from host_tools.emulator.stm32_image import Stm32Image
from host_tools.flash.compile import CHIPS, compile_firmware
from host_tools.pins.maps import load_map


@contextmanager
def chip_at_repl(
    image: Path | str | Stm32Image | None = None,
    wiring: Wiring | None = None,
    files: Mapping[str, bytes] | None = None,
    fast: bool = True,
) -> Iterator[Chip]:
    """A chip in its raw REPL that can import the project's modules and open `files`."""
    chip: Chip
    pin_map = load_map(image.board if isinstance(image, Stm32Image) else "pico")
    modules = compile_firmware(pin_map.port, CHIPS[pin_map.chip])
    with tempfile.TemporaryDirectory() as folder:
        for name, contents in {**modules, **(files or {})}.items():
            Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
            Path(folder, name).write_bytes(contents)
        if isinstance(image, Stm32Image):
            chip = Stm32Chip(image, Path(folder), wiring=wiring)
        else:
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
