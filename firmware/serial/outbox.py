"""Text for the host, queued so that a host that stops reading never blocks the controller."""

from lib.portable import TYPE_CHECKING, const

if TYPE_CHECKING:
    from boards.interface import Board

OK = b"ok\r\n"

_CROWDED = const(512)
_FULL = const(2048)
_MAX_MESSAGE = const(240)


class Outbox:
    """Whatever can wait (the next line, a report) waits while this is `crowded`."""

    def __init__(self, board: "Board") -> None:
        self._write = board.write
        self.pending = b""
        self.crowded = False
        self.taken_at = 0  # when the link last took bytes, or had none to take

    def send(self, line: bytes) -> None:
        """Queues a line that has its end."""
        size = len(self.pending)
        if size < _FULL:
            self.pending += line
            self.crowded = size > _CROWDED

    def say(self, text: str) -> None:
        self.send(text.encode() + b"\r\n")

    def message(self, text: str) -> None:
        """A `[MSG:]` line. It may quote the input, so what would mislead a sender is changed."""
        plain = "".join([c if " " <= c <= "~" else "?" for c in text[:_MAX_MESSAGE]])
        plain = plain.replace("ok", "OK").replace("error", "ERROR")  # either may end a reply
        self.say("[MSG:" + plain.replace("[", "(").replace("]", ")") + "]")

    def flush(self, now: int) -> None:
        """Gives the link what it takes without waiting."""
        if self.pending:
            taken = self._write(self.pending)
            if not taken:
                return
            self.pending = self.pending[taken:]
            self.crowded = len(self.pending) > _CROWDED
        self.taken_at = now

    def clear(self) -> None:
        self.pending = b""
        self.crowded = False
