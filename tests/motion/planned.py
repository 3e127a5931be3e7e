"""Runs a program through the planner and the tick on some interpreter, and judges the result."""

from pathlib import Path

import numpy as np
from motion_rig import moves_of
from on_device import run_script

from host_tools.judge import judge
from host_tools.machines.load import load_machine
from host_tools.trace import Trace
from lib.joints import UNITS

SCRIPT = Path(__file__).with_name("record_motion.py")


def machine(name="reference-stepper", **changes):
    """`changes` are written as motion__smoothing_time=0."""
    return load_machine(name, [f"{key.replace('__', '.')}={to}" for key, to in changes.items()])


class Planned:
    """`events` are [tick, "hold" | "resume" | "override", feed percent]."""

    def __init__(self, settings, start, lines, runtime="unix", events=(), ticks_a_move=0):
        job = {"settings": settings, "start": list(start), "lines": lines}
        result = run_script(runtime, SCRIPT, job | {"events": events, "ticks": ticks_a_move})
        rows = np.array(result["rows"], float).reshape(-1, 5)
        self.units = rows[:, :4]
        self.underruns = result["underruns"]
        t = np.arange(len(rows)) / settings["servo"]["rate"]
        self.trace = Trace(t, self.units / UNITS, self.units / UNITS, rows[:, 4])
        self.moves = list(moves_of(settings, start, lines))
        self.verdict = judge(self.trace, settings, self.moves, opening_dwell=0.0)
        self.seconds = self.verdict.motion_time
