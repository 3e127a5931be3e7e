"""Starts the firmware on the simulator's board: main.py STORAGE OUTPUT_DESCRIPTOR RATE_HZ"""

import sys

from boards.sim.board import Board
from lib.portable import ON_MICROPYTHON


def main(storage: str, output: str, rate_hz: str) -> None:
    board = Board(storage, open(0, "rb"), open(int(output), "wb", 0), int(rate_hz))
    if not ON_MICROPYTHON:
        sys.stdout = sys.stderr  # there the frames go through standard output
    from firmware.main import run

    try:
        run(board)
        board.wait_at_repl()
    except SystemExit:
        if board.tick_error:
            raise board.tick_error from None


if __name__ == "__main__":
    main(*sys.argv[1:])
