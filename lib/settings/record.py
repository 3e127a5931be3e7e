"""Settings as a board stores them and as they cross the link: two lines of ASCII.

    SCARA <version> <CRC-32 of the second line, 8 hex digits>
    <the settings as JSON, without [sim] and the keys that have their default>

Neither line's end is part of the checksum, and the second line has none. A board handles a record
as a list of pieces, since a used heap may have no gap for the whole.
"""

import json
from binascii import crc32

from lib.portable import TYPE_CHECKING
from lib.settings.keys import fill_defaults, without_defaults

if TYPE_CHECKING:
    from collections.abc import Iterable
    from typing import Any

    from lib.hints import Settings

VERSION = 1
MAX_BYTES = 8192
_HEADER_BYTES = 24  # at most
_SECTION_END = b'},"'  # or that of a table within a section


def encode(settings: "Settings") -> bytes:
    """The record of `settings`. Raises ValueError if a board could not take it."""
    return b"".join(encode_pieces(settings))


def encode_pieces(settings: "Settings") -> "list[bytes]":
    """As `encode`, with a piece for each section."""
    stored = without_defaults(settings)
    stored.pop("sim", None)
    pieces: list[bytes] = []
    for name, section in stored.items():
        member = json.dumps({name: section}, separators=(",", ":"))[1:-1]
        pieces.append((b"," if pieces else b"") + member.encode())
    pieces = [b"{"] + pieces + [b"}"]
    pieces.insert(0, f"SCARA {VERSION} {checksum(pieces):08x}\n".encode())
    if (length := sum(map(len, pieces))) > MAX_BYTES:
        raise ValueError(f"the settings take {length} bytes, over {MAX_BYTES}")
    return pieces


def checksum(pieces: "Iterable[bytes]") -> int:
    crc = 0
    for piece in pieces:
        crc = crc32(piece, crc)
    return crc


def decode(record: bytes) -> "Settings":
    """The settings in `record`, not yet validated. Raises ValueError if it is damaged."""
    return decode_pieces([record])


def decode_pieces(pieces: "Iterable[bytes]") -> "Settings":
    """As `decode`. The pieces may be cut anywhere."""
    pieces, text = iter(pieces), b""
    for piece in pieces:
        text += piece
        if len(text) >= _HEADER_BYTES:
            break
    header_end = text.find(b"\n", 0, _HEADER_BYTES)
    header = text[: max(header_end, 0)].split(b" ")
    if len(header) != 3 or header[0] != b"SCARA":
        raise ValueError("not a settings record")
    if header[1] != str(VERSION).encode():
        raise ValueError("the settings record is of another version: update the firmware")
    text = text[header_end + 1 :]
    crc = crc32(text)
    settings: Settings = {}
    seen: list[dict[Any, Any]] = [{} for _ in range(7)]  # one table would need a gap of 2 kB
    for piece in pieces:
        crc = crc32(piece, crc)
        text = _take_sections(text + piece, len(text), settings, seen)
    if header[2] != f"{crc:08x}".encode():
        raise ValueError("the settings record fails its checksum")
    rest = json.loads(text)
    if not isinstance(rest, dict):
        raise ValueError("not a settings record")
    settings.update(_share(rest, seen))
    fill_defaults(settings)
    return settings


def _take_sections(text: bytes, searched: int, settings: "Settings", seen: "Any") -> bytes:
    """Moves the whole sections at the head of the JSON `text` into `settings`. Gives the rest."""
    end = text.rfind(_SECTION_END, max(searched - 2, 0))
    if end < 0 or text[:1] != b"{":
        return text
    try:
        # MicroPython 1.24 takes JSON that lacks its last brace. The 0 then ends up inside.
        sections, _ = json.loads(b"[" + text[: end + 1] + b"},0]")
    except ValueError:
        return text  # that was the end of an inner table, or the record is damaged
    settings.update(_share(sections, seen))
    return b"{" + text[end + 2 :]


def _share(value: "Any", seen: "list[dict[Any, Any]]") -> "Any":
    """`value` with one object for equal floats and strings, each of which costs a heap block."""
    if isinstance(value, dict):
        return {_share(key, seen): _share(item, seen) for key, item in value.items()}
    if isinstance(value, list):
        for index, item in enumerate(value):
            value[index] = _share(item, seen)
    elif isinstance(value, (float, str)):
        return seen[hash(value) % len(seen)].setdefault(value, value)
    return value
