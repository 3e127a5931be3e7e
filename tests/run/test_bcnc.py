"""A sender that we did not write, against `scara sim`."""

import importlib.util
import json
import math
import subprocess
import sys
from pathlib import Path

import pytest
from run_support import program, served


def test_bcnc_connects_homes_jogs_holds_and_finishes_a_job(tmp_path):
    if not importlib.util.find_spec("bCNC"):
        pytest.skip("bCNC is not installed")
    for module in ("tkinter", "svgelements"):
        pytest.importorskip(module, reason=f"bCNC needs {module}")
    turns = [step * math.tau / 120 for step in range(361)]
    circles = [f"G1 X{60 + 30 * math.cos(t):.3f} Y{50 + 30 * math.sin(t):.3f}" for t in turns]
    lines = ["G21 G90 (three circles)", "G0 X90 Y50 Z0", "M3 S500", "F6000", *circles]
    job = program(tmp_path, "\n".join([*lines, "G2 X70 Y50 I-10 J0", "M5", "G0 Z7", "M2\n"]))
    script, result = Path(__file__).with_name("bcnc_session.py"), tmp_path / "seen.json"
    with served("--speed", 2) as port:
        session = subprocess.run(
            [sys.executable, script, port, job, result],
            capture_output=True,
            text=True,
        )
    assert session.returncode == 0, session.stderr
    seen = json.loads(result.read_text())
    assert seen["homed"]["work"] == pytest.approx([65, 50, 0], abs=0.002)
    assert seen["jogged"]["machine"] == pytest.approx([275, -5, 2], abs=0.002)
    assert math.dist(seen["held"]["work"], (60, 50, 0)) == pytest.approx(30, abs=0.04)
    assert seen["still_held"] == seen["held"]
    assert seen["lines"][0] == seen["lines"][1] > 361
    assert seen["finished"]["work"] == pytest.approx([70, 50, 7], abs=0.002)
    assert seen["errors"] == []
