"""Settings as a board stores them and as they cross the link: two lines of ASCII.

    SCARA <version> <CRC-32 of the second line, 8 hex digits>
    <the settings as JSON, without [sim] and the keys that have their default>

Neither line's end is part of the checksum, and the second line has none.
"""

import json
from binascii import crc32

from lib.portable import ON_MICROPYTHON, TYPE_CHECKING
from lib.settings.keys import fill_defaults, without_defaults

if TYPE_CHECKING:
    from typing import Any

    from lib.hints import Settings

VERSION = 1
MAX_BYTES = 8192


def encode(settings: "Settings") -> bytes:
    """The record of `settings`. Raises ValueError if a board could not take it."""
    stored = without_defaults(settings)
    stored.pop("sim", None)
    body = json.dumps(stored, separators=(",", ":")).encode()
    record = f"SCARA {VERSION} {crc32(body):08x}\n".encode() + body
    if len(record) > MAX_BYTES:
        raise ValueError(f"the settings take {len(record)} bytes, over {MAX_BYTES}")
    return record


def decode(record: bytes) -> "Settings":
    """The settings in `record`, not yet validated. Raises ValueError if it is damaged."""
    header_end = record.find(b"\n", 0, 24)
    header = record[: max(header_end, 0)].split(b" ")
    if len(header) != 3 or header[0] != b"SCARA":
        raise ValueError("not a settings record")
    if header[1] != str(VERSION).encode():
        raise ValueError("the settings record is of another version: update the firmware")
    body: Any = (memoryview(record) if ON_MICROPYTHON else record)[header_end + 1 :]  # no copy
    if header[2] != f"{crc32(body):08x}".encode():
        raise ValueError("the settings record fails its checksum")
    settings = json.loads(body)
    if not isinstance(settings, dict):
        raise ValueError("not a settings record")
    fill_defaults(settings)
    shared: Settings = _share(settings, {})
    return shared


def _share(value: "Any", seen: "dict[Any, Any]") -> "Any":
    """`value` with one object for equal floats and strings, each of which costs a heap block."""
    if isinstance(value, dict):
        return {_share(key, seen): _share(item, seen) for key, item in value.items()}
    if isinstance(value, list):
        for index, item in enumerate(value):
            value[index] = _share(item, seen)
    elif isinstance(value, (float, str)):
        return seen.setdefault(value, value)
    return value
