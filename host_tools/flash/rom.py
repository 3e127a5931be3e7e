"""The ROM file system that some images have. Code runs in place there, and spares the heap."""

from collections.abc import Mapping
from pathlib import PurePosixPath

from mpremote.romfs import VfsRomWriter

from lib.true_names import FOLDER

ROM = (
    "/rom"  # where it is mounted. Among the firmware's files, this name stands for its whole image.
)
ROM_FOLDER = f"{ROM}/{FOLDER}"


def belongs_in_rom(name: str) -> bool:
    path = PurePosixPath(name)
    return str(path.parent) == FOLDER and path.suffix == ".mpy"


def rom_image(files: Mapping[str, bytes]) -> bytes:
    writer = VfsRomWriter()
    writer.opendir(FOLDER)
    for name in sorted(filter(belongs_in_rom, files)):
        writer.mkfile(PurePosixPath(name).name, files[name])
    writer.closedir()
    return bytes(writer.finalise())
