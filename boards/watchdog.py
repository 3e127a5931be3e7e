"""How long the main loop may stall before a board resets itself."""

from lib.portable import const

WATCHDOG_MS = const(3000)  # outlasts a write to the flash
