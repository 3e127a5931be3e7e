"""The simulator's stm32 runtime: the files of `scara flash` on a board in Renode."""

from pathlib import Path

from host_tools.emulator.chip import Chip
from host_tools.emulator.runtime import EmulatedBoard
from host_tools.emulator.stm32_chip import Stm32Chip
from host_tools.emulator.stm32_image import load_image
from host_tools.errors import BadInput
from host_tools.flash import bundle
from host_tools.flash.drive import Folder, install
from host_tools.flash.rom import ROM
from host_tools.pins.signals import Settings


def on_board(settings: Settings, image: Path | None) -> Settings:
    """The settings as `scara flash` stores them, for the board that they or the image name."""
    return bundle.fitted(settings, load_image(image, settings.get("board", {}).get("name")).board)


class EmulatedStm32(EmulatedBoard):
    def _power_up(self, board: str, folder: Path, path: Path | None) -> Chip:
        image = load_image(path, board)
        self.description = f"{image.micropython} on a {image.layout.title} in Renode"
        files = bundle.firmware_files(board)
        if image.has_rom:
            files = bundle.moved_to_rom(files)
        rom = files.pop(ROM, b"")
        install(Folder(folder), files)
        self._firmware = set(files)
        return Stm32Chip(image, folder, rom, self._harness.wiring())

    def inject(self, kind: str, value: bool) -> None:
        if kind not in ("stall", "tick_stop"):
            raise BadInput(f"The stm32 runtime cannot cause the fault {kind}: use another runtime.")
        super().inject(kind, value)
