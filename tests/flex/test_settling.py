"""The settling time of a made-up trace, and of a simulated arm in its report."""

import json
import subprocess
import sys

import numpy as np
import pytest

from host_tools.settling import Settling
from host_tools.trace import Trace


def settled(seconds, pieces):
    """A move until 1 s, after which an error of 1 mm dies away with a time constant of 0.2 s."""
    t = np.arange(0, seconds, 0.001)
    joints = np.minimum(t, 1)[:, None] * np.ones(4)
    error, settling = np.where(t <= 1, 2.0, np.exp((1 - t) / 0.2)), Settling()
    for rows in np.array_split(np.arange(len(t)), pieces):
        settling.add(Trace(t, joints, joints)[rows], error[rows])
    return settling


@pytest.mark.parametrize("pieces", [1, 7])
def test_it_runs_from_the_stop_until_the_tool_stays_within_the_band(pieces):
    settling = settled(3, pieces)
    assert (settling.in_motion_mm, settling.after_stop_mm) == pytest.approx((2, 1), abs=0.01)
    assert settling.words == f"{0.2 * np.log(10):.2f}"
    assert settled(1.3, pieces).words == "over 0.30"


def test_the_report_shows_an_arm_that_rings_beyond_its_programs_end(tmp_path):
    (tmp_path / "move.gcode").write_text("G53 G0 X265 Y10\n")
    changes = ["sim.true.shoulder.stiffness=15", "sim.start=[-125,140,45,-350]"]
    command = [sys.executable, "-m", "host_tools", "run", "move.gcode", "--sim", "--json"]
    command += ["--machine", "reference-stepper", "--report", "run.html", "--trace", "run.csv"]
    command += [word for change in changes for word in ("--set", change)]
    result = json.loads(subprocess.run(command, cwd=tmp_path, capture_output=True).stdout)
    assert result["tool_error_after_stop_mm"] > 1 and result["settling_time_s"] > 1
    page = (tmp_path / "run.html").read_text("utf-8")
    assert "True tool error" in page and f"{result['settling_time_s']:.2f}" in page
    assert (tmp_path / "run.csv").read_text().startswith("t,shoulder,") and result["ok"]
    trace = Trace.read_csv(tmp_path / "run.csv")
    assert trace.t[-1] < 0.5 and np.array_equal(trace.motors, trace.commanded[:, :2])
