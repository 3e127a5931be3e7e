"""The stored machine file. Its dictionary is large: take what you need from it, and let it go."""

from firmware.heap import Packing
from lib.errors import SETTING_REFUSED
from lib.portable import TYPE_CHECKING
from lib.refusal import Refusal
from lib.settings import record, slots

if TYPE_CHECKING:
    from collections.abc import Iterator

    from lib.hints import Settings

_SLOT = "settings"


def read_record(folder: str) -> bytes:
    stored = slots.read(folder, _SLOT)
    if stored is None:
        raise ValueError("missing or damaged")
    return stored


def read_pieces(folder: str, size: int) -> "Iterator[bytes]":
    """The record, `size` bytes at a time; nothing if there is none."""
    return slots.read_pieces(folder, _SLOT, size)


def read_settings(folder: str) -> "Settings":
    """What was validated when it was stored. Raises ValueError if it has been damaged since."""
    return record.decode(read_record(folder))


def validated(stored: bytes) -> "Settings":
    """The settings in a record. Raises ValueError, naming the key."""
    with Packing():
        settings = record.decode(stored)
        from lib.settings.validate import validate

        validate(settings)
    return settings


def require_valid(stored: bytes) -> None:
    """Raises Refusal for a record that the rules or the servo loop would not take."""
    from lib.servo.gains import check

    try:
        check(validated(stored))
    except ValueError as error:
        raise Refusal(SETTING_REFUSED, str(error)) from None
    except MemoryError:
        pass  # it is checked again when it is stored, with the old machine gone


def write_record(folder: str, stored: bytes) -> None:
    slots.write(folder, _SLOT, stored)
