"""The files that make a MicroPython board a controller."""

import importlib.metadata
import json
from pathlib import Path, PurePosixPath

from firmware import slots
from host_tools.errors import BadInput
from host_tools.flash.compile import CHIPS, compile_firmware
from host_tools.pins.fit import PinError, fit
from host_tools.pins.maps import PinMap, load_map
from host_tools.pins.signals import Settings
from host_tools.runtimes.stage import PACKAGES
from lib.settings import record

MANIFEST = "scara.json"  # lists what was written, so that the next flash removes nothing else
MARK = "# Written by `scara flash`."
START_SCRIPTS = ("boot.py", "main.py")
STORAGE = "."  # each port's `Board.storage`, from the folder of main.py

_MAIN = f"""{MARK}
from boards.{{port}}.board import Board
from firmware.main import run

run(Board())
"""

_STM32_BOOT = f"""{MARK}
import pyb
import stm

# No USB drive: a PC that has it mounted corrupts the files, and its writes stall the servo loop.
pyb.usb_mode("VCP")

# Once started, the watchdog outlives a soft reset. Feed it until the firmware takes over.
key_register = stm.IWDG + stm.IWDG_KR


def feed_watchdog(timer):
    stm.mem32[key_register] = 0xAAAA


pyb.Timer(6, freq=10, callback=feed_watchdog)
"""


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


def firmware_files(board: str) -> dict[str, bytes]:
    """Every file of the firmware by its path on the board. Stored settings are not among them."""
    pin_map = board_map(board)
    files = compile_firmware(pin_map.port, CHIPS[pin_map.chip])
    if pin_map.port == "stm32":
        files["boot.py"] = _STM32_BOOT.encode()
    files["main.py"] = _MAIN.format(port=pin_map.port).encode()
    version = importlib.metadata.version("scara-controller")
    manifest = {"format": 1, "version": version, "board": board, "files": sorted(files)}
    return files | {MANIFEST: json.dumps(manifest, separators=(",", ":")).encode()}


def leftovers(manifest: str, files: dict[str, bytes]) -> list[str]:
    """The modules that the flash which wrote `manifest` left, and that `files` no longer has."""
    try:
        earlier = [PurePosixPath(name) for name in json.loads(manifest)["files"]]
    except (ValueError, KeyError, TypeError):
        return []
    return [
        str(path)
        for path in earlier
        if path.suffix == ".mpy" and path.parts[0] in PACKAGES and ".." not in path.parts
        if str(path) not in files
    ]


def build(board: str, folder: Path, settings: Settings | None = None) -> dict[str, bytes]:
    """Writes the firmware into `folder`, and `settings` as its stored settings if given."""
    stored = settings and record.encode(fitted(settings, board))
    files = firmware_files(board)
    try:
        _clear_the_way(folder, files)
        for name, contents in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(contents)
        if stored:
            slots.write(str(folder / STORAGE), "settings", stored)
    except OSError as error:
        raise BadInput(
            f"cannot write {error.filename or folder}: {error.strerror or error}. "
            "Give --out a folder that you can write to."
        ) from None
    return files


def _clear_the_way(folder: Path, files: dict[str, bytes]) -> None:
    if (folder / MANIFEST).is_file():
        for name in leftovers((folder / MANIFEST).read_text("utf-8", "replace"), files):
            (folder / name).unlink(missing_ok=True)
    for script in (folder / name for name in START_SCRIPTS if name in files):
        if script.is_file() and not script.read_bytes().startswith(MARK.encode()):
            backup = script.with_name(script.name + ".bak")
            while backup.exists():
                backup = backup.with_name(backup.name + ".bak")
            script.rename(backup)
