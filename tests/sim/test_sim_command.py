"""`scara sim` as a sender meets it, through pyserial."""

import contextlib
import json
import signal
import socket
import subprocess
import sys

import pytest
import serial
from click.testing import CliRunner

from host_tools.cli import main

PATIENCE_S = 120

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs pseudo-terminals")


@contextlib.contextmanager
def serving(*arguments):
    command = [sys.executable, "-m", "host_tools", "sim", "--json", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield json.loads(server.stdout.readline())
        finally:
            server.send_signal(signal.SIGINT)
    assert server.returncode == 0


@contextlib.contextmanager
def connect(name):
    with serial.serial_for_url(name, timeout=PATIENCE_S) as port:
        port.write(b"$I\n")  # the greeting may have come while pyserial emptied its input
        assert port.read_until(b"ok\r\n").endswith(b"ok\r\n")
        yield port


def ask(port, line):
    port.write(line.encode() + b"\n")
    reply = port.read_until(b"ok\r\n").decode()
    assert reply.endswith("ok\r\n"), reply
    return reply


@pytest.mark.parametrize("link", [[], ["--tcp", 0]])
def test_one_sender_moves_the_arm_and_the_next_finds_it_there(link):
    with serving("--speed", 20, "--set", "sim.start=[0,90,0,0]", *link) as served:
        assert served["port"].startswith("socket://127.0.0.1:" if link else "/dev/")
        with connect(served["port"]) as port:
            for line in ("$POS=0,90,0,0", "G53 G0 X300 Y20", "M400"):
                ask(port, line)
        with connect(served["port"]) as port:
            port.write(b"?")
            assert b"MPos:300.000,20.000" in port.read_until(b">")


def test_a_second_sender_is_turned_away():
    with serving("--tcp", 0) as served, connect(served["port"]) as first:
        address = "127.0.0.1", int(served["port"].rpartition(":")[2])
        with socket.create_connection(address, PATIENCE_S) as second:
            assert second.recv(100) == b""
        assert "[VER:" in ask(first, "$I")


def test_storage_keeps_the_machine_and_the_link_is_removed(tmp_path):
    link, storage = tmp_path / "tty", tmp_path / "board"
    with serving("--link", link, "--storage", storage, "--set", "z.max_velocity=123") as served:
        assert served["port"] == str(link) and link.is_char_device()
    assert not link.is_symlink()
    with serving("--storage", storage) as served, connect(served["port"]) as port:
        assert "$112=7380" in ask(port, "$$")


def test_the_arm_is_that_of_the_stored_machine(tmp_path):
    with serving("--storage", tmp_path, "--machine", "reference-stepper"):
        pass
    with serving("--storage", tmp_path, "--speed", 20) as served, connect(served["port"]) as port:
        assert served["machine"] == "reference-stepper"
        ask(port, "$HZ")


def refusal(*arguments):
    result = CliRunner().invoke(main, ["sim", *map(str, arguments)])
    assert isinstance(result.exception, SystemExit)
    return result.exit_code, result.output


def test_a_link_replaces_no_file(tmp_path):
    (tmp_path / "notes").write_text("mine")
    status, message = refusal("--link", tmp_path / "notes")
    assert status == 2 and "exists" in message
    assert (tmp_path / "notes").read_text() == "mine"


def test_a_port_in_use_is_named():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        number = taken.getsockname()[1]
        status, message = refusal("--tcp", number)
    assert status == 1 and f"port {number}" in message


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--speed", "nan"], "--speed"),
        (["--tcp", "0", "--link", "name"], "--link"),
        (["--set", "sim.mas_error=1"], "sim.mass_error"),
    ],
)
def test_a_wrong_call_is_refused(arguments, words):
    status, message = refusal(*arguments)
    assert status == 2 and words in message
