"""What an emulated STM32 starts with: a MicroPython image, and the contents of its flash chips."""

import os
import re
import struct
from dataclasses import dataclass
from pathlib import Path

from host_tools.emulator.stm32_boards import LAYOUTS, Layout
from host_tools.errors import BadInput
from host_tools.flash.compile import CHIPS
from host_tools.pins.maps import load_map

IMAGE_VARIABLES = {"weact-h743": "SCARA_ELF_H743", "pybd-sf6": "SCARA_ELF_PYBD"}

_ELF_MAGIC = b"\x7fELF\x01\x01"  # 32 bits, little-endian
_ELF_HEADER = struct.Struct("<18xH8xI10xHH")  # machine; offset, size and number of the segments
_SEGMENT = struct.Struct("<5I")  # kind, offset, run address, load address, size
_ARM, _LOADED = 40, 1
_FLASH = range(0x08000000, 0x08200000)


@dataclass(frozen=True)
class Stm32Image:
    board: str
    address: int  # of `program`, which begins with the vector table
    program: bytes
    micropython: str  # such as "MicroPython v1.28.0 with ulab"

    @property
    def layout(self) -> Layout:
        return LAYOUTS[self.board]

    @property
    def has_rom(self) -> bool:
        return b"rom_ioctl\0" in self.program


def named_images() -> list[Path]:
    return [Path(name) for name in map(os.environ.get, IMAGE_VARIABLES.values()) if name]


def load_image(path: Path | str | None = None, board: str | None = None) -> Stm32Image:
    """The image at `path`, or else the one that a variable names; for `board`, if that is given."""
    if board and board not in LAYOUTS:
        raise BadInput(f"The stm32 runtime emulates {' and '.join(LAYOUTS)}, but not {board}.")
    variables = [IMAGE_VARIABLES[board]] if board else list(IMAGE_VARIABLES.values())
    path = path or next(filter(None, map(os.environ.get, variables)), None)
    if not path:
        raise BadInput(
            f"The stm32 runtime needs a MicroPython image for {board or ' or '.join(LAYOUTS)}: "
            f"name its .elf file with --image or in {' or '.join(variables)}."
        )
    if not Path(path).is_file():
        raise BadInput(f"There is no MicroPython image at {path}.")
    image = _identify(Path(path), *_program(Path(path)))
    if board and board != image.board:
        raise BadInput(f"{path} is an image for {image.board}, not for {board}.")
    return image


def _program(path: Path) -> tuple[int, bytes]:
    data = path.read_bytes()
    if not data.startswith(_ELF_MAGIC):
        raise BadInput(f"{path} is not the .elf file of a MicroPython image for an STM32.")
    try:
        machine, first, size, count = _ELF_HEADER.unpack_from(data)
        segments = [_SEGMENT.unpack_from(data, first + size * index) for index in range(count)]
    except struct.error:
        raise BadInput(f"{path} is not a whole ELF file.") from None
    loaded = sorted((at, offset, n) for kind, offset, _, at, n in segments if kind == _LOADED and n)
    if machine != _ARM or not loaded or any(at not in _FLASH for at, _, _ in loaded):
        raise BadInput(f"{path} is not an image for an STM32.")
    program, start = b"", loaded[0][0]
    for address, offset, length in loaded:
        if offset + length > len(data):
            raise BadInput(f"{path} is not a whole ELF file.")
        program = program.ljust(address - start, b"\xff") + data[offset : offset + length]
    return start, program


def _identify(path: Path, address: int, program: bytes) -> Stm32Image:
    version = re.search(rb"MicroPython v[0-9][-.\w]*", program)
    machine = re.search(rb"[-.\w]+ with STM32\w+", program)
    if not version or not machine:
        raise BadInput(f"{path} holds no MicroPython for an STM32.")
    micropython = version[0].decode() + (" with ulab" if b"ulab\0" in program else " without ulab")
    for board in LAYOUTS:
        if CHIPS[load_map(board).chip].is_in(machine[0].decode()):
            return Stm32Image(board, address, program, micropython)
    raise BadInput(
        f"{path} is for a {machine[0].decode()}. "
        f"The stm32 runtime emulates {' and '.join(LAYOUTS)}."
    )
