"""The firmware's entry point."""

from firmware.controller import Controller
from lib import overlay
from lib.portable import ON_MICROPYTHON, TYPE_CHECKING, micropython

if TYPE_CHECKING:
    from boards.interface import Board


def run(board: "Board") -> None:
    """Runs the controller on `board` until Ctrl-C, and leaves every output safe."""
    if ON_MICROPYTHON:
        micropython.kbd_intr(-1)  # the inbox decides whether a 0x03 is Ctrl-C or noise
        micropython.alloc_emergency_exception_buf(100)
    controller = Controller(board)
    try:
        overlay.call("firmware.startup", "boot", controller)
        while not controller.leaving:
            try:
                controller.step()
            except Exception as error:
                controller.crash(error)
    finally:
        try:
            controller.brake()
        finally:
            board.stop()
            board.release()
    overlay.call("firmware.leaving", "hand_over", controller)
