"""Files that survive a power cut while they are written, on littlefs and on FAT.

Each name has two files, `name.a` and `name.b`. A write goes to the one that does not hold the
newest whole data, and a read takes the newest whole one. Nothing is renamed, truncated or
deleted: FAT does none of these atomically.

    "SCS" | version u8 | sequence u32 | length u32 | CRC-32 u32 | data | stale bytes, ignored
"""

import os
import struct
from binascii import crc32

from lib.portable import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import BinaryIO

_MAGIC = b"SCS\x01"
_HEADER = const(16)
PIECE_BYTES = const(256)  # a used heap still has gaps of this size
MAX_LENGTH = const(8192)


def _inspect(path: str) -> "tuple[int, int]":
    """A slot's sequence number and length; zeros if it is missing or damaged."""
    try:
        with open(path, "rb") as file:
            header = file.read(_HEADER)
        if len(header) == _HEADER and header[:4] == _MAGIC:
            sequence, length, stated = struct.unpack("<III", header[4:])
            crc = crc32(header[:12])
            for piece in _pieces(path, min(length, MAX_LENGTH), PIECE_BYTES):
                crc = crc32(piece, crc)
            if crc == stated:
                return sequence, length
    except OSError:
        pass
    return 0, 0


def _pieces(path: str, length: int, size: int) -> "Iterator[bytes]":
    with open(path, "rb") as file:
        file.seek(_HEADER)
        for at in range(0, length, size):
            yield file.read(min(size, length - at))


def _slots(folder: str, name: str) -> "list[tuple[int, int, str]]":
    """Sequence number, length and path of the two slots, the older first."""
    paths = [folder.rstrip("/") + "/" + name + suffix for suffix in (".a", ".b")]
    return sorted([_inspect(path) + (path,) for path in paths])


def exists(folder: str, name: str) -> bool:
    """Whether anything was ever stored under `name`, whole or not."""
    try:
        return any(file.startswith(name + ".") for file in os.listdir(folder))
    except OSError:
        return False


def read_pieces(folder: str, name: str, size: int) -> "Iterator[bytes]":
    """As `read`, `size` bytes at a time, which needs no large gap in a board's heap."""
    sequence, length, path = _slots(folder, name)[1]
    if sequence:
        yield from _pieces(path, length, size)


def read(folder: str, name: str) -> "bytes | None":
    """The newest whole data stored under `name`, if there is any."""
    pieces = list(read_pieces(folder, name, MAX_LENGTH))
    return pieces[0] if pieces else None


def _holds(path: str, length: int, pieces: "list[bytes]") -> bool:
    if length != sum(map(len, pieces)):
        return False
    with open(path, "rb") as file:
        file.seek(_HEADER)
        return all([file.read(len(piece)) == piece for piece in pieces])


def write(folder: str, name: str, data: bytes) -> None:
    """Stores `data`, and reads it back. Raises OSError if that fails; the old data then stays."""
    write_pieces(folder, name, [data])


def write_pieces(folder: str, name: str, pieces: "list[bytes]") -> None:
    """As `write`, for data that is not in one piece."""
    (_, _, older), (sequence, length, newer) = _slots(folder, name)
    if sequence and _holds(newer, length, pieces):
        return
    length = sum(map(len, pieces))
    header = _MAGIC + struct.pack("<II", sequence + 1, length)
    crc = crc32(header)
    for piece in pieces:
        crc = crc32(piece, crc)
    try:
        file: BinaryIO = open(older, "r+b")
    except OSError:
        try:
            os.mkdir(folder)
        except OSError:
            pass  # it is there already, or the next line fails with the reason
        file = open(older, "wb")
    with file:
        file.write(header + struct.pack("<I", crc))
        for piece in pieces:
            file.write(piece)
    if hasattr(os, "sync") and not hasattr(os, "fsync"):
        os.sync()  # the STM32 keeps a flash sector in RAM until told
    if _inspect(older) != (sequence + 1, length):
        raise OSError("the data did not read back")
