"""The firmware and the arm in lockstep. Simulated time passes only when it is told to.

with simulate(settings) as sim:
    Driver(sim).command("$H")
    print(sim.arm.tool_pose())
"""

import contextlib
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from host_tools.errors import BadInput
from host_tools.runtimes import interpreters
from host_tools.runtimes.choice import RUNTIMES as RUNTIMES, runtime_for
from host_tools.sim.arm import Arm
from host_tools.sim.cable import Cable
from host_tools.sim.chip import Chip, ReadsSensors
from host_tools.sim.faults import Faults
from host_tools.sim.options import Fault
from host_tools.sim.ports import open_port
from host_tools.sim.process import FirmwareProcess
from lib.joints import JOINT_NAMES, UNITS
from lib.servo.io import FULL_DUTY, IO_COMMAND, IO_LEAD, IO_LINE, IO_PAYLOAD, IO_SPINDLE, IO_WORDS
from lib.settings import record, slots

if TYPE_CHECKING:
    from lib.hints import Joints, Settings

TraceSink = Callable[[NDArray[np.float64]], object]
_TRACE_BLOCK_ROWS = 4000
_SERVING_SLICE_S = 0.004
_NO_HOST_SLICE_S = 0.02  # long enough for the firmware to notice, however soon the next host comes
_LONGEST_CATCH_UP_S = 0.1  # time lost to a busy PC is not made up beyond this


class Simulator:
    """Made by `simulate`."""

    def __init__(self, settings: "Settings", chip: Chip, cable: Cable, storage: Path) -> None:
        self.chip, self.cable, self.storage = chip, cable, storage
        self.arm = Arm(settings, chip.lag_ticks)
        if isinstance(chip, ReadsSensors):
            chip.connect_sensors(self.arm.sensor_wires)
        self.port = cable.port.name
        self.runtime = chip.description
        self.outputs: Sequence[int] = (0,) * IO_WORDS  # of the last tick; see lib/servo/io.py
        self.on_tick: Callable[[], object] | None = None  # called after each tick
        self._now = self._trace_start = 0.0
        self._sink: TraceSink | None = None
        self._rows: list[tuple[float, ...]] = []
        stated = any(settings[name]["stiffness"] for name in JOINT_NAMES[:2])
        self._sprung = stated or bool(self.arm.mechanics.sprung)
        self._laser: bool = settings["tool"]["laser"]
        self._stated_grams = round(settings["dynamics"]["payload"] * 1000)
        self._own_payload: float = self.arm.machine["dynamics"]["payload"]
        self._grams = self._stated_grams
        self._lock = threading.RLock()
        self._faults = Faults(self.arm, cable, chip)
        for fault in self.arm.options.faults:
            self._faults.schedule(fault, 0.0)

    def now(self) -> float:
        """Simulated seconds since the start."""
        return self._now

    def commanded(self) -> "Joints":
        """The joints as the last tick commanded them."""
        return tuple(word / UNITS for word in self.outputs[IO_COMMAND : IO_COMMAND + 4])

    def run(self, seconds: float, until: Callable[[], object] | None = None) -> bool:
        """Lets `seconds` pass, or stops after the tick that makes `until` true and says so."""
        with self._lock:
            self.cable.take()
            return self._pass(seconds, until)

    def _pass(self, seconds: float, until: Callable[[], object] | None = None) -> bool:
        end = self._now + seconds - self.arm.period / 2
        while True:
            self._tick()
            if until is not None and until():
                return True
            if self._now >= end:
                return False

    def advance(self, sent: int, received: int, seconds: float) -> int:
        """For a host on the port that has written and read these totals of bytes, and waits.

        Runs until there is more to read, or `seconds` have passed. Returns the total that the
        host can have read. So a slow or busy PC changes nothing in the result.
        """
        with self._lock:
            self.cable.take(sent)
            if self.cable.delivered <= received:
                self.run(seconds, lambda: self.cable.delivered > received)
            return self.cable.delivered

    def _tick(self) -> None:
        arm, chip = self.arm, self.chip
        self.outputs = outputs = chip.tick(arm.counts, arm.inputs)
        if self._sink is not None:
            commanded = outputs[IO_COMMAND : IO_COMMAND + 4]
            leads = outputs[IO_LEAD : IO_LEAD + 2] if self._sprung else ()
            power = (outputs[IO_SPINDLE] / FULL_DUTY,) if self._laser else ()
            row = (self._now, *commanded, *arm.joints(), outputs[IO_LINE], *leads, *power)
            self._rows.append(row)
            if len(self._rows) >= _TRACE_BLOCK_ROWS:
                self._flush_trace()
        if chip.period != arm.period:
            arm.set_period(chip.period)
        if outputs[IO_PAYLOAD] != self._grams and arm.enabled:
            self._change_payload(outputs[IO_PAYLOAD])
        arm.step(outputs)
        self._now += arm.period
        if self.cable.wire.from_board:
            self.cable.deliver()
        if self._faults.waiting:
            self._faults.update(self._now, outputs[IO_LINE])
        if self.on_tick is not None:
            self.on_tick()

    def _change_payload(self, grams: int) -> None:
        """The tool gains or loses what the program says, on top of what it truly carried."""
        self._grams, options = grams, self.arm.options
        if options.follow_payload:
            gained = (grams - self._stated_grams) / 1000 * (1 + options.mass_error)
            self.arm.mechanics.set_payload(self._own_payload + gained)

    def serve(self, stop: threading.Event, speed: float = 1.0) -> None:
        """Keeps simulated time at `speed` times the wall clock, as far as the PC can."""
        due = time.monotonic()
        while not stop.is_set():
            before = self._now
            with self._lock:
                self.cable.take()
                self._pass(_SERVING_SLICE_S if self.cable.wire.connected else _NO_HOST_SLICE_S)
            due = max(due + (self._now - before) / speed, time.monotonic() - _LONGEST_CATCH_UP_S)
            time.sleep(max(due - time.monotonic(), 0))

    @contextlib.contextmanager
    def real_time(self, speed: float = 1.0) -> Iterator[None]:
        """Serves from a thread. If the firmware crashes there, that is raised at the end."""
        stop = threading.Event()
        with ThreadPoolExecutor(1) as thread:
            serving = thread.submit(self.serve, stop, speed)
            try:
                yield
            finally:
                stop.set()
                serving.result()

    def start_trace(self, sink: TraceSink) -> None:
        """Gives `sink` blocks of rows, one a tick: t, 4 commanded, 4 actual joints, line.

        On an arm with springs, the shoulder's and the elbow's command with its lead follow.
        In laser mode, the beam's power from 0 to 1 comes last.
        This is a program's start, so the loose disc of `sim.disc_friction` is laid now.
        """
        with self._lock:
            self._sink, self._trace_start = sink, self._now
            if self.arm.options.disc_friction:
                self.arm.mechanics.place_disc(self.arm.options.disc_friction)

    def stop_trace(self) -> None:
        with self._lock:
            self._flush_trace()
            self._sink = None

    def _flush_trace(self) -> None:
        if self._sink is not None and self._rows:
            rows = np.array(self._rows, dtype=np.float64)
            self._rows = []
            rows[:, 0] -= self._trace_start
            rows[:, 1:5] /= UNITS
            if self._sprung:
                rows[:, 10:12] = rows[:, 1:3] + rows[:, 10:12] / UNITS
            self._sink(rows)

    def figures(self) -> dict[str, float]:
        """Those of `tick_us_max`, `underruns` and `disc_slip_mm` that this run measures."""
        with self._lock:
            slip = self.arm.mechanics.disc_slip
            return {**self.chip.figures(), **({} if slip is None else {"disc_slip_mm": slip})}

    def inject(
        self, kind: str, joint: str | None = None, value: float | None = None, **timing: float
    ) -> None:
        """Starts a fault of `options.Fault`; `timing` takes its `at`, `line` and `duration`."""
        with self._lock:
            fields: dict[str, Any] = {"kind": kind, "joint": joint, "value": value, **timing}
            self._faults.schedule(Fault.model_validate(fields), self._now)

    def clear(self, kind: str, joint: str | None = None) -> None:
        with self._lock:
            fault = Fault.model_validate({"kind": kind, "joint": joint, "value": 0.0})
            self._faults.switch(fault, False)

    def power_cycle(self) -> None:
        """The controller starts afresh from its stored files; the arm stays where it is."""
        with self._lock:
            self.cable.wire.to_board.clear()
            self.chip.restart()
            for encoder in self.arm.encoders:
                encoder.count = 0
            self.arm.counts = [0] * 4


@contextlib.contextmanager
def simulate(
    settings: "Settings",
    runtime: str | None = None,
    *,
    link: str | None = None,
    tcp_port: int = 0,
    image: Path | None = None,
    storage: Path | None = None,
    store_settings: bool = True,
) -> Iterator[Simulator]:
    """Powers up the controller and the arm that `settings` describe.

    `runtime` is one of RUNTIMES; by default unix MicroPython, or CPython where there is none.
    `link` is "pty" or "tcp", or None for a `Driver`. `storage` is the board's folder of files,
    a temporary one by default; `settings` are put there unless `store_settings` is false.
    """
    runtime = runtime_for(image, runtime)
    if runtime == "rp2040":
        from host_tools.emulator import runtime as emulated

        settings = emulated.on_board(settings)
    elif runtime == "stm32":
        from host_tools.emulator import stm32_runtime

        settings = stm32_runtime.on_board(settings, image)
    with contextlib.ExitStack() as stack:
        storage = (storage or Path(stack.enter_context(tempfile.TemporaryDirectory()))).absolute()
        if store_settings:
            _store(settings, storage)
        cable = Cable(stack.enter_context(contextlib.closing(open_port(link, tcp_port))))
        chip: Chip
        if runtime == "rp2040":
            chip = emulated.EmulatedBoard(settings, cable.wire, storage, image)
        elif runtime == "stm32":
            chip = stm32_runtime.EmulatedStm32(settings, cable.wire, storage, image)
        else:
            rate = settings["servo"]["rate"]
            chip = FirmwareProcess(interpreters.find(runtime), cable.wire, storage, rate)
        stack.callback(chip.close)
        yield Simulator(settings, chip, cable, storage)


def _store(settings: "Settings", storage: Path) -> None:
    try:
        storage.mkdir(parents=True, exist_ok=True)
        slots.write(str(storage), "settings", record.encode(settings))
    except OSError as error:
        raise BadInput(f"cannot store the settings in {storage}: {error.strerror}") from error
