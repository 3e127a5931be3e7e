"""Starts `scara ui` as a user would, and drives its page in Chromium."""

import asyncio
import json
import shutil
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from urllib.parse import urlencode, urlsplit

import aiohttp
import library_support
import pytest

QUICK = [f"--set={override}" for override in library_support.QUICK]
SCARA = [sys.executable, "-m", "host_tools"]
DESKTOP = {"viewport": {"width": 1440, "height": 900}}
PHONE = {"viewport": {"width": 390, "height": 844}, "has_touch": True, "is_mobile": True}
_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]


@contextmanager
def served(folder, *arguments, scara=SCARA, **options):
    """The address of a running `scara ui`, which must end without a traceback."""
    command = [*map(str, scara), "ui", "--no-open", "--json", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, cwd=folder, text=True, **pipes, **options) as process:
        try:
            yield json.loads(process.stdout.readline())["url"]
        finally:
            process.terminate()
            complaints = process.communicate(timeout=60)[1]
            assert process.returncode == 0 and "Traceback" not in complaints, complaints


@contextmanager
def chromium():
    path = shutil.which("chromium") or shutil.which("google-chrome")
    if not path:
        pytest.skip("there is no Chromium")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=_FLAGS)


class Client:
    """Speaks to the server as the page does, for what needs no browser."""

    def __init__(self, url):
        self.origin, _, secret = url.partition("/?secret=")
        self.base = f"{self.origin}/{secret}/"
        self.state = {}
        self._loop = asyncio.new_event_loop()
        self._loop.run_until_complete(self._open())
        self.until(lambda state: "browser" in state)

    async def _open(self):
        self._session = aiohttp.ClientSession()
        self._socket = await self._session.ws_connect(self.base + "socket")

    def close(self):
        self._loop.run_until_complete(self._session.close())
        self._loop.close()

    def _receive(self):
        message = self._loop.run_until_complete(self._socket.receive_json(timeout=60))
        self.state |= message.get("news", {})
        return message.get("reply")

    def say(self, text):
        """The reply to any text."""
        self._loop.run_until_complete(self._socket.send_str(text))
        while not (reply := self._receive()):
            pass
        return reply

    def ask(self, command, **arguments):
        reply = self.say(json.dumps({"do": command, "id": 1, **arguments}))
        assert "error" not in reply, reply
        return reply["value"]

    def until(self, condition, seconds=120):
        deadline = time.monotonic() + seconds
        while not (self.state and condition(self.state)):
            assert time.monotonic() < deadline, {**self.state, "machine": None}
            self._receive()

    def until_live(self, **wanted):
        self.until(lambda state: wanted.items() <= state["live"].items())

    def home(self):
        self.until_live(link="up")
        self.ask("home")
        self.until_live(state="Idle", task="", homed=[True] * 4)

    def upload(self, text, name="job.gcode"):
        query = urlencode({"name": name, "browser": self.state["browser"]})
        return fetch(f"{self.base}job?{query}", "POST", text.encode())


def fetch(url, method="GET", body=None, **headers):
    """The status and the body. It goes to the address in `url`, whatever the headers say."""
    parts = urlsplit(url)
    with closing(HTTPConnection(parts.hostname, parts.port, timeout=120)) as connection:
        connection.request(method, f"{parts.path}?{parts.query}", body, headers)
        response = connection.getresponse()
        return response.status, response.read()
