"""Records what the arm does: every tick of a simulator, or a board's capture."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from host_tools.link.capture import Capture
from host_tools.link.controller import Controller
from host_tools.trace import Trace, TraceSpool

if TYPE_CHECKING:
    from lib.hints import Settings

CAPTURE_PERIOD_S = 0.01  # the span of the judge's differences, and 11 kB/s on the link


def start_recording(
    controller: Controller, settings: Settings, wanted: bool
) -> Callable[[], Trace | None]:
    """Returns the function that ends the recording and gives it, if it was `wanted`."""
    simulator = controller.simulator
    if simulator is None:
        every_ticks = max(round(CAPTURE_PERIOD_S * settings["servo"]["rate"]), 1)
        return Capture(controller, settings, every_ticks).finish if wanted else lambda: None
    spool = TraceSpool()
    if wanted or simulator.arm.options.disc_friction:  # the disc is laid when a trace starts
        simulator.start_trace(spool.add if wanted else lambda rows: None)

    def finish() -> Trace | None:
        simulator.stop_trace()
        trace = spool.finish()
        return trace if wanted else None

    return finish
