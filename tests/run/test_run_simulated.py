"""`scara run --sim`, from the command line to the simulated arm."""

import csv
import os
import re
import signal
import subprocess

import numpy as np
import pytest
from run_support import EXAMPLES, NO_SWITCHES, SCARA, options, program, run, verdict_of

from host_tools.job.operator import Operator
from host_tools.judge import tool_pose
from host_tools.machines.load import load_machine
from host_tools.trace import Trace

QUICK = ["--sim", *options(NO_SWITCHES)]
REFERENCE = load_machine("reference-servo")
SQUARE = "G0 X0 Y0\nG1 X40 F6000\nY40\nX0\nY0\nM2\n"


def poses(path):
    return tool_pose(Trace.read_csv(path).commanded, REFERENCE)


def test_a_run_homes_and_traces_every_tick(tmp_path):
    trace = tmp_path / "new folder/trace.csv"
    status, result, _ = run(program(tmp_path, SQUARE), "--sim", "--trace", trace)
    assert (status, result["ok"], result["errors"]) == (0, True, [])
    assert result["feed_length_mm"] == pytest.approx(160)
    assert result["time_s"] == pytest.approx(result["planned_time_s"], abs=0.15)
    assert "tick_us_max" not in result and "simulated" in result["runtime"]
    with trace.open() as file:
        assert ",".join(next(csv.reader(file))).startswith(
            "t,shoulder,elbow,z,wrist,shoulder_actual,elbow_actual,z_actual,wrist_actual"
        )
    rows = Trace.read_csv(trace)
    assert rows.t[0] == 0 and np.diff(rows.t) == pytest.approx(0.0005)
    assert rows.t[-1] == pytest.approx(result["time_s"], abs=0.001)
    assert poses(trace)[[0, -1]].round(3).tolist() == [[265, 0, 0, 0], [200, -50, 0, 0]]
    assert 0 < np.abs(rows.actual - rows.commanded).max() < 0.1


def test_the_same_call_gives_the_same_trace(tmp_path):
    job = program(tmp_path, "G1 X70 Y45 F9000\nM0\nG0 Z-3\n")
    for name in "ab":
        assert run(job, *QUICK, "--trace", tmp_path / name)[0] == 0
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()


def test_cpython_runs_the_firmware_too(tmp_path):
    job = program(tmp_path, "G0 X70 Y50\n")
    status, result, _ = run(job, *QUICK, "--runtime", "cpython", "--trace", tmp_path / "t")
    assert status == 0 and "CPython" in result["runtime"]
    assert poses(tmp_path / "t")[-1] == pytest.approx([270, 0, 0, 0], abs=1e-3)


def test_a_bad_last_line_moves_nothing(tmp_path):
    job = program(tmp_path, "G0 X0 Y0\nG1 X10 F600\nG1 X900\n")
    status, result, messages = run(job, "--sim", "--trace", tmp_path / "t")
    assert (status, result["ok"], result["runtime"]) == (1, False, None)
    assert [error["line"] for error in result["errors"]] == [3]
    assert f"{job}:3: " in messages and not (tmp_path / "t").exists()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "either --port"),
        (["--sim", "--port", "x"], "either --port"),
        (["--port", "x", "--runtime", "unix"], "go with --sim"),
        (["--sim", "--fit", "--at", "1,2,3"], "exclude each other"),
        (["--sim", "--set", "geometry.fore_arm=1"], "forearm"),
        (["--sim", "--trace", "job.gcode"], "overwritten"),
        (["--sim", "--report", "job.gcode/report.html"], "Cannot write"),
    ],
)
def test_a_wrong_call_has_status_2(tmp_path, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    status, _, messages = run(program(tmp_path, SQUARE), *arguments)
    assert status == 2 and words in messages


def test_at_places_the_zero_and_pauses_end_by_themselves(tmp_path):
    job = program(tmp_path, "G0 X0 Y0 Z0\nM0 (change the pen)\n$G\nT2 M6\nG0 X5\n")
    status, _, messages = run(job, *QUICK, "--at", "280,20,-10", "--trace", tmp_path / "t")
    assert status == 0 and "change the pen" in messages and "[GC:" in messages
    assert poses(tmp_path / "t")[-1] == pytest.approx([285, 20, -10, 0], abs=1e-3)


def test_a_fault_names_its_line_and_keeps_the_trace(tmp_path):
    fault = '--set=sim.faults=[{kind="estop", line=3, at=0.1}]'
    status, result, _ = run(program(tmp_path, SQUARE), *QUICK, fault, "--trace", tmp_path / "t")
    assert (status, result["ok"], result["resume_line"]) == (1, False, 3)
    (error,) = result["errors"]
    assert error["line"] == 3 and "Emergency stop" in error["message"]
    assert Trace.read_csv(tmp_path / "t").line.max() == 3


def test_a_terminal_is_asked_at_a_pause(tmp_path):
    pty = pytest.importorskip("pty", reason="needs pseudo-terminals")
    screen, terminal = pty.openpty()
    command = [*SCARA, "run", program(tmp_path, "G0 X70\nM0 (next part)\nG0 X60\n"), *QUICK]
    with subprocess.Popen(command, stdin=terminal, stdout=terminal, stderr=terminal) as process:
        os.close(terminal)
        shown = b""
        while b"Press Enter" not in shown:
            shown += os.read(screen, 1000)
        os.write(screen, b"\n")
        while b"done in" not in shown:
            shown += os.read(screen, 1000)
    os.close(screen)
    assert process.returncode == 0 and b"next part" in shown and b"Paused at line 2" in shown


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ('kind="unplug"', "silent"),
        ('kind="door"', "door stayed open"),
        (
            'kind="noise", value=0.01',
            r"\(error |Reset in motion",
        ),  # one flipped bit makes X a reset
    ],
)
def test_trouble_ends_the_run_with_a_line_to_go_on_from(tmp_path, fault, words):
    job = program(tmp_path, "G91 F600\n" + "G1 X0.1 Y0.1\nY-0.1\n" * 300)
    status, result, _ = run(job, *QUICK, f"--set=sim.faults=[{{{fault}, line=10}}]")
    assert status == 1 and re.search(words, result["errors"][0]["message"])
    assert 1 <= result["resume_line"] <= result["errors"][0]["line"]


def test_ctrl_c_stops_on_the_path_and_from_line_does_the_rest(tmp_path, monkeypatch):
    def press_in_line_4(operator, seconds, expected, place):
        if place.startswith("line 4 "):
            signal.raise_signal(signal.SIGINT)

    job = program(tmp_path, "G21 G91\nG0 X-20 Y0\nG1 Z-5 F3000\nX40\nY10\nM2\n")
    with monkeypatch.context() as patch:
        patch.setattr(Operator, "progress", press_in_line_4)
        status, result, messages = run(job, *QUICK, "--trace", tmp_path / "first")
    assert (status, result["resume_line"]) == (1, 4) and "--from-line 4" in messages
    assert verdict_of(Trace.read_csv(tmp_path / "first"), job, REFERENCE).faults() == []
    assert 245 < poses(tmp_path / "first")[-1, 0] < 285

    job.write_text(job.read_text().replace("G21 G91", "G0 X65 Y50 Z0").replace("G0 X-", "G91 X-"))
    assert run(job, *QUICK, "--from-line", 4, "--trace", tmp_path / "rest")[0] == 0
    rest = poses(tmp_path / "rest")
    assert rest[rest[:, 2] < -0.1][0, :2] == pytest.approx([245, 0], abs=0.03)
    assert rest[-1] == pytest.approx([285, 10, -5, 0], abs=1e-3)


@pytest.mark.parametrize(
    ("name", "machine"),
    [
        ("drawing", "reference-stepper"),
        ("pick-and-place", "reference-servo"),
        ("wafer-transfer", EXAMPLES / "machines/wafer-handler.toml"),
    ],
)
def test_the_examples_run_within_limits(tmp_path, name, machine):
    job = EXAMPLES / f"{name}.gcode"
    status, result, _ = run(job, *QUICK, "--machine", machine, "--trace", tmp_path / "t")
    assert (status, result["errors"]) == (0, [])
    verdict = verdict_of(Trace.read_csv(tmp_path / "t"), job, load_machine(str(machine)))
    assert verdict.faults() == [] and verdict.following_error.value < 0.5
