"""`scara run --port`, with a simulator that keeps its own time in the place of a board."""

import signal
from contextlib import contextmanager

import numpy as np
import pytest
from run_support import NO_SWITCHES, program, run

from host_tools.job.operator import Operator
from host_tools.link.connect import Target, open_controller
from host_tools.link.controller import Controller
from host_tools.link.stream import Stream
from host_tools.machines.load import load_machine
from host_tools.sim.simulator import simulate
from host_tools.trace import Trace
from lib.servo.io import IO_OUTPUTS, OUT_SPINDLE

SETTINGS = load_machine("reference-servo", [*NO_SWITCHES, "z.travel=[-20, 50]"])


@contextmanager
def powered(link="pty", told=True, settings=SETTINGS):
    with simulate(settings, link=link) as sim, sim.real_time():
        if told:
            with open_controller(Target(sim.port), SETTINGS) as controller:
                controller.command("$POS=" + ",".join(f"{at:.5f}" for at in sim.arm.joints()))
                controller.run(["G53 G0 X265 Y0 Z0 C0"])
        yield sim


@pytest.fixture
def board():
    with powered() as sim:
        yield sim


def when_in_line(monkeypatch, number, action):
    def progress(operator, seconds, expected, place):
        if place.startswith(f"line {number} "):
            action()

    monkeypatch.setattr(Operator, "progress", progress)


def test_the_board_s_own_limits_and_offsets_decide(board, tmp_path):
    before = board.commanded()
    status, result, _ = run(program(tmp_path, "G0 X70\nG0 Z-30\n"), "--port", board.port)
    assert (status, result["errors"][0]["line"]) == (1, 2)

    with open_controller(Target(board.port), SETTINGS) as controller:
        controller.command("G10 L2 P1 X390")
    status, result, _ = run(program(tmp_path, "G0 X50\n"), "--port", board.port)
    assert (status, result["errors"][0]["line"]) == (1, 1)

    slower = "--set=shoulder.max_velocity=10"
    status, _, messages = run(program(tmp_path, "G0 X-90\n"), "--port", board.port, slower)
    assert status == 2 and "config push" in messages
    assert board.commanded() == before


def test_the_report_comes_from_the_capture(tmp_path):
    job = program(tmp_path, "G61 G0 X80 Y50\nG3 I-15 F6000\n")
    with powered("tcp") as board:
        status, result, _ = run(
            job, "--port", board.port, "--trace", tmp_path / "t", "--report", tmp_path / "r"
        )
    assert status == 0 and "Finished within limits" in (tmp_path / "r").read_text("utf-8")
    assert result["path_error_mm"] < 0.02 and 0 < result["following_error_mm"] < 0.2
    assert np.median(np.diff(Trace.read_csv(tmp_path / "t").t)) == pytest.approx(0.01)


def test_a_board_without_encoders_claims_no_following_error(tmp_path):
    with powered(settings=load_machine("reference-stepper", NO_SWITCHES)) as board:
        job = program(tmp_path, "G0 X70\n")
        status, result, _ = run(job, "--port", board.port, "--report", tmp_path / "r")
    assert (status, result["following_error_mm"]) == (0, None)
    assert "has no encoders" in (tmp_path / "r").read_text("utf-8")


def test_after_ctrl_c_the_tool_is_off_and_the_job_can_go_on(board, tmp_path, monkeypatch):
    job = program(tmp_path, "G0 X65 Y50 Z0\nM3 S100\nG1 X85 F60\nG0 Y55\nM2\n")
    with monkeypatch.context() as patch:
        when_in_line(patch, 3, lambda: signal.raise_signal(signal.SIGINT))
        status, result, _ = run(job, "--port", board.port)
    assert (status, result["resume_line"]) == (1, 3)
    assert not board.outputs[IO_OUTPUTS] & OUT_SPINDLE and board.arm.tool_pose()[0] < 284

    job.write_text(job.read_text().replace("F60", "F6000"))
    assert run(job, "--port", board.port, "--from-line", 3)[0] == 0
    assert board.arm.tool_pose()[:2] == pytest.approx((285, 5), abs=0.1)


def test_the_last_job_s_line_is_never_named(board, tmp_path, monkeypatch):
    assert run(program(tmp_path, "\n" * 99 + "G0 X66\n"), "--port", board.port)[0] == 0
    send = Stream.send

    def press_at_the_move(stream, text, line=0):
        sent = send(stream, text, line)
        if "X85" in text:
            signal.raise_signal(signal.SIGINT)
        return sent

    monkeypatch.setattr(Stream, "send", press_at_the_move)
    assert run(program(tmp_path, "G1 X85 F60\n"), "--port", board.port)[1]["resume_line"] == 1


def test_a_real_board_never_ends_a_pause_by_itself(board, tmp_path, monkeypatch):
    stats = Controller.stats
    monkeypatch.setattr(Controller, "stats", lambda self: stats(self) | {"board": "rp2040"})
    before = board.commanded()
    status, result, _ = run(program(tmp_path, "G0 X70\nM0\n"), "--port", board.port)
    assert status == 1 and "no terminal" in result["errors"][0]["message"]
    assert board.commanded() == before


def test_an_alarm_is_not_cleared_by_the_next_run(board, tmp_path, monkeypatch):
    job = program(tmp_path, "G1 X85 F60\n")
    when_in_line(monkeypatch, 1, lambda: board.inject("estop"))
    assert "Emergency stop" in run(job, "--port", board.port)[1]["errors"][0]["message"]
    board.clear("estop")
    status, result, _ = run(job, "--port", board.port)
    assert status == 1 and "alarm 10" in result["errors"][0]["message"]


def test_an_arm_that_does_not_know_its_place_stays_still(tmp_path):
    with powered(told=False) as board:
        status, result, _ = run(program(tmp_path, "G0 X0\n"), "--port", board.port, "--no-home")
        assert status == 1 and "not homed" in result["errors"][0]["message"]
        assert not board.arm.enabled


def test_a_missing_port_is_a_message(tmp_path):
    status, result, _ = run(program(tmp_path, "G0 X0\n"), "--port", tmp_path / "ttyACM7")
    assert status == 1 and "no such port" in result["errors"][0]["message"]
