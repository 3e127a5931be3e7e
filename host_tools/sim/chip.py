"""What the simulator asks of anything that runs the firmware: a process or an emulated chip."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol, runtime_checkable

from host_tools.sim.absolute.sensor import SensorModel

_HOST_BUFFER = 1024  # what a host's USB driver takes before the board's writes are refused


@dataclass
class Wire:
    """The serial bytes under way. A chip deletes those it takes, and appends those it sends."""

    to_board: bytearray = field(default_factory=bytearray)
    from_board: bytearray = field(default_factory=bytearray)
    connected: bool = False  # a host has the port open (DTR)
    unplugged: bool = False  # to a USB stack, that is not the same as a closed port

    def room(self) -> int:
        """How many bytes may be appended to `from_board`."""
        return _HOST_BUFFER - len(self.from_board)


@dataclass
class SensorWires:
    """What the arm's sensors give beyond counts and switches."""

    absolute: dict[int, SensorModel] = field(default_factory=dict)  # by joint
    index_pulses: int = 0  # a bit for each joint whose encoder gave one in the last tick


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
