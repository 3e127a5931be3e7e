"""The emulated chip as an object. Its time passes only in `run`, so every run repeats exactly."""

import contextlib
import json
import os
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self

from host_tools.emulator.image import FLASH_SIZE, STORAGE_SIZE, boot_rom, find_image, flash_contents
from host_tools.errors import Failure
from host_tools.runtimes.children import deaf_to_ctrl_c
from host_tools.runtimes.npm import find_node, node_modules
from host_tools.wires import SensorModel

RP2040JS = "rp2040js@1.4.3"  # exact: js/ reaches into its peripherals

UsbState = Literal["open", "closed", "unread", "unplugged"]
Effect = Literal["kept", "undone", "raises"]


@dataclass
class Wiring:
    """What is connected to the chip, by GPIO number."""

    encoders: Sequence[tuple[int, int]] = ()  # A, B
    # "step" and "dir" pins, the "stepLevel" of a pulse and the "dirLevel" that counts up
    steppers: Sequence[Mapping[str, int]] = ()
    jumpers: Sequence[tuple[int, int]] = ()  # from an output to an input
    record: Sequence[int] = ()  # pins whose edges `Chip.edges` gives
    tmc: Mapping[str, Any] | None = None  # TMC2209 drivers: their "uart" and "addresses"


@dataclass
class Sample:
    """The chip at the end of a `run`."""

    nanos: float = 0.0  # since power-on
    steps: list[int] = field(default_factory=list)  # counted so far, for each of `Wiring.steppers`
    outputs: list[float | None] = field(default_factory=list)  # mean levels; None if not driven
    words: list[int] = field(default_factory=list)  # the board's `io`; empty until it has one
    resets: int = 0  # by the watchdog, which `machine.reset` uses too
    ticks: int = 0  # interrupts of the tick's source so far
    unsent: int = 0  # bytes that the chip has not yet taken from the USB serial port


class Meter(NamedTuple):
    """Totals since power-on. A tick is one interrupt, from its entry to its return."""

    seconds: float
    ticks: int
    tick_seconds: float
    sleep_seconds: float
    tick_us_max: float


class Edge(NamedTuple):
    nanos: float
    pin: int
    level: int | None  # None when the chip stops driving the pin


class Chip:
    """An RP2040 that boots `image` with the folder `files` as its file system.

    With `fast=False`, rp2040js runs every instruction itself: slower, with the same results.
    """

    def __init__(
        self,
        files: Path | None = None,
        image: Path | str | None = None,
        wiring: Wiring | None = None,
        fast: bool = True,
    ) -> None:
        self._begin("RP2040")
        contents, rom = flash_contents(find_image(image), files), boot_rom()
        self._process = subprocess.Popen(
            [find_node(), str(Path(__file__).parent / "js" / "main.mjs")],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, "SCARA_NODE_PREFIX": str(node_modules(RP2040JS).parent)},
            **deaf_to_ctrl_c(),
        )
        assert self._process.stdin and self._process.stdout
        self._to_chip, self._from_chip = self._process.stdin, self._process.stdout
        with tempfile.TemporaryDirectory() as folder:
            flash = Path(folder, "flash.bin")
            flash.write_bytes(contents)
            wires = asdict(wiring or Wiring())
            self._ask("start", bootRom=rom, flashFile=str(flash), wiring=wires, fast=fast)

    def _begin(self, name: str) -> None:
        self.received = bytearray()  # from the USB serial port; take what you need
        self.sample = Sample()
        self._name = name
        self._unsent = bytearray()
        self._asked = 0
        self._devices: list[SensorModel] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._process.kill()
        with contextlib.suppress(OSError, ValueError):
            self._process.communicate()

    @property
    def seconds(self) -> float:
        return self.sample.nanos / 1e9

    def send(self, data: bytes | bytearray) -> None:
        """Queues bytes for the USB serial port."""
        self._unsent += data

    def run(
        self,
        seconds: float,
        *,
        to_tick: bool = False,
        inputs: Mapping[int, bool | None] | None = None,
        pulses: Sequence[int] = (),
        counts: Sequence[int] = (),
        outputs: Sequence[int] = (),
        words: int = 0,
    ) -> Sample:
        """Runs for `seconds`, or with `to_tick` to the end of the next tick if sooner.

        `inputs` drives pins from now on (None lets go); the pins `pulses` first leave their level
        for an instant; and the encoders move evenly to `counts` meanwhile. The sample has the
        levels of the pins `outputs`, and `words` words of `io`.
        """
        reply = self._ask(
            "run",
            nanos=round(seconds * 1e9),
            toTick=to_tick,
            send=self._unsent.decode("latin-1"),
            inputs=inputs or {},
            pulses=pulses,
            counts=counts,
            outputs=outputs,
            words=words,
        )
        self._unsent.clear()
        self.received += reply.pop("received").encode("latin-1")
        self.sample = Sample(**reply)
        return self.sample

    def read_until(self, marker: bytes, seconds: float = 10.0, step: float = 0.005) -> bytes:
        """Runs until `marker` arrives, and takes the received bytes up to its end."""
        deadline = self.seconds + seconds
        while marker not in self.received:
            if self.seconds > deadline:
                raise Failure(
                    f"The emulated chip did not send {marker!r} within {seconds:g} s of its time. "
                    f"It last sent {bytes(self.received[-2000:])!r}."
                )
            self.run(step)
        end = self.received.index(marker) + len(marker)
        taken = bytes(self.received[:end])
        del self.received[:end]
        return taken

    def connect(self, device: SensorModel, pins: Mapping[str, int | None]) -> None:
        """Puts a sensor on the pins "clock" and "own", and for SPI "miso" and "mosi"."""
        bus = {**pins, "address": device.i2c_address, "mode": device.spi_mode}
        self._ask("connect", device=len(self._devices), pins=bus)
        self._devices.append(device)

    def set_usb(self, state: UsbState) -> None:
        self._ask("usb", state=state)

    def reset(self) -> None:
        self._ask("reset")

    def slow_down(self, factor: int | None) -> None:
        """Makes the main program take so many times as long; None halts it. Interrupts go on."""
        self._ask("slowDown", factor=factor)

    def hold_tick(self, held: bool) -> None:
        """Keeps the tick's interrupt from coming, or lets it come again."""
        self._ask("holdTick", held=held)

    def clocks(self) -> tuple[float, float]:
        """Hertz of the processor and of the flash."""
        system, flash = self._ask("clocks")
        return system, flash

    def flash(self) -> bytes:
        """What the flash that has the files holds now."""
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, "flash.bin")
            self._ask("saveFlash", file=str(file), size=FLASH_SIZE)
            return file.read_bytes()

    def storage(self) -> bytes:
        """The part of it that they take."""
        return self.flash()[-STORAGE_SIZE:]

    def request(self, function_type: int, calls: Sequence[Sequence[int]], effect: Effect) -> None:
        """Queues calls of built-in functions; see `host_tools.emulator.debugger`."""
        self._ask("request", functionType=function_type, calls=calls, effect=effect)

    def results(self) -> list[int]:
        """Takes the last result of each request that was served and undone."""
        return list(self._ask("results"))

    def meter(self, restart_max: bool = False) -> Meter:
        reading = self._ask("meter", restart=restart_max)
        return Meter(
            reading["nanos"] / 1e9,
            reading["ticks"],
            reading["tickNanos"] / 1e9,
            reading["sleepNanos"] / 1e9,
            reading["tickNanosMax"] / 1e3,
        )

    def edges(self) -> list[Edge]:
        """Takes the edges of the recorded pins. Those of one pin are in order."""
        return [Edge(*edge) for edge in self._ask("edges")]

    def tmc_registers(self) -> dict[int, dict[int, int]]:
        """The registers of each TMC2209, by its address."""
        return {
            int(address): {int(number): value for number, value in registers.items()}
            for address, registers in self._ask("tmc").items()
        }

    def power_drivers(self, on: bool) -> None:
        """Switches the motor supply of the TMC2209 drivers."""
        self._ask("powerDrivers", on=on)

    def disturb_drivers(self, undervoltage: bool = False, damaged: Sequence[int] = ()) -> None:
        """Lets their charge pumps fail, or spoils datagrams, counted from the next one as 0."""
        self._ask("disturbDrivers", undervoltage=undervoltage, damaged=damaged)

    def read_word(self, address: int) -> int:
        return int(self._ask("read", address=address))

    def write_word(self, address: int, value: int) -> None:
        self._ask("write", address=address, value=value)

    def profile(self, function_types: Sequence[int] | None) -> dict[str, list[float]]:
        """Starts profiling, or with None ends it; see `host_tools.emulator.profile`."""
        return dict(self._ask("profile", types=function_types))

    def _tell(self, message: Mapping[str, object]) -> None:
        with contextlib.suppress(ConnectionError):  # the empty reply tells
            self._to_chip.write(json.dumps(message).encode() + b"\n")
            self._to_chip.flush()

    def _serve(self, device: int, event: str, data: Sequence[int] = ()) -> bool | list[int]:
        sensor = self._devices[device]
        if event == "hear":
            sensor.hear(bytes(data))
        return list(sensor.on_the_wire()) if event == "answer" else sensor.plugged_in

    def _why_it_ended(self) -> str:
        return "The RP2040 emulator ended unexpectedly. It needs Node 18 or later."

    def _ask(self, command: str, **arguments: object) -> Any:
        self._asked += 1
        self._tell({"number": self._asked, "command": command, **arguments})
        reply: dict[str, Any] = {}
        while reply.get("number") != self._asked:  # Ctrl-C may have left an earlier one unread
            line = b""
            with contextlib.suppress(ConnectionError):
                line = self._from_chip.readline()
            if not line:
                raise Failure(self._why_it_ended())
            reply = json.loads(line)
            if "device" in reply:
                self._tell({"answer": self._serve(**reply)})
        if "error" in reply:
            raise Failure(f"{self._name} emulator: {reply['error']}")
        return reply["result"]
