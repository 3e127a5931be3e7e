"""Keeps out everyone but the person who was given the address: this page moves a real arm."""

import secrets
import socket
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler

_LOOPBACK_NAMES = {"localhost", "127.0.0.1", "::1"}
_EVERYWHERE = ("0.0.0.0", "::")
_OWN_FILES_ONLY = (
    "default-src 'self'; img-src 'self' data:; base-uri 'self'; form-action 'none'; "
    "frame-ancestors 'none'"
)


class Guard:
    """The page is at /?secret=S, and all else under /S/.

    There is no cookie, which a browser would also hand to every other port of this computer.
    """

    def __init__(self, host: str) -> None:
        self.secret = secrets.token_urlsafe(24)
        self._names = _LOOPBACK_NAMES | {host.lower()}
        self.public_name = host
        if host in _EVERYWHERE:
            self.public_name = socket.gethostname().lower()
            self._names |= {self.public_name, f"{self.public_name}.local"}

    def address(self, port: int) -> str:
        host = f"[{self.public_name}]" if ":" in self.public_name else self.public_name
        return f"http://{host}:{port}/?secret={self.secret}"

    @web.middleware
    async def admit(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        host = request.headers.get("Host", "")
        if not self._is_ours(host, request):
            raise web.HTTPForbidden(text="This server does not answer to that host name.\n")
        if request.headers.get("Origin", f"http://{host}") != f"http://{host}":
            raise web.HTTPForbidden(text="Requests from other web pages are refused.\n")
        given = request.path.partition("/")[2].partition("/")[0] or request.query.get("secret", "")
        if not secrets.compare_digest(given.encode(errors="replace"), self.secret.encode()):
            raise web.HTTPForbidden(text="Open the whole address that `scara ui` printed.\n")
        return await handler(request)

    def _is_ours(self, host: str, request: web.Request) -> bool:
        """Any other name may be an attacker's, pointed at this computer."""
        try:
            name = urlsplit(f"//{host}").hostname
        except ValueError:
            return False
        local_address = (request.get_extra_info("sockname") or ("",))[0]
        return "@" not in host and name is not None and name in {*self._names, local_address}


async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.setdefault("Content-Security-Policy", _OWN_FILES_ONLY)
    response.headers["Referrer-Policy"] = "no-referrer"
    response.headers["X-Content-Type-Options"] = "nosniff"
    response.headers["Cache-Control"] = "no-store"
