"""The server of `scara ui` on its own: who is let in, bad messages, cables and corrections."""

import json
import subprocess
import tomllib
from contextlib import closing, contextmanager

import pytest
from click.testing import CliRunner
from ui_support import QUICK, SCARA, Client, fetch, served

from host_tools.cli import main
from host_tools.ui.server import LARGEST_UPLOAD_MB

MACHINE = 'format = 1\nextends = "reference-stepper"  # mine\n'
SOCKET = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ui")
    (folder / "arm.toml").write_text(MACHINE)
    return folder


@pytest.fixture(scope="module")
def url(folder):
    with served(folder, "--sim", "--machine", "arm.toml", *QUICK) as url:
        yield url


@pytest.fixture
def client(url):
    with closing(Client(url)) as client:
        yield client


def test_every_request_needs_the_secret_and_our_own_names(url, client):
    assert url.startswith("http://127.0.0.1:") and fetch(url)[0] == 200
    assert fetch(client.base + "main.js", Origin=client.origin)[0] == 200
    for path in ("", "main.js", "socket", "preview", "report", "taught.py", "%C3%A9/main.js"):
        assert fetch(f"{client.origin}/{path}", **SOCKET)[0] == 403, path
    assert fetch(f"{client.origin}/job", "POST", b"G0 X0")[0] == 403
    port = client.origin.rpartition(":")[2]
    foreign = [
        {"Origin": "http://other.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Host": f"other.example:{port}"},
        {"Host": f"other.example:{port}", "Origin": f"http://other.example:{port}"},
    ]
    for headers in foreign:
        assert fetch(url, **headers)[0] == 403, headers
        assert fetch(client.base + "socket", **SOCKET, **headers)[0] == 403, headers
    assert fetch(client.base + "../server.py")[0] == 404


@pytest.mark.parametrize(
    "message",
    [
        "not json",
        "[1]",
        '{"do": "view"}',
        '{"do": "jog"}',
        '{"do": "jog_to", "x": NaN, "y": 0, "speed": 10}',
        '{"do": "jog", "joints": false, "axis": 0, "sense": 1, "speed": 1e9}',
        '{"do": "stop", "self": 1, "other": 2}',
        '{"do": "teach_point", "name": "a\\nM3"}',
        '{"do": "set_steps", "steps": [{"kind": "jump", "point": "nowhere"}]}',
        '{"do": "run"}',
        '{"do": "fit"}',
    ],
)
def test_a_bad_message_gets_a_reason(client, message):
    assert client.say(message)["error"].endswith(".")


def test_one_browser_is_in_control_and_any_may_stop(url, client):
    client.home()
    with closing(Client(url)) as other:
        assert other.state["watching"] and other.upload("G0 X0")[0] == 409
        assert "in control" in other.say(json.dumps({"do": "home"}))["error"]
        other.ask("stop")
        other.ask("take_control")
        client.until(lambda state: state["watching"])
    client.until(lambda state: not state["watching"])


def test_uploads_have_a_limit_and_names_are_no_paths(client, folder):
    status, text = fetch(
        f"{client.base}job?browser={client.state['browser']}",
        "POST",
        b"G0 X0\n" * 100,
        **{"Content-Length": str(LARGEST_UPLOAD_MB * 10**6 + 1)},
    )
    assert status == 413 and f"{LARGEST_UPLOAD_MB} MB" in text.decode()
    assert client.upload("\0\1\2" * 99, "../../x")[0] == 204
    client.until(lambda state: state["job"] and state["job"]["check"])
    job = client.state["job"]
    assert job["name"] == "../../x" and "no text file" in job["check"]["errors"][0]["message"]


def test_a_finding_corrects_the_file_and_the_board(client, folder):
    client.until_live(link="up", task="")
    finding = {"finding": "distance", "joint": "elbow", "ratio": 1.25}
    (change,) = client.ask("propose", **finding)
    assert change["new"] == pytest.approx(1.25 * change["old"])
    assert (folder / "arm.toml").read_text() == MACHINE
    client.ask("correct", **finding)
    client.until(lambda state: any("Changed" in notice["text"] for notice in state["notices"]))
    text = (folder / "arm.toml").read_text()
    assert "# mine" in text and tomllib.loads(text)["elbow"] == {"travel_per_turn": change["new"]}
    assert client.ask("propose", **finding)[0]["old"] == pytest.approx(change["new"])


@contextmanager
def board_at(link):
    command = [*SCARA, "sim", "--link", link]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        try:
            process.stdout.readline()
            yield
        finally:
            process.terminate()


def test_a_pulled_cable_shows_and_needs_no_restart(tmp_path):
    with served(tmp_path, "--port", tmp_path / "tty") as url, closing(Client(url)) as client:
        client.until(lambda state: "no such port" in state["live"].get("problem", ""))
        for _ in range(2):
            with board_at(tmp_path / "tty"):
                client.until_live(link="up", state="Alarm")
            client.until(lambda state: state["live"]["link"] == "down", seconds=4)


@pytest.mark.parametrize(
    ("arguments", "content", "words"),
    [
        (["--listen", "8080"], None, "HOST:PORT"),
        (["--listen", "127.0.0.1:99999"], None, "HOST:PORT"),
        ([], "{", "taught.json"),
        ([], '{"steps": [{"kind": "jump", "point": "a"}]}', "Step 1 needs the point a"),
    ],
)
def test_a_wrong_call(tmp_path, monkeypatch, arguments, content, words):
    monkeypatch.chdir(tmp_path)
    if content:
        (tmp_path / "taught.json").write_text(content)
    result = CliRunner().invoke(main, ["ui", "--sim", "--no-open", *arguments])
    assert result.exit_code == 2 and words in result.stderr
