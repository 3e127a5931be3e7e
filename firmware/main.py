"""The firmware's entry point."""

from firmware.heap import Packing
from firmware.loop import MainLoop
from lib import overlay
from lib.portable import ON_MICROPYTHON, TYPE_CHECKING, micropython

if TYPE_CHECKING:
    from boards.interface import Board
    from firmware.machine.control import Control


def run(board: "Board") -> None:
    """Runs the controller on `board` until Ctrl-C, and leaves every output safe."""
    if ON_MICROPYTHON:
        micropython.kbd_intr(-1)  # the inbox decides whether a 0x03 is Ctrl-C or noise
        if hasattr(micropython, "alloc_emergency_exception_buf"):  # the unix port has its own
            micropython.alloc_emergency_exception_buf(100)
    overlay.mark_resident()
    with Packing():
        loop = MainLoop(board)
    control = loop.control
    try:
        _boot(control)
        key = loop.run()
    finally:
        try:
            control.brake()
        finally:
            board.stop()
            board.release()
    from firmware.serial.repl import hand_over

    control.save_preferences()  # with the board stopped, the flash may be written
    hand_over(control.link.outbox, key)


def _boot(control: "Control") -> None:
    overlay.mark_resident()
    with Packing():
        from firmware.machine.startup import boot

    boot(control)
    overlay.release()
