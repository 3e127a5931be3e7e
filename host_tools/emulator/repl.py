"""Runs MicroPython code on the emulated chip through its raw REPL."""

from collections.abc import Callable

from host_tools.emulator.chip import Chip
from host_tools.errors import Failure

_END = b"\x04"


def enter(chip: Chip) -> None:
    """Interrupts whatever runs and opens the raw REPL. Imported modules stay as they are."""
    chip.send(b"\r\x03")
    chip.read_until(b">>> ")
    chip.send(b"\x01")
    chip.read_until(b"raw REPL; CTRL-B to exit\r\n>")


def begin(chip: Chip, source: str) -> None:
    """Starts `source` and returns once it runs."""
    chip.send(source.encode() + _END)
    chip.read_until(b"OK", step=0.001)


def finish(chip: Chip, seconds: float = 60.0, echo: Callable[[str], None] | None = None) -> str:
    """Waits for the code to end and returns what it printed; `echo` gets each line as it comes."""
    deadline = chip.seconds + seconds
    printed = b""
    while echo and _END not in chip.received and chip.seconds < deadline:
        chip.run(0.005)
        while b"\n" in chip.received.partition(_END)[0]:
            line = chip.read_until(b"\n")
            printed += line
            echo(_text(line))
    rest = chip.read_until(_END, deadline - chip.seconds)[:-1]
    if echo:
        echo(_text(rest))
    if error := chip.read_until(_END + b">")[:-2]:
        raise Failure(f"on the emulated chip:\n{_text(error)}")
    return _text(printed + rest)


def execute(chip: Chip, source: str, seconds: float = 60.0) -> str:
    """Runs `source` and returns what it printed. An exception there is a Failure here."""
    begin(chip, source)
    return finish(chip, seconds)


def _text(data: bytes) -> str:
    return data.decode(errors="replace").replace("\r\n", "\n")
