"""Type names for the firmware. Import them under `if TYPE_CHECKING:` only."""

from collections.abc import Iterator
from typing import Any, TypeAlias

# Work that takes time. The main loop advances it once a pass; it yields True if it got something
# done and wants the next pass at once, and None while it waits.
Task: TypeAlias = Iterator[Any]
