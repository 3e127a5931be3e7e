"""The person at the terminal: shown progress and messages, asked at pauses, heard at Ctrl-C."""

import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from prompt_toolkit.input import create_input
from prompt_toolkit.keys import Keys
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

from host_tools.errors import Failure
from host_tools.link.controller import Controller
from host_tools.link.stream import RESUME

LOG_PERIOD_S = 10.0  # between progress lines where there is no screen to redraw
DOOR_WAIT_S = 10.0  # without a terminal


def clock(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours}:{minutes:02}:{rest:02}" if hours else f"{minutes}:{rest:02}"


class Operator:
    """Writes to standard error only."""

    def __init__(self) -> None:
        self.present = all(stream and stream.isatty() for stream in (sys.stdin, sys.stderr))
        self._interrupted = False
        self._keys = create_input() if self.present else None
        self._console = Console(stderr=True, markup=False, emoji=False, highlight=False)
        self._bar = Progress(
            BarColumn(),
            TaskProgressColumn(),
            TextColumn("{task.description}", markup=False),
            console=self._console,
            transient=True,
            refresh_per_second=5,
            disable=not self._console.is_terminal,
        )
        self._task = self._bar.add_task("", total=1.0, visible=False)
        self._logged = time.monotonic()

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Shows the bar, and keeps Ctrl-C for `mind_interrupt`, so that it cuts no line in half."""

        def note(*_: object) -> None:
            self._interrupted = True

        stopping = (signal.SIGINT, signal.SIGTERM)
        before = [signal.signal(number, note) for number in stopping]
        try:
            with self._bar:
                yield
        finally:
            for number, handler in zip(stopping, before):
                signal.signal(number, handler)

    def mind_interrupt(self) -> None:
        """Raises Failure, once, after Ctrl-C."""
        if self._interrupted:
            self._interrupted = False
            raise Failure("Stopped at your request.")

    def tell(self, text: str) -> None:
        printable = "".join(letter if letter.isprintable() else "?" for letter in text)
        self._console.print(printable, soft_wrap=True)

    def progress(self, seconds: float, expected: float, place: str) -> None:
        share = min(seconds / expected, 0.99) if expected else 0.0
        text = f"{clock(seconds)} of {clock(expected)}, {place}"
        self._bar.update(self._task, completed=share, description=text, visible=True)
        if not self._console.is_terminal and time.monotonic() > self._logged + LOG_PERIOD_S:
            self._logged = time.monotonic()
            self.tell(f"{share:4.0%} {text}")

    def mind_door(self, open_s: float) -> None:
        if not self.present and open_s > DOOR_WAIT_S:
            raise Failure("The door stayed open.")

    def attend_pause(self, controller: Controller, line: int) -> None:
        if self.present:
            self.wait_for_enter(
                f"Paused at line {line}. Press Enter to go on, or Ctrl-C to stop.",
                # A board must hear from us, or it switches the tool off. Simulated time can stand.
                (lambda: time.sleep(0.05)) if controller.simulator else controller.pump,
            )
        elif not controller.simulated:
            raise Failure("The job was paused, and there is no terminal to resume it from.")
        controller.port.write(RESUME)

    def wait_for_enter(self, prompt: str, meanwhile: Callable[[], object]) -> None:
        self._pressed_enter()  # one from before the prompt must not answer it
        self._bar.stop()  # the key's echo would leave a copy of it behind
        self.tell(prompt)
        while not self._pressed_enter():
            self.mind_interrupt()
            meanwhile()
        self._bar.start()

    def _pressed_enter(self) -> bool:
        """Whether Enter was pressed since the last call."""
        presses = self._keys.read_keys() if self._keys else []
        return any(press.key in (Keys.ControlJ, Keys.ControlM) for press in presses)
