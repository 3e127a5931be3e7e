"""What the firmware asks of a board. Each port has `boards/<port>/board.py` with a `Board`."""

from array import array
from collections.abc import Callable
from typing import Protocol

from lib.hints import Settings
from lib.sensors.sensor import Sensor, Transfer

class Board(Protocol):
    """Constructing a board drives no pin; the serial link and storage work from then on."""

    name: str
    storage: str  # folder for the stored settings
    reset_by_watchdog: bool  # whether that is why the chip last started

    def configure(self, settings: Settings, io: array[int]) -> None:
        """Claims the pins with every output safe. Raises ValueError, naming the cause, if it can't.

        May be called again after `stop`. `io` is laid out as in `lib/servo/io.py`.
        """

    def start(self, tick: Callable[[], object], rate_hz: int) -> None:
        """From a hard timer interrupt: reads the inputs, calls `tick`, writes the outputs."""

    def stop(self) -> None:
        """Ends the tick and makes every output safe. Works in any state, with the tick dead too."""

    def sensor_bus(self, settings: Settings, joint: int, sensor: Sensor) -> Transfer:
        """Opens the bus of that joint's absolute sensor. Called only for a joint that has one."""

    def on_index(
        self, settings: Settings, joint: int, handler: Callable[[object], object] | None
    ) -> None:
        """Calls `handler` from a hard interrupt at each index pulse, until it is given None."""

    def read_into(self, buffer: bytearray | memoryview) -> int:
        """Takes the serial bytes that have arrived, without waiting, and returns their number."""

    def write(self, data: bytes | bytearray | memoryview) -> int:
        """Sends as many bytes as the link takes without waiting, and returns their number."""

    def connected(self) -> bool:
        """Whether a host has the port open."""

    def idle(self) -> None:
        """The main loop has nothing to do: waits a tick, or up to 10 ms while no bytes come.

        Simulated time passes only here.
        """

    def millis(self) -> int:
        """Milliseconds modulo 2**30, from a clock that runs without the tick."""

    def feed_watchdog(self) -> None:
        """Starts the hardware watchdog on the first call, and holds it off on each."""

    def release(self) -> None:
        """Hands the chip to the REPL after `stop`: Ctrl-C works and no watchdog resets it."""

    def tick_us_max(self) -> int:
        """The longest tick so far in microseconds; 0 where it can't be measured."""
