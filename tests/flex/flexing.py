"""Runs the benchmark paths on a simulated arm that flexes, and measures the true tool."""

import json
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from host_tools.judge import tool_pose
from host_tools.sim.driver import Driver
from host_tools.sim.simulator import simulate
from host_tools.trace import Trace

PATHS = Path(__file__).resolve().parents[2] / "bench/programs/paths"
TIMES = json.loads((PATHS / "times.json").read_text())
NEAR_THE_SWITCHES = "sim.start=[-125,140,45,-350]"  # which shortens homing
OPENING_LINES = 4  # up to a program's dwell


def springs(shoulder, elbow):
    """Overrides that give the simulated arm, but not the controller, these stiffnesses."""
    return [f"sim.true.shoulder.stiffness={shoulder:g}", f"sim.true.elbow.stiffness={elbow:g}"]


@contextmanager
def homed(settings):
    with simulate(settings) as sim:
        driver = Driver(sim, polling=False)
        assert driver.stream(["$H", "G10 L2 P1 X0 Y0 Z0 C0", "G4 P0.5"]) == ["ok"] * 3, driver.lines
        yield driver


@dataclass
class Run:
    """Errors are in mm and in XY, from the commanded tool to the true one."""

    trace: Trace  # from the first motion on
    error: np.ndarray
    stop: int  # the row at which the command has arrived

    @classmethod
    def of(cls, trace, settings):
        moved = np.flatnonzero(np.diff(trace.commanded, axis=0).any(axis=1))
        trace = trace[moved[0] :]
        behind = tool_pose(trace.actual, settings) - tool_pose(trace.commanded, settings)
        return cls(trace, np.linalg.norm(behind[:, :2], axis=1), moved[-1] - moved[0] + 1)

    @property
    def seconds(self):
        return self.trace.t[self.stop] - self.trace.t[1]

    @property
    def in_motion(self):
        return self.error[: self.stop].max()

    def after(self, seconds=0.0):
        return self.error[self.trace.t >= self.trace.t[self.stop] + seconds].max()


def record(driver, settings, lines, meanwhile=None, watch=0.4):
    blocks = []
    driver.sim.start_trace(blocks.append)
    replies = driver.stream(lines)
    if meanwhile:
        meanwhile()
    replies += driver.stream([f"G4 P{watch}"])
    driver.sim.stop_trace()
    assert set(replies) == {"ok"}, driver.lines[-5:]
    return Run.of(Trace.from_rows(np.concatenate(blocks)), settings)


def run_path(driver, settings, name, rest=0.0, watch=0.4):
    """One of the programs. `rest` lengthens its opening dwell."""
    lines = (PATHS / f"{name}.gcode").read_text().splitlines()
    assert set(driver.stream([*lines[:OPENING_LINES], f"G4 P{rest}"])) == {"ok"}
    return record(driver, settings, lines[OPENING_LINES:-1], watch=watch)


def time_allowed(name):
    return 1.05 * TIMES[name]["optimal_s"] + 0.06 * TIMES[name]["moves"]
