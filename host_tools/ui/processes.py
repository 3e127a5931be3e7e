"""Long computations, each in a process of its own, so that the live view and the link keep pace."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

from host_tools.errors import Error, Failure

Say = Callable[[str, Any], None]
_SPAWN = multiprocessing.get_context("spawn")  # a fork would copy locks that other threads hold


class Computation:
    """Calls `function(say, *arguments)`. Iterating gives what it says, as (subject, value)."""

    def __init__(self, function: Callable[..., None], *arguments: object) -> None:
        self._receiving, sending = _SPAWN.Pipe(duplex=False)
        self._cancelled = False
        self._process = _SPAWN.Process(
            target=_run, args=(sending, function, arguments), daemon=True
        )
        self._process.start()
        sending.close()

    def __iter__(self) -> Iterator[tuple[str, Any]]:
        with self._receiving, suppress(EOFError, OSError):
            while True:
                subject, value = self._receiving.recv()
                if subject == "failure":
                    raise Failure(value)
                yield subject, value
        self._process.join()
        if self._process.exitcode and not self._cancelled:
            raise Failure("The computation failed. The terminal of `scara ui` shows why.")

    def cancel(self) -> None:
        self._cancelled = True
        self._process.kill()


def _run(pipe: Connection, function: Callable[..., None], arguments: tuple[object, ...]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the server, which ends this
    if hasattr(os, "nice"):
        os.nice(5)
    try:
        function(lambda subject, value: pipe.send((subject, value)), *arguments)
    except Error as error:
        pipe.send(("failure", error.message))
