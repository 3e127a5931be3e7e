"""Ties a simulator's time to the wall clock where a script would notice the difference."""

import time
from collections.abc import Callable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from host_tools.sim.simulator import Simulator

_LONGEST_CATCH_UP_S = 0.15  # time lost to a busy PC is not made up beyond this
_LONGEST_LEAP_S = 0.04  # between two looks: on a slow PC the arm is slow, but not jerky


class SimulatedClock:
    """Left alone, simulated time passes only while a call waits, and as fast as the PC can."""

    def __init__(self, simulator: "Simulator", real_time: bool) -> None:
        self._simulator = simulator
        self.real_time = real_time
        self._rebase(time.monotonic())

    def _rebase(self, wall: float) -> None:
        self._wall, self._simulated = wall, self._simulator.now()

    def _lead(self) -> float:
        """Seconds by which the simulator is ahead of the wall clock."""
        now = time.monotonic()
        lead = self._simulator.now() - self._simulated - (now - self._wall)
        if lead < -_LONGEST_CATCH_UP_S:
            lead = -_LONGEST_CATCH_UP_S
            self._rebase(now + lead)
        return lead

    def catch_up(self, until: Callable[[], object]) -> None:
        """Lets the time pass that the script has spent away, or less if it is back."""
        lead = self._lead()
        if lead < -0.001:
            self._simulator.run(min(-lead, _LONGEST_LEAP_S) if self.real_time else -lead, until)

    def pace(self, held: bool) -> None:
        """Call while waiting. A hold lasts until a person or a thread ends it, so it is slowed."""
        if self.real_time or held:
            time.sleep(max(self._lead(), 0))
        else:
            self._rebase(time.monotonic())

    def settle(self) -> None:
        """Call after a wait: how long it took the PC is of no account."""
        if not self.real_time:
            self._rebase(time.monotonic())
