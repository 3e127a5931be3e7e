"""What the interpreter starts from: the machine file's offsets and codes, and stored offsets.

Loaded on use. A record is a version byte, a byte with a bit for each frame that it sets, five
little-endian int32 for each of the eight frames, and the CRC-32 of all that. Frames that were
never changed keep following the machine file.
"""

import struct
from binascii import crc32

from lib.gcode.block import Block
from lib.points import millionths
from lib.portable import TYPE_CHECKING, const

if TYPE_CHECKING:
    from typing import Any

    from lib.gcode.state import State
    from lib.hints import Point, Settings

_VERSION = const(1)
_LAYOUT = "<BB40i"
_SIZE = const(162)


def defaults(settings: "Settings") -> "tuple[Point, ...]":
    """G54 and the park position from the machine file; G55 to G59 at the shoulder axis."""
    work = tuple(millionths(settings["gcode"]["work_offset"])) + (0,)
    park = tuple(millionths(settings["homing"]["park"])) + (0,)
    return (work,) + ((0, 0, 0, 0, 0),) * 5 + (park, park)


def pack(state: "State") -> bytes:
    changed = 0
    values: list[int] = []
    for index, default in enumerate(defaults(state.settings)):
        changed |= (state.frames[index] != default) << index
        values += state.frames[index]
    body = struct.pack(_LAYOUT, _VERSION, changed, *values)
    return body + struct.pack("<I", crc32(body))


def unpack(settings: "Settings", record: bytes) -> "tuple[Point, ...] | None":
    """The frames, or None if the record is damaged or of an unknown version."""
    body = record[:_SIZE]
    if record[_SIZE:] != struct.pack("<I", crc32(body)) or body[0] != _VERSION:
        return None
    values = struct.unpack(_LAYOUT, body)
    return tuple(
        values[2 + 5 * index : 7 + 5 * index] if values[1] >> index & 1 else default
        for index, default in enumerate(defaults(settings))
    )


def mapped_codes(settings: "Settings") -> "dict[int, Any]":
    """`[mcodes]`, scanned: for each code, the codes and the words that replace it."""
    block = Block()
    mapped = {}
    for name, replacement in settings["mcodes"].items():
        block.read(name.encode())
        code = block.codes()[0]
        block.read(b"" if replacement.lower() == "ignore" else replacement.encode())
        words = [
            (letter, block.words[2 * letter], block.words[2 * letter + 1])
            for letter in range(26)
            if block.left >> letter & 1
        ]
        mapped[code] = (block.codes(), words)
    return mapped
