"""CNCjs from npm, against `scara sim`. It listens on loopback, with its update check off."""

import json
import math
import os
import socket
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest
from run_support import program, served

from host_tools.runtimes.npm import Unavailable, find_node, node_modules

CNCJS = "cncjs@1.11.5"
HERE = Path(__file__).parent


@contextmanager
def cncjs(modules, home):
    """The port of a running server. It keeps its files in `home`."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = str(probe.getsockname()[1])
    config = home / "cncrc.json"
    config.write_text(json.dumps({"state": {"checkForUpdates": False}}))
    command = [find_node(), modules / "cncjs/bin/cncjs", "-H", "127.0.0.1", "-p", port]
    environment = os.environ | {"HOME": str(home), "USERPROFILE": str(home)}
    with subprocess.Popen([*command, "-c", config], env=environment) as server:
        try:
            yield port
        finally:
            server.terminate()


def test_cncjs_connects_homes_jogs_holds_and_stops_at_a_move_out_of_reach(tmp_path):
    try:
        modules = node_modules(CNCJS)
    except Unavailable as missing:
        pytest.skip(str(missing))
    turns = [step * math.tau / 120 for step in range(361)]
    circles = [f"G1 X{60 + 30 * math.cos(t):.3f} Y{50 + 30 * math.sin(t):.3f}" for t in turns]
    lines = ["G21 G90 (three circles)", "G0 X90 Y50 Z0", "M3 S500", "F6000", *circles]
    job = program(tmp_path, "\n".join([*lines, "G2 X70 Y50 I-10 J0", "M5", "G0 Z7", "M2\n"]))
    jobs = job, HERE.parent / "field/out-of-reach.gcode"
    with cncjs(modules, tmp_path) as http_port, served("--speed", 2) as port:
        session = subprocess.run(
            [find_node(), HERE / "cncjs_session.cjs", modules, http_port, port, *jobs],
            capture_output=True,
            text=True,
        )
    assert session.returncode == 0, session.stderr
    seen = json.loads(session.stdout)
    assert seen["version"] == "1.1h" and seen["errors"] == []
    assert math.dist(seen["held"], (60, 50, 0)) == pytest.approx(30, abs=0.04)
    assert seen["still_held"] == seen["held"]
    assert seen["refused"] == {"place": [40, 20, 0], "workflow": "paused", "error": True}
