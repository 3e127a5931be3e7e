"""What the simulator asks of anything that runs the firmware: a process or an emulated chip."""

from collections.abc import Sequence
from typing import Protocol, runtime_checkable

from host_tools.wires import SensorWires as SensorWires, Wire as Wire


@runtime_checkable
class ReadsSensors(Protocol):
    """A `Chip` that has those wires. To any other, the sensors are unplugged."""

    def connect_sensors(self, wires: SensorWires) -> None: ...


class Chip(Protocol):
    """Raises Failure from any method once the firmware has crashed."""

    @property
    def description(self) -> str:
        """The runtime, in words for a summary."""

    @property
    def period(self) -> float:
        """Seconds that the last `tick` took."""

    @property
    def lag_ticks(self) -> int:
        """Delay that the connection to the arm adds to the servo loop."""

    @property
    def resets(self) -> int:
        """How often the chip has reset itself, by its watchdog or from the REPL."""

    def tick(self, counts: Sequence[int], inputs: int) -> Sequence[int]:
        """Runs one servo period. Returns the words of `lib/servo/io.py`, as the pins gave them."""

    def figures(self) -> dict[str, float]:
        """What was measured of `tick_us_max` and `underruns`."""

    def inject(self, kind: str, value: bool) -> None:
        """Starts (True) or ends (False) one of `options.ChipFault`."""

    def restart(self) -> None:
        """Cuts the power and brings it back. Stored files stay."""

    def close(self) -> None: ...
