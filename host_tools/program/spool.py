"""Lines kept in a temporary file, so that a long program takes no memory."""

import tempfile
import weakref
from collections.abc import Iterator
from typing import NamedTuple

_CHUNK = 1 << 13


class ProgramLine(NamedTuple):
    number: int  # of the file's line that it comes from, or that it was put before
    text: str  # ASCII, as the controller gets it, but for an N word and a checksum
    label: str = ""  # the file's own N word


class Spool:
    """Write all lines first; then read them any number of times, also side by side."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()
        self.close = weakref.finalize(self, self._file.close)
        self.count = 0

    def __getstate__(self) -> tuple[int, bytes]:
        """So that one process can check a program for another."""
        self._file.seek(0)
        return self.count, self._file.read()

    def __setstate__(self, state: tuple[int, bytes]) -> None:
        Spool.__init__(self)
        self.count = state[0]
        self._file.write(state[1])

    def add(self, line: ProgramLine) -> None:
        self._file.write(f"{line.number}\t{line.label}\t{line.text}\n".encode())
        self.count += 1

    def __iter__(self) -> Iterator[ProgramLine]:
        offset = 0
        while True:
            self._file.seek(offset)
            rows = self._file.readlines(_CHUNK)
            if not rows:
                return
            offset = self._file.tell()
            for row in rows:
                number, label, text = row[:-1].decode().split("\t", 2)
                yield ProgramLine(int(number), text, label)
