"""The browsers that are connected: each is told what changes, and one of them is in control."""

import asyncio
import json
import secrets
from contextlib import suppress
from typing import Any

from aiohttp import WSMsgType, web
from pydantic import ValidationError

from host_tools.errors import Error, Failure
from host_tools.ui.commands import COMMANDS, FOR_ANYONE, Pendant
from host_tools.ui.taught import first_problem
from host_tools.ui.views import plain

_FRAME_S = 1 / 50
_PULSE_S = 0.5  # a page that hears nothing for long takes the server to be gone
_PING_S = 20.0
_LARGEST_MESSAGE = 256_000
_NOT_IN_CONTROL = "Another browser is in control. You can stop the arm, or take control."


class Browsers:
    def __init__(self, pendant: Pendant) -> None:
        self._pendant = pendant
        self._sockets: dict[str, web.WebSocketResponse] = {}
        self._in_control: str | None = None

    def require_control(self, browser: str) -> None:
        """A browser gets control by acting, as long as no other has it."""
        if browser not in self._sockets or self._in_control not in (None, browser):
            raise Failure(_NOT_IN_CONTROL)
        self._in_control = browser

    async def serve(self, request: web.Request) -> web.WebSocketResponse:
        socket = web.WebSocketResponse(heartbeat=_PING_S, max_msg_size=_LARGEST_MESSAGE)
        await socket.prepare(request)
        browser = secrets.token_urlsafe(12)
        self._sockets[browser] = socket
        self._in_control = self._in_control or browser
        telling = asyncio.create_task(self._keep_told(browser, socket))
        try:
            async for message in socket:
                reply = self._obey(browser, message.data if message.type == WSMsgType.TEXT else "")
                if reply:
                    await socket.send_json({"reply": reply})
        except ConnectionError:
            pass
        finally:
            telling.cancel()
            del self._sockets[browser]
            if self._in_control == browser:
                self._hand_over(None)
        return socket

    async def close(self) -> None:
        await asyncio.gather(*(socket.close() for socket in self._sockets.values()))

    async def mind_jogs(self) -> None:
        while True:
            await asyncio.sleep(_FRAME_S)
            with suppress(Error):
                self._pendant.jogger.mind_silence()

    def _hand_over(self, browser: str | None) -> None:
        self._in_control = browser
        with suppress(Error):
            self._pendant.let_go()

    def _obey(self, browser: str, text: str) -> dict[str, Any] | None:
        """For `{"do": name, "id": n, ...arguments}`. Without an id, only a failure is answered."""
        try:
            arguments = dict(json.loads(text))
            number, name = arguments.pop("id", None), str(arguments.pop("do"))
        except (ValueError, TypeError, KeyError, RecursionError):
            return {"error": "The message is not a command."}
        try:
            value = self._perform(browser, name, arguments)
        except ValidationError as error:
            return {"id": number, "error": first_problem(error)}
        except Error as error:
            return {"id": number, "error": plain(error.message)}
        return None if number is None else {"id": number, "value": value}

    def _perform(self, browser: str, name: str, arguments: dict[str, Any]) -> Any:
        if name == "take_control":
            return None if self._in_control == browser else self._hand_over(browser)
        if name not in COMMANDS:
            raise Failure(f"There is no command {name[:40]!r}.")
        if name not in FOR_ANYONE:
            self.require_control(browser)
        arguments.pop("self", None)
        return COMMANDS[name](self._pendant, **arguments)

    async def _keep_told(self, browser: str, socket: web.WebSocketResponse) -> None:
        """A slow browser skips states, and holds up no other."""
        told: dict[str, Any] = {}
        clock, sent_at = asyncio.get_running_loop().time, 0.0
        with suppress(ConnectionError):
            while True:
                others_control = self._in_control not in (None, browser)
                view = self._pendant.view() | {"browser": browser, "watching": others_control}
                news = {key: part for key, part in view.items() if told.get(key, ...) != part}
                if news or clock() > sent_at + _PULSE_S:
                    await socket.send_json({"news": news})
                    told, sent_at = view, clock()
                await asyncio.sleep(_FRAME_S)
