"""How far the simulated tool is from the commanded one while the firmware runs a program."""

from pathlib import Path

import numpy as np
from planned import machine

from host_tools.judge import tool_pose
from host_tools.sim.driver import Driver
from host_tools.sim.simulator import simulate
from host_tools.trace import Trace

ROOT = Path(__file__).resolve().parents[2]


def simulated(lines, name="reference-servo", **changes):
    """The settings, and the trace of a program in machine coordinates from the park position."""
    settings = machine(str(ROOT / name) if name.endswith(".toml") else name, **changes)
    blocks = []
    with simulate(settings) as sim:
        driver = Driver(sim)
        assert driver.stream(["$H", "G10 L2 P1 X0 Y0 Z0 C0", "G4 P0.2"]) == ["ok"] * 3
        sim.start_trace(blocks.append)
        assert set(driver.stream([*lines, "G4 P0"])) == {"ok"}, driver.lines
        sim.stop_trace()
    return settings, Trace.from_rows(np.concatenate(blocks))


def distance_behind(settings, trace):
    """In mm, a tick."""
    behind = tool_pose(trace.actual, settings) - tool_pose(trace.commanded, settings)
    return np.linalg.norm(behind[:, :3], axis=1)


def following_error(lines, name="reference-servo", **changes):
    return distance_behind(*simulated(lines, name, **changes))
