"""Moves a settings record to and from a board, in checked pieces."""

from __future__ import annotations

from binascii import crc32
from collections.abc import Callable
from typing import TYPE_CHECKING

from host_tools.errors import BadInput, Failure
from host_tools.link.replies import Refused
from host_tools.link.stream import Stream
from lib.settings import record

if TYPE_CHECKING:
    from lib.hints import Settings

PIECE_BYTES = 96
ATTEMPTS = 3
DAMAGED = (1, 3, 41)  # the errors that line noise causes


def pull(stream: Stream) -> Settings:
    for _ in range(ATTEMPTS):
        replies = stream.command("$PULL")
        try:
            pieces = (reply.split(",")[1] for reply in replies if reply.startswith("[DATA:"))
            data = bytes.fromhex("".join(pieces))
        except (ValueError, IndexError):
            continue
        if f"[SIZE:{len(data)},{crc32(data):08x}]" in replies:
            try:
                return record.decode(data)
            except ValueError as error:
                raise Failure(f"The board's settings cannot be read: {error}.") from error
    raise Failure("The settings were damaged on the way from the board. Check the cable.")


def push(stream: Stream, settings: Settings) -> None:
    try:
        data = record.encode(settings)
    except ValueError as error:
        raise BadInput(str(error)) from error
    stream.command(f"$PUSH={len(data)},{crc32(data):08x}")
    for offset in range(0, len(data), PIECE_BYTES):
        piece = data[offset : offset + PIECE_BYTES]
        _insist(stream.command, f"$DATA={offset},{piece.hex()},{crc32(piece):08x}")
    # The board answers no poll while it validates and erases flash.
    usual, stream.silence_s = stream.silence_s, 30.0
    try:
        stream.command("$STORE")
    finally:
        stream.silence_s = usual


def _insist(command: Callable[[str], object], text: str) -> None:
    for attempts_left in reversed(range(ATTEMPTS)):
        try:
            command(text)
            return
        except Refused as refusal:
            if refusal.code not in DAMAGED or not attempts_left:
                raise
