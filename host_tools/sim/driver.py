"""A minimal sender for tests and benchmarks. It uses no port and no wall clock."""

from collections import deque
from collections.abc import Callable, Iterable

from host_tools.sim.ports import MemoryPort
from host_tools.sim.simulator import Simulator

_WINDOW = 1024  # the firmware's receive buffer
_POLL_S = 0.2
_AT_REST = ("Idle", "Alarm", "Hold:0", "Door:0", "Door:1", "Check", "Sleep")


class Driver:
    """Talks to a simulator that was started without a link. Timeouts are in simulated seconds.

    `lines` keeps every reply but the status reports, and `report` is the latest of those.
    """

    def __init__(self, sim: Simulator, polling: bool = True) -> None:
        """With `polling`, it asks for a status five times a second while it waits."""
        assert isinstance(sim.cable.port, MemoryPort), "the simulator must have no link"
        self.sim, self.polling = sim, polling
        self.lines: list[str] = []
        self.report = ""
        self._port = sim.cable.port
        self._acknowledgements: deque[str] = deque()
        self._polled = sim.now()
        self.wait(lambda: any(line.startswith("Grbl") for line in self.lines), 10, "the greeting")

    def send(self, data: bytes | str) -> None:
        """Writes as it is, with no line end, and lets no time pass."""
        self._port.written += data.encode() if isinstance(data, str) else data

    def run(self, seconds: float, until: Callable[[], object] | None = None) -> bool:
        """As `Simulator.run`, but reads the replies meanwhile."""

        def done() -> object:
            self._read()
            return until is not None and until()

        end = self.sim.now() + seconds
        while True:
            if self.polling and self.sim.now() - self._polled >= _POLL_S:
                self._polled = self.sim.now()
                self.send("?")
            if self.sim.run(min(end - self.sim.now(), _POLL_S), done):
                return True
            if self.sim.now() >= end - self.sim.arm.period / 2:
                return False

    def wait(self, until: Callable[[], object], timeout: float = 120, what: str = "it") -> None:
        """Runs until `until` is true, or raises TimeoutError."""
        if not until() and not self.run(timeout, until):
            raise TimeoutError(f"waited {timeout} s for {what}: {self.lines[-5:]} {self.report}")

    def _read(self) -> None:
        if b"\n" not in self._port.unread:
            return
        *whole, self._port.unread[:] = self._port.unread.split(b"\n")
        for line in (raw.decode(errors="replace").strip() for raw in whole):
            if line.startswith("<"):
                self.report = line
            elif line:
                self.lines.append(line)
                if line == "ok" or line.startswith("error:"):
                    self._acknowledgements.append(line)

    def command(self, line: bytes | str, timeout: float = 120) -> list[str]:
        """Sends a line, and returns what came up to its `ok` or `error:N`, that included."""
        self._read()
        first = len(self.lines)
        reply = self.stream([line], timeout)[0]
        return self.lines[first : self.lines.index(reply, first) + 1]

    def stream(self, lines: Iterable[bytes | str], timeout: float = 120) -> list[str]:
        """Sends lines by counting characters. Returns each one's `ok` or `error:N`."""
        self._read()
        self._acknowledgements.clear()
        replies: list[str] = []
        lengths: deque[int] = deque()

        def collect_one() -> None:
            self.wait(lambda: self._acknowledgements, timeout, f"reply {len(replies) + 1}")
            replies.append(self._acknowledgements.popleft())
            lengths.popleft()

        for line in lines:
            data = (line.encode() if isinstance(line, str) else line).rstrip(b"\r\n") + b"\n"
            while lengths and sum(lengths) + len(data) > _WINDOW:
                collect_one()
            self.send(data)
            lengths.append(len(data))
        while lengths:
            collect_one()
        return replies

    def status(self) -> dict[str, str]:
        """A fresh report: its "state", and each field's text by name."""
        self.run(0.002)  # an answer to a poll may be under way
        self.report = ""
        self.send("?")
        self.wait(lambda: self.report, 5, "a status report")
        state, *fields = self.report.strip("<>").split("|")
        return {"state": state, **dict(field.split(":", 1) for field in fields)}

    def wait_idle(self, timeout: float = 120) -> str:
        """Runs until the controller reports a state in which nothing moves, and returns it."""
        end = self.sim.now() + timeout
        while self.sim.now() < end:
            self.run(0.05)
            if (state := self.status()["state"]) in _AT_REST:
                return state
        raise TimeoutError(f"still {self.report} after {timeout} s")
