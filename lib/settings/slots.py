"""Files that survive a power cut while they are written, on littlefs and on FAT.

Each name has two files, `name.a` and `name.b`. A write goes to the one that does not hold the
newest whole data, and a read takes the newest whole one. Nothing is renamed, truncated or
deleted: FAT does none of these atomically.

    "SCS" | version u8 | sequence u32 | length u32 | CRC-32 u32 | data | stale bytes, ignored
"""

import os
import struct
from binascii import crc32

from lib.portable import const

_MAGIC = b"SCS\x01"
_HEADER = const(16)
MAX_LENGTH = const(8192)


def _load(path: str) -> "tuple[int, bytes | None]":
    """A slot's sequence number and data; (0, None) if it is missing or damaged."""
    try:
        with open(path, "rb") as file:
            header = file.read(_HEADER)
            if len(header) == _HEADER and header[:4] == _MAGIC:
                sequence, length, crc = struct.unpack("<III", header[4:])
                if length <= MAX_LENGTH:
                    data = file.read(length)
                    if crc32(data, crc32(header[:12])) == crc:
                        return sequence, data
    except OSError:
        pass
    return 0, None


def _paths(folder: str, name: str) -> "list[str]":
    """The two slots, the newer first."""
    first, second = (folder.rstrip("/") + "/" + name + suffix for suffix in (".a", ".b"))
    return [first, second] if _load(first)[0] > _load(second)[0] else [second, first]


def exists(folder: str, name: str) -> bool:
    """Whether anything was ever stored under `name`, whole or not."""
    try:
        return any(file.startswith(name + ".") for file in os.listdir(folder))
    except OSError:
        return False


def read(folder: str, name: str) -> "bytes | None":
    """The newest whole data stored under `name`, if there is any."""
    return _load(_paths(folder, name)[0])[1]


def write(folder: str, name: str, data: bytes) -> None:
    """Stores `data`, and reads it back. Raises OSError if that fails; the old data then stays."""
    newer, older = _paths(folder, name)
    sequence, stored = _load(newer)
    if stored == data:
        return
    header = _MAGIC + struct.pack("<II", sequence + 1, len(data))
    try:
        file = open(older, "r+b")
    except OSError:
        try:
            os.mkdir(folder)
        except OSError:
            pass  # it is there already, or the next line fails with the reason
        file = open(older, "wb")
    with file:
        file.write(header + struct.pack("<I", crc32(data, crc32(header))))
        file.write(data)
    if hasattr(os, "sync") and not hasattr(os, "fsync"):
        os.sync()  # the STM32 keeps a flash sector in RAM until told
    if _load(older)[1] != data:
        raise OSError("the data did not read back")
