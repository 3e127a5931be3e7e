"""Compiles the firmware for a chip with mpy-cross."""

import functools
import importlib.metadata
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

from host_tools.errors import Failure
from host_tools.flash import condense
from host_tools.runtimes import constants, unparse
from host_tools.runtimes.cache import cached_folder, content_key
from host_tools.runtimes.stage import portable_sources
from host_tools.thumb import optimise

_HOST_ONLY = ("lib/codes.py",)
_OPTIMISE = "-O3"  # drops line numbers, which would sit in the heap


@dataclass(frozen=True)
class Chip:
    name: str  # as it appears in the board's `os.uname().machine`
    architecture: str  # mpy-cross's name for it
    usb_vendor: int
    needs_card: bool = False  # the chip's own file system is too small
    small_heap: bool = False
    board: str = ""  # in that name too, where other boards' images have other pins and flash

    def is_in(self, machine: str) -> bool:
        return self.name in machine and self.board in machine


CHIPS = {
    "rp2040": Chip("RP2040", "armv6m", 0x2E8A),
    "stm32f405": Chip(
        "STM32F405", "armv7emsp", 0xF055, needs_card=True, small_heap=True, board="PYBv1"
    ),
    "stm32f767": Chip("STM32F767", "armv7emdp", 0xF055, board="PYBD"),
    "stm32h743": Chip("STM32H743", "armv7emdp", 0xF055, board="WEACTSTUDIO_MINI"),
}


def sources_for(port: str) -> dict[str, Path]:
    return {name: source for name, source in portable_sources().items() if _belongs(name, port)}


def compile_firmware(port: str, chip: Chip) -> dict[str, bytes]:
    """Each module with this folder of `boards` as an `.mpy` file of its own, by its path."""
    sources = sources_for(port)
    try:
        folder = _condensed(sources)
        return {
            name.removesuffix(".py") + ".mpy": compile_module(
                name, folder / name, chip.architecture
            )
            for name in sources
        }
    except (Failure, SyntaxError):
        compile_line_for_line(sources, chip.architecture)  # to name the file and line to correct
        raise


def compile_line_for_line(sources: dict[str, Path], architecture: str) -> list[bytes]:
    """The modules as written, but for their imported constants."""
    written = {name: source.read_text("utf-8") for name, source in sources.items()}
    with tempfile.TemporaryDirectory() as folder:
        copy, modules = Path(folder) / "module.py", []
        for name, text in constants.define_imported(written).items():
            copy.write_text(text, "utf-8")
            try:
                modules.append(compile_module(name, copy, architecture))
            except Failure as failure:
                raise Failure(failure.message.replace(str(copy), str(sources[name]))) from None
    return modules


def _condensed(sources: dict[str, Path]) -> Path:
    texts = {name: source.read_text("utf-8") for name, source in sources.items()}

    def fill(folder: Path) -> None:
        for name, text in condense.condense(texts).items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text, "utf-8")

    tools = [Path(str(module.__file__)) for module in (condense, constants, unparse)]
    return cached_folder("condensed", content_key(texts, *tools), fill)


def compile_module(name: str, source: Path, architecture: str) -> bytes:
    try:
        import mpy_cross
    except ImportError:
        raise Failure("mpy-cross is missing: install it with `pip install mpy-cross`") from None
    module = name.removesuffix(".py").replace("/", ".")  # for tracebacks; a board has it anyway
    options = [f"-march={architecture}", _OPTIMISE, "-s", module]

    def fill(folder: Path) -> None:
        command = [mpy_cross.mpy_cross, *options, "-o", str(folder / "module.mpy"), str(source)]
        done = subprocess.run(command, capture_output=True, text=True)
        if done.returncode:
            raise Failure(f"mpy-cross cannot compile {source}; correct it:\n{done.stderr.strip()}")
        if architecture == optimise.ARCHITECTURE:
            compiled = folder / "module.mpy"
            compiled.write_bytes(optimise.optimise_module(compiled.read_bytes()))

    key = content_key(_tools_version(), options, source)
    return (cached_folder("mpy", key, fill) / "module.mpy").read_bytes()


@functools.cache
def _tools_version() -> str:
    optimiser = sorted(Path(optimise.__file__).parent.glob("*.py"))
    return content_key(importlib.metadata.version("mpy-cross"), *optimiser)


def mpy_version(files: dict[str, bytes]) -> tuple[int, int]:
    """The modules' format and sub-version. Only those that hold machine code name the latter."""
    return max((data[1], data[2] & 3) for name, data in files.items() if name.endswith(".mpy"))


def _belongs(name: str, port: str) -> bool:
    parts = name.split("/")
    other_port = parts[0] == "boards" and len(parts) > 2 and parts[1] != port
    # MicroPython takes a bare folder for a package, and ours hold only a docstring.
    empty = parts[-1] == "__init__.py"
    return not (other_port or empty or name.startswith(_HOST_ONLY))
