"""The conversation with one host: whether it is there, and the one reply that each line is owed."""

from firmware.serial.inbox import Inbox
from firmware.serial.outbox import OK, Outbox
from lib.portable import TYPE_CHECKING, const
from lib.servo.io import CLOCK_MASK

if TYPE_CHECKING:
    from typing import Any

    from boards.interface import Board

HOST_CAME = const(1)
HOST_LEFT = const(2)

_OPENING_MS = const(100)  # a host empties its input as it opens the port, greeting and all
_ORPHAN_MS = const(250)


class Link:
    def __init__(self, board: "Board") -> None:
        self._connected = board.connected
        self._absent_at = board.millis()
        self._reply_owed = False
        self.inbox = Inbox(board)
        self.outbox = Outbox(board)
        self.online = False  # a host has the port open, and has been greeted
        self.deferred = b""  # real-time bytes that were read in the middle of other work
        self.end_session()

    def end_session(self) -> None:
        """Forgets what one host has set up."""
        self.set_strict(False)
        self.checksummed = False  # the last G-code line that was taken had a checksum
        self.upload: Any = None  # settings on their way in

    def set_strict(self, strict: bool) -> None:
        self.strict = strict
        self.skipping = False  # strict, and a line has been refused

    def set_checksummed(self, checksummed: bool) -> None:
        self.checksummed = checksummed

    def set_upload(self, upload: "Any") -> None:
        self.upload = upload

    def look_for_host(self, now: int, heard: bool) -> int:
        """HOST_CAME once one has been `heard` or has had time to open the port; HOST_LEFT; or 0."""
        if not self._connected():
            self._absent_at = now
            self.outbox.clear()
            if self.online:
                self.online = self._reply_owed = False
                self.inbox.drain()
                return HOST_LEFT
            if (now - self.inbox.heard_at) & CLOCK_MASK > _ORPHAN_MS:
                self.inbox.clear()  # from a host that came and went between two looks
        elif not self.online and (heard or (now - self._absent_at) & CLOCK_MASK >= _OPENING_MS):
            self.online = True
            self.outbox.clear()
            return HOST_CAME
        return 0

    def defer(self, now: int) -> "bytes | bytearray":
        """Reads on, and gives the new real-time bytes. They wait in `deferred` to be obeyed."""
        count = self.inbox.receive(now, False)
        if count <= 0:
            return b""
        commands = self.inbox.commands[:count]
        self.deferred += commands
        return commands

    def take_deferred(self) -> bytes:
        commands, self.deferred = self.deferred, b""
        return commands

    def owe_reply(self, owed: bool) -> None:
        self._reply_owed = owed

    def accept(self) -> None:
        """Answers the current line, unless it has had its answer."""
        if self._reply_owed:
            self._reply_owed = False
            self.outbox.send(OK)

    def refuse(self, code: int, message: str = "") -> None:
        if self._reply_owed:
            self._reply_owed = False
            self.skipping = self.strict
            if message:
                self.outbox.message(message)
            self.outbox.say(f"error:{code}")
