"""Finds a board, and decides whether its MicroPython can run the firmware."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from host_tools.errors import Failure
from host_tools.flash.compile import CHIPS, mpy_version
from host_tools.pins.maps import PinMap, board_names, load_map
from host_tools.port_finding import only_port

OLDEST = (1, 24)
_KNOWS_NEW_FLASH = (1, 25)
_STM32_IMAGES = {
    "weact-h743": "WEACTSTUDIO_MINI_STM32H743",
    "pybd-sf6": "PYBD_SF6",
    "pyboard": "PYBV11",
}
_RP2_HEAP = 225_000  # bytes: a plain Pico's images have 233,000 or more, a Pico W's far less
_IMAGES = "https://micropython.org/download"
_PICO_IMAGE = (
    f"Install the plain Pico's image, RPI_PICO, from {_IMAGES}/RPI_PICO "
    "(it runs on a Pico W and an SKR Pico too)"
)
# By their number in `sys.implementation._mpy`, from 4. Each runs the code of those before it.
_ARCHITECTURES = ("armv6m", "armv7m", "armv7em", "armv7emsp", "armv7emdp")

_FORMAT = "import pyb, vfs; vfs.umount('/flash'); vfs.VfsLfs2.mkfs(pyb.Flash(start=0))"
_ASK = """
import gc, os, sys
gc.collect()
heap = gc.mem_free() + gc.mem_alloc()
try:
    from ulab import __version__ as ulab
except ImportError:
    ulab = ""
try:
    from pyb import usb_mode
    usb = usb_mode() or ""
except ImportError:
    usb = ""
try:
    import vfs
    fat = any("Fat" in repr(system) for system, place in vfs.mount() if place == os.getcwd())
except TypeError:  # MicroPython 1.24 does not list its mounts
    fat = False
    if sys.platform == "pyboard":
        import pyb
        start = bytearray(8192)  # the two blocks that can hold littlefs's name
        pyb.Flash(start=0).readblocks(0, start)
        fat = b"littlefs" not in bytes(start[8:16] + start[4104:4112])
except ImportError:
    fat = False
rom_bytes, rom_names = 0, []
try:
    rom_bytes = len(vfs.rom_ioctl(2, 0))
    rom_names = os.listdir("/rom")
except (AttributeError, NameError, OSError, TypeError):  # there is none, or it is blank
    pass
version, mpy = sys.implementation.version[:3], getattr(sys.implementation, "_mpy", 0)
"""


class Prompt(Protocol):
    """Runs code on a board."""

    def run(self, source: str) -> object: ...

    def value(self, expression: str) -> Any: ...


@dataclass(frozen=True)
class Facts:
    machine: str
    version: tuple[int, ...]
    mpy: int  # `sys.implementation._mpy`
    ulab: str  # its version; empty without it
    heap: int  # bytes
    folder: str  # where main.py is looked for
    on_fat: bool
    usb_mode: str  # an STM32's
    rom_bytes: int = 0  # room for a ROM file system
    rom_names: Sequence[str] = ()  # what is at the top of it

    @property
    def micropython(self) -> str:
        return ".".join(map(str, self.version))

    def __str__(self) -> str:
        arrays = f"ulab {self.ulab}" if self.ulab else "no ulab"
        return f"{self.machine}, MicroPython {self.micropython}, {arrays}"


def find_port(pin_map: PinMap | None) -> str:
    """The port of the one MicroPython board of this kind, or of any kind that we know."""
    chips = [CHIPS[pin_map.chip]] if pin_map else list(CHIPS.values())
    port = only_port({chip.usb_vendor for chip in chips})
    if port is None:
        raise Failure(
            f"No {pin_map.title if pin_map else 'board'} with MicroPython is plugged in. Use a "
            f"USB cable that carries data. A new board needs MicroPython first, from {_IMAGES} "
            "(docs/wiring.md has the steps). Or name the port with --port."
        )
    return port


def ask(prompt: Prompt) -> Facts:
    prompt.run(_ASK)
    answers = "os.uname().machine, version, mpy, ulab, heap, os.getcwd(), fat, usb"
    answers += ", rom_bytes, rom_names"
    return Facts(*prompt.value(f"({answers})"))


def check(facts: Facts, pin_map: PinMap, files: dict[str, bytes]) -> None:
    """Refuses a board that cannot run `files`."""
    chip = CHIPS[pin_map.chip]
    if not chip.is_in(facts.machine):
        others = [name for name in board_names() if CHIPS[load_map(name).chip].is_in(facts.machine)]
        advice = (
            f"Use --board {' or '.join(others)}" if others else "The firmware has no port to it"
        )
        raise Failure(f"This is a {facts.machine}, not a {pin_map.title}. {advice}.")
    install = _PICO_IMAGE
    if pin_map.port == "stm32":
        install = f"Install the current image from {_IMAGES}/{_STM32_IMAGES[pin_map.name]}"
    if facts.version < OLDEST:
        raise Failure(f"The board's MicroPython {facts.micropython} is too old. {install}.")
    theirs, ours = (facts.mpy & 0xFF, facts.mpy >> 8 & 3), mpy_version(files)
    if theirs != ours:
        raise Failure(
            f"The board's MicroPython {facts.micropython} reads .mpy {theirs[0]}.{theirs[1]}, but "
            f"mpy-cross here writes {ours[0]}.{ours[1]}. {install}."
        )
    number = (facts.mpy >> 10 & 0xF) - 4
    if not _ARCHITECTURES.index(chip.architecture) <= number < len(_ARCHITECTURES):
        raise Failure(f"This MicroPython cannot run {chip.architecture} machine code. {install}.")
    if pin_map.port == "rp2" and facts.heap < _RP2_HEAP:
        raise Failure(
            f"This MicroPython, for the {facts.machine}, leaves {facts.heap // 1000} kB of heap, "
            f"and the firmware needs {_RP2_HEAP // 1000}. Nothing was written. {install}."
        )
    if chip.needs_card and not facts.folder.startswith("/sd"):
        raise Failure(
            f"The {pin_map.title}'s own file system is too small for the firmware, and a power "
            "cut can erase it. Put in a FAT-formatted microSD card, press RST, and flash again."
        )
    if pin_map.port == "stm32" and facts.folder == "/":
        advice = "Its flash chip may be damaged"
        if facts.version < _KNOWS_NEW_FLASH:
            advice = f"Newer Pyboard Ds have a flash chip that needs MicroPython 1.25. {install}"
        raise Failure(f"The board could not mount its file system. {advice}.")
    if facts.on_fat and facts.folder == "/flash":
        raise Failure(
            "The board keeps its files as FAT on bare flash, where a power cut can erase them all. "
            "Save those that you need, since this erases them too. Then eject the board's USB "
            "drive, change to littlefs with\n"
            f'  mpremote exec "{_FORMAT}" reset\n'
            "and flash again. If the PC offers to format the drive, decline."
        )
