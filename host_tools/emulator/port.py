"""An emulated board on a pseudo-terminal, for tools that expect a real one, such as mpremote."""

import contextlib
import os
import select
import threading
import time
import tty
from collections.abc import Iterator

from host_tools.emulator.chip import Chip

_SLICE_S = 0.002
_NAP_S = 0.001


@contextlib.contextmanager
def serve_chip(chip: Chip) -> Iterator[str]:
    """Runs `chip` in a thread meanwhile, never faster than real time. Leave it alone till then."""
    master, slave = os.openpty()
    tty.setraw(slave)
    os.set_blocking(master, False)
    done = threading.Event()
    failures: list[Exception] = []

    def relay() -> None:
        try:
            while not done.is_set():
                _relay_slice(chip, master)
        except Exception as failure:
            failures.append(failure)

    thread = threading.Thread(target=relay, daemon=True)
    thread.start()
    try:
        yield os.ttyname(slave)
    finally:
        done.set()
        thread.join()
        os.close(master)
        os.close(slave)
        if failures:
            raise failures[0]


def _relay_slice(chip: Chip, master: int) -> None:
    due = time.monotonic() + _SLICE_S
    with contextlib.suppress(BlockingIOError):
        chip.send(os.read(master, 4096))
    chip.run(_SLICE_S)
    if chip.received:
        with contextlib.suppress(BlockingIOError):
            del chip.received[: os.write(master, chip.received)]
    elif (spare := due - time.monotonic()) > _NAP_S:
        select.select([master], [], [], spare)
