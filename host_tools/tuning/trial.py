"""Runs the test motion on a controller, real or simulated, and keeps what the servo loop saw."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np

from host_tools.errors import Failure
from host_tools.judge import tool_pose
from host_tools.link.controller import Controller
from host_tools.link.stream import NO_OVERRIDES
from host_tools.machines.store import store
from host_tools.trace import Floats, Trace
from host_tools.tuning.excitation import Excitation
from host_tools.tuning.pulses import pulse_lines

if TYPE_CHECKING:
    from lib.hints import Settings

CAPTURE_PERIOD_S = 0.004  # 30 kB/s on the link; sparser rows would understate the delay


def run(controller: Controller, excitation: Excitation) -> Trace:
    """Homes if need be, goes to the start, and captures the test motion."""
    controller.ensure_homed()
    controller.port.write(NO_OVERRIDES)
    controller.run(excitation.approach(controller.joints().commanded))
    return _capture(controller, excitation, excitation.lines())


def run_with_pulses(controller: Controller, excitation: Excitation) -> list[Trace]:
    """The test motion, and then that for springs if the arm can show them."""
    captures = [run(controller, excitation)]
    if lines := pulse_lines(excitation):
        captures.append(_capture(controller, excitation, lines))
    return captures


def _capture(controller: Controller, excitation: Excitation, lines: list[str]) -> Trace:
    every_ticks = max(round(CAPTURE_PERIOD_S * excitation.settings["servo"]["rate"]), 1)
    return controller.capture(lines, every_ticks)


def store_and_run(controller: Controller, excitation: Excitation) -> Trace:
    """Runs with the motion's settings stored. Unless that goes well, the old ones are put back."""
    with trying(controller, excitation.settings, "the new settings"):
        return run(controller, excitation)


@contextmanager
def trying(controller: Controller, proposed: "Settings", what: str) -> Iterator[None]:
    """Stores `proposed`, and puts the old settings back after a Failure."""
    stored = controller.pull_settings()
    store(controller, proposed, stored, drives_off=True)
    try:
        yield
    except Failure as failure:
        try:
            controller.reset()
            store(controller, stored, proposed, drives_off=True)
        except Failure:
            outcome = "They are still on the board: push your machine file before it moves again."
        else:
            outcome = "The old settings are back on the board."
        raise Failure(f"With {what}: {failure.message} {outcome}") from failure


def tool_error(capture: Trace, settings: "Settings") -> Floats:
    """mm between the commanded and the measured tool, row by row."""
    behind = tool_pose(capture.actual, settings) - tool_pose(capture.commanded, settings)
    return np.asarray(np.linalg.norm(behind[:, :3], axis=1))
