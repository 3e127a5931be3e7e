"""Runs a firmware on the simulator's board, as a chip's `main.py` does."""

import sys

from boards.sim.board import Board
from lib.portable import ON_MICROPYTHON, TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Callable


def main(
    run: "Callable[[Board], None]", storage: str, output: str, rate_hz: str, cause: str
) -> None:
    """Frames come on standard input, and go to the file descriptor `output`."""
    board = Board(storage, open(0, "rb"), open(int(output), "wb", 0), int(rate_hz))
    board.reset_by_watchdog = cause == "watchdog"
    if not ON_MICROPYTHON:
        sys.stdout = sys.stderr  # there the frames go through standard output
    try:
        run(board)
        board.wait_at_repl()
    except SystemExit:
        if board.tick_error:
            raise board.tick_error from None
