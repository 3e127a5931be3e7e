"""The link against scripted boards on a real pseudo-terminal."""

import os
import select
import threading
from contextlib import closing, contextmanager

import pytest
import serial

from host_tools.errors import Failure
from host_tools.link import controller as controller_module
from host_tools.link.controller import Controller
from host_tools.link.port import LinkLost, Port
from host_tools.link.replies import Alarm, Refused, Status
from host_tools.link.stream import Stream, numbered
from host_tools.runtimes.children import deaf_to_ctrl_c

pytestmark = pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs pseudo-terminals")


@contextmanager
def board(answer):
    """A port whose other end replies `answer(bytes)` to what it reads; None pulls the plug."""
    master, slave = os.openpty()
    done = threading.Event()

    def serve():
        while not done.is_set():
            if select.select([master], [], [], 0.02)[0]:
                reply = answer(os.read(master, 4096))
                if reply is None:
                    break
                os.write(master, reply)
        os.close(master)

    with closing(Port(os.ttyname(slave))) as port:
        thread = threading.Thread(target=serve)
        thread.start()
        try:
            yield port
        finally:
            done.set()
            thread.join()
            os.close(slave)


def test_checksum_is_reprap_s():
    assert numbered("M105", 1) == "N1 M105*38"
    assert numbered("$G", 1) == "$G"


def test_status_keeps_the_offset_and_reads_either_position():
    first = Status().updated("<Run|MPos:5,6,7,8|Ln:41|FS:600,0|WCO:1,2,3,4|Ov:50,100,100>")
    assert (first.line, first.speed, first.work_position) == (41, 600, (4, 4, 4, 4))
    second = first.updated("<Hold:0|WPos:0,0,0,0|Pn:XP>")
    assert (second.position, second.overrides[0], second.line) == ((1, 2, 3, 4), 50, 0)
    assert second.at_rest and not first.at_rest


@pytest.mark.parametrize("report", ["<Run|MPos:1,2", "<Run|MPos:1,x,3,4>", "<Run|MPos>", "<>"])
def test_a_damaged_status_is_not_believed(report):
    with pytest.raises(ValueError):
        Status().updated(report)


def test_the_window_is_filled_and_never_passed():
    held, fullest, taken = bytearray(), [0], []

    def answer_one_line_a_poll(data):
        held.extend(data.replace(b"?", b""))
        fullest[0] = max(fullest[0], len(held))
        if b"?" not in data:
            return b""
        line, end, held[:] = held.partition(b"\n")
        taken.extend([line.decode()] * len(end))
        return b"ok\r\n" * len(end) + b"<Run|MPos:0,0,0,0>\r\n"

    lines = [f"G1 X{number:06d}" for number in range(40)]
    with board(answer_one_line_a_poll) as port:
        stream = Stream(port)
        stream.poll_s = 0.01
        for line in lines:
            stream.send(line)
        stream.wait_until(lambda: not stream.pending)
    assert taken == lines
    assert 128 - 11 < fullest[0] <= 128


@pytest.mark.parametrize(
    ("reply", "kind", "words"),
    [
        (b"error:22\r\n", Refused, "no feed. Add an F word"),
        (b"[MSG:elbow would pass 145]\r\nerror:15\r\n", Refused, "Elbow would pass 145. .error 15"),
        (b"[MSG:no z switch]\r\nALARM:9\r\nok\r\n", Alarm, "No z switch. Check the named joint"),
        (b"Grbl 1.1h ['$' for help]\r\n", Failure, "restarted"),
        (None, LinkLost, "was lost"),
    ],
)
def test_failures_become_sentences(reply, kind, words):
    with board(lambda data: reply if b"\n" in data else b"") as port:
        with pytest.raises(kind, match=words):
            Stream(port).command("G1 X1")


def test_a_lost_answer_is_not_waited_for_forever():
    with board(lambda data: b"<Idle|MPos:0,0,0,0>\r\n" * data.count(b"?")) as port:
        stream = Stream(port)
        stream.poll_s = 0.001
        with pytest.raises(Failure, match="answer was lost"):
            stream.command("G1 X1")


def test_a_wait_for_an_input_is_no_lost_answer():
    with board(lambda data: b"<Idle|MPos:0,0,0,0>\r\n" * data.count(b"?")) as port:
        stream = Stream(port)
        stream.poll_s = 0.001
        sent = stream.send("N5 M66 P0 L3 Q600")
        stream.wait_until(lambda: stream.reports > 300)
        assert list(stream.pending) == [sent]


def test_a_silent_board_is_given_up():
    with board(lambda data: b"") as port:
        stream = Stream(port)
        stream.silence_s, stream.poll_s = 0.3, 0.01
        with pytest.raises(LinkLost, match="silent"):
            stream.command("G1 X1")


@pytest.mark.parametrize(
    ("reply", "words"),
    [(b"", "says nothing"), (b"error:3\r\n", "error:3"), (b">>> $STATS\r\n", "MicroPython's")],
)
def test_other_devices_are_recognised_and_never_reset(monkeypatch, reply, words):
    monkeypatch.setattr(controller_module, "GREETING_WAIT_S", 1.0)
    heard = []
    with board(lambda data: heard.append(data) or reply) as port:
        with pytest.raises(Failure, match=words):
            Controller(port)
    assert b"".join(heard) == b"\0\n$STATS\n"


def test_real_time_characters_never_travel_in_a_line():
    with board(lambda data: b"") as port, pytest.raises(Failure, match="act on at once"):
        Stream(port).send("G0 X1 (go~)")


def test_ports_that_cannot_be_opened_say_why(tmp_path):
    with pytest.raises(Failure, match="no such port"):
        Port(str(tmp_path / "ttyACM9"))
    with board(lambda data: b"") as port, pytest.raises(Failure, match="another program"):
        Port(port.name)


@pytest.mark.parametrize(
    ("cause", "advice"),
    [
        ("FileNotFoundError(2, 'Le fichier est introuvable.', None, 2)", "no such port"),
        ("PermissionError(13, 'Access is denied.', None, 5)", "another program is using it"),
        ("OSError(22, 'The semaphore timeout period has expired.', None, 121)", "semaphore"),
    ],
)
def test_pyserial_s_errors_on_windows_get_advice_too(monkeypatch, cause, advice):
    def refuse(*_, **__):
        raise serial.SerialException(f"could not open port 'COM3': {cause}")

    monkeypatch.setattr(serial, "serial_for_url", refuse)
    with pytest.raises(Failure, match=advice):
        Port("COM3")


def test_on_windows_a_simulated_board_gets_a_process_group_of_its_own(monkeypatch):
    monkeypatch.setattr("sys.platform", "win32")
    monkeypatch.setattr("subprocess.CREATE_NEW_PROCESS_GROUP", 0x200, raising=False)
    assert deaf_to_ctrl_c() == {"creationflags": 0x200}
