"""The files that make a MicroPython board a controller."""

import importlib.metadata
import json
from pathlib import Path

from host_tools.errors import BadInput
from host_tools.flash.compile import CHIPS, compile_firmware
from host_tools.flash.drive import MANIFEST, MARK, Folder, install
from host_tools.flash.linked import linked_files
from host_tools.flash.rom import ROM, ROM_FOLDER, belongs_in_rom, rom_image
from host_tools.pins.fit import PinError, fit
from host_tools.pins.maps import PinMap, load_map
from host_tools.pins.signals import Settings
from lib.settings import record
from lib.true_names import FOLDER

_IMPORT = "    from firmware.main import Board, run"
_IMPORT_FROM_ROM = f"""    import sys

    sys.path.insert(0, "{ROM_FOLDER}")
{_IMPORT}

    sys.path.remove("{FOLDER}")  # or each piece would first be looked for on the slow flash"""
_MAIN = f"""{MARK}
# The linked firmware holds its own copy of boards.{{port}}.board.
try:
{_IMPORT}

    run(Board())
except Exception as error:
    from lib.true_names import print_traceback

    print_traceback(error)
"""

STM32_BOOT = f"""{MARK}
import pyb
import stm

# No USB drive: a PC that has it mounted corrupts the files, and its writes stall the servo loop.
pyb.usb_mode("VCP")

# A Pyboard D's 3V3 pins are dead until this is high.
if hasattr(pyb.Pin.board, "EN_3V3"):
    pyb.Pin("EN_3V3", pyb.Pin.OUT, value=1)

# Once started, the watchdog outlives a soft reset. Feed it until the firmware takes over.
key_register = (getattr(stm, "IWDG1", 0) or stm.IWDG) + stm.IWDG_KR


def feed_watchdog(timer):
    stm.mem32[key_register] = 0xAAAA


pyb.Timer(6, freq=10, callback=feed_watchdog)
""".encode()


def board_map(board: str) -> PinMap:
    try:
        return load_map(board)
    except PinError as error:
        raise BadInput(str(error)) from None


def fitted(settings: Settings, board: str) -> Settings:
    try:
        return fit(settings, board)
    except PinError as error:
        raise BadInput(f"{settings['name']} does not fit --board {board}: {error}") from None


def settings_record(settings: Settings, board: str) -> bytes:
    """The machine as `board` stores it."""
    try:
        return record.encode(fitted(settings, board))
    except ValueError as error:
        raise BadInput(f"{settings['name']}: {error}") from None


def firmware_files(board: str) -> dict[str, bytes]:
    """Every file of the firmware by its path on the board. Stored settings are not among them."""
    pin_map = board_map(board)
    chip = CHIPS[pin_map.chip]
    # The linked firmware runs alone. The single modules are for scripts and the self-test.
    modules = compile_firmware(pin_map.port, chip)
    files = {name: module for name, module in modules.items() if not name.startswith("firmware/")}
    files |= linked_files(pin_map.port, chip)
    if pin_map.port == "stm32":
        files["boot.py"] = STM32_BOOT
    if board == "weact-h743":  # its image takes an empty slot for a card, and tries it for 2.5 s
        files["SKIPSD"] = b""
    files["main.py"] = _MAIN.format(port=pin_map.port).encode()
    version = importlib.metadata.version("scara-controller")
    manifest = {"format": 1, "version": version, "board": board, "files": sorted(files)}
    return files | {MANIFEST: json.dumps(manifest, separators=(",", ":")).encode()}


def moved_to_rom(files: dict[str, bytes]) -> dict[str, bytes]:
    """The same firmware, with its linked modules in one image for the ROM file system."""
    kept = {name: data for name, data in files.items() if not belongs_in_rom(name)}
    kept["main.py"] = files["main.py"].replace(_IMPORT.encode(), _IMPORT_FROM_ROM.encode())
    return kept | {ROM: rom_image(files)}


def build(board: str, folder: Path, settings: Settings | None = None) -> dict[str, bytes]:
    """Writes the firmware into `folder`, and `settings` as its stored settings if given."""
    stored = settings_record(settings, board) if settings else None
    files = firmware_files(board)
    install(Folder(folder), files, stored)
    return files
