"""What a restart keeps beside the settings: work offsets, `$N`, `$I`, `$10` and `$13`."""

import json

from lib.portable import TYPE_CHECKING, const

if TYPE_CHECKING:
    from typing import Any

_PREFERENCES_FORMAT = const(1)
_SLOT = "offsets"


def defaults() -> "dict[str, Any]":
    return {
        "format": _PREFERENCES_FORMAT,
        "offsets": "",  # `Interpreter.stored_offsets`, in hexadecimal
        "lines": ["", ""],  # $N0, $N1
        "info": "",  # $I
        "report": 3,  # $10
        "inches": 0,  # $13
    }


class Preferences:
    """A change holds at once, and is `unsaved` until the flash may be written."""

    def __init__(self, folder: str) -> None:
        self._folder = folder
        self._damaged = False
        self.values = defaults()
        self.unsaved = False

    def load(self) -> None:
        from lib.settings import slots

        record = slots.read(self._folder, _SLOT)
        stored = json.loads(record) if record else {}
        if stored.get("format") == _PREFERENCES_FORMAT:
            self.values.update(stored)
        else:
            self._damaged = slots.exists(self._folder, _SLOT)

    def change(self, key: str, value: object) -> None:
        self.values[key] = value
        self.unsaved = True

    def save(self) -> None:
        """Raises OSError once; the next change tries again."""
        from lib.settings import slots

        self.unsaved = False
        slots.write(self._folder, _SLOT, json.dumps(self.values).encode())

    def mark_damaged(self) -> None:
        self._damaged = True

    def take_damage(self) -> bool:
        """Whether something stored was found damaged since the last call."""
        damaged, self._damaged = self._damaged, False
        return damaged
