"""The firmware's entry point."""

from firmware.heap import Packing
from firmware.states import Alarm
from lib import overlay
from lib.portable import ON_MICROPYTHON, TYPE_CHECKING, micropython
from lib.refusal import Refusal

if TYPE_CHECKING:
    from boards.interface import Board
    from firmware.controller import Controller


def run(board: "Board") -> None:
    """Runs the controller on `board` until Ctrl-C, and leaves every output safe."""
    if ON_MICROPYTHON:
        micropython.kbd_intr(-1)  # the inbox decides whether a 0x03 is Ctrl-C or noise
        if hasattr(micropython, "alloc_emergency_exception_buf"):  # the unix port has its own
            micropython.alloc_emergency_exception_buf(100)
    with Packing():
        from firmware.controller import Controller

        controller = Controller(board)
    try:
        overlay.call("firmware.startup", "boot", controller)
        _serve(controller)
    finally:
        try:
            controller.brake()
        finally:
            board.stop()
            board.release()
    overlay.call("firmware.leaving", "hand_over", controller)


def _serve(controller: "Controller") -> None:
    """Allocates nothing itself, so it outlasts a full heap."""
    failure = None
    while not controller.leaving:
        try:
            if failure:
                controller.board.idle()
                controller.crash(failure)
                failure = None
            try:
                controller.step()
            except Refusal as refusal:
                controller.task = None
                controller.refuse(refusal.code, refusal.message)
            except Alarm as alarm:
                controller.stop(*alarm.args)
        except Exception as error:
            failure = failure or error
            controller.halt()
