"""Runs the firmware in a child process, on `boards/sim`."""

import os
import struct
import subprocess
import tempfile
import threading
from collections.abc import Sequence
from pathlib import Path

from boards.sim import frames
from host_tools.errors import Failure
from host_tools.runtimes.children import deaf_to_ctrl_c
from host_tools.runtimes.interpreters import Interpreter
from host_tools.runtimes.stage import stage
from host_tools.sim.chip import SensorWires, Wire

_DOWN = struct.Struct(f"{frames.DOWN_WORDS}i")
_UP = struct.Struct(f"{frames.UP_WORDS}i")
_MAIN = """
import sys
from boards.sim.main import main
from firmware.main import run
main(run, *sys.argv[1:])
"""
_HANG_S = 60  # of the wall clock, inside one tick
_FAULT_FLAGS = {
    "stall": frames.STALL,
    "tick_stop": frames.TICK_STOP,
    "heap_full": frames.HEAP_FULL,
    "exception": frames.RAISE,
    "out_of_memory": frames.RAISE_MEMORY,
}


class FirmwareProcess:
    """A `Chip` whose main loop takes no simulated time."""

    lag_ticks = 0

    def __init__(self, interpreter: Interpreter, wire: Wire, storage: Path, rate_hz: int) -> None:
        self.description = interpreter.description
        self.period = 1 / rate_hz
        self.resets = 0  # by the watchdog, or from the REPL
        self._interpreter, self._wire, self._storage = interpreter, wire, storage
        self._staged = stage(interpreter.dialect)
        self._log = tempfile.TemporaryFile()
        self._awaited: bytes | None = None  # the frame whose answer has not come yet
        self._hung = False
        self._sensors = SensorWires()
        self._closed = threading.Event()
        self._start()
        threading.Thread(target=self._end_if_hung, daemon=True).start()

    def _start(self, cause: str = "power") -> None:
        self._flags = self._room = 0
        self._answer = b""  # of a sensor
        reading, writing = os.pipe()
        # MicroPython's `print` cannot be turned away from standard output; CPython's can, and
        # Windows passes on no other descriptor.
        own_pipe = self._interpreter.name == "unix"
        arguments = (self._storage, writing if own_pipe else 1, round(1 / self.period), cause)
        self._process = subprocess.Popen(
            [*self._interpreter.command, "-c", _MAIN, *map(str, arguments)],
            env=self._interpreter.environment(self._staged),
            cwd=self._staged,
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=self._log if own_pipe else writing,
            stderr=self._log,
            pass_fds=[writing] if own_pipe else [],
            **deaf_to_ctrl_c(),
        )
        os.close(writing)
        assert self._process.stdin is not None
        self._down, self._up = self._process.stdin, open(reading, "rb")

    def connect_sensors(self, wires: SensorWires) -> None:
        self._sensors = wires

    def tick(self, counts: Sequence[int], inputs: int) -> Sequence[int]:
        wire = self._wire
        data = bytes(wire.to_board[: self._room]) if wire.to_board else b""
        del wire.to_board[: len(data)]
        flags = self._flags | (frames.CONNECTED if wire.connected else 0)
        flags |= self._sensors.index_pulses * frames.INDEX_PULSE
        self._flags &= ~(frames.RAISE | frames.RAISE_MEMORY)
        # What the board writes after this tick arrives with the next, when room may be less.
        room = min(wire.room() - frames.SERIAL_BYTES, frames.SERIAL_BYTES)
        answer, self._answer = self._answer, b""
        frame = _DOWN.pack(*counts, inputs, flags, room, len(data), len(answer)) + data + answer
        self._awaited = frame
        try:
            self._down.write(frame)
            words = _UP.unpack(self._up.read(_UP.size))
        except (OSError, struct.error):
            raise self._crash() from None
        self._awaited = None
        if words[frames.UP_LENGTH]:
            wire.from_board += self._up.read(words[frames.UP_LENGTH])
        if words[frames.UP_QUESTION]:
            joint, address, mode, count, *sent = self._up.read(words[frames.UP_QUESTION])
            if sensor := self._sensors.absolute.get(joint):
                self._answer = sensor.transfer(address, mode, bytes(sent), count)
        self._room = words[frames.UP_ROOM]
        if words[frames.UP_RATE]:
            self.period = 1 / words[frames.UP_RATE]
        else:
            self.resets += 1
            self._stop()
            self._start("watchdog" if words[frames.UP_BY_WATCHDOG] else "repl")
        return words

    def figures(self) -> dict[str, float]:
        return {}

    def inject(self, kind: str, value: bool) -> None:
        flag = _FAULT_FLAGS[kind]
        self._flags = self._flags | flag if value else self._flags & ~flag

    def printed(self) -> str:
        """Whatever the firmware has printed beside its serial link, such as a traceback."""
        self._log.seek(0)
        return self._log.read().decode(errors="replace")

    def restart(self) -> None:
        self._stop()
        self._start()

    def close(self) -> None:
        self._closed.set()
        self._stop()
        self._log.close()

    def _stop(self) -> None:
        self._process.kill()
        self._process.wait()
        self._down.close()
        self._up.close()

    def _crash(self) -> Failure:
        if self._hung:
            return Failure(f"the simulated firmware did not call board.idle() for {_HANG_S} s")
        status = self._process.wait()
        return Failure(
            f"the simulated firmware ended with status {status} on {self.description}:\n"
            + self.printed()[-4000:].strip()
        )

    def _end_if_hung(self) -> None:
        """A timeout on every read would cost a system call a tick."""
        seen, seconds = None, 0
        while not self._closed.wait(1):
            seconds = seconds + 1 if seen is not None and self._awaited is seen else 0
            seen = self._awaited
            if seconds >= _HANG_S:
                self._hung = True
                self._process.kill()
