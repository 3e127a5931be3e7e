"""The web server: the page's files, its socket, uploads and downloads."""

import asyncio
import shutil
from collections.abc import AsyncIterator
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler

from host_tools.errors import Error, Failure
from host_tools.ui import exports
from host_tools.ui.commands import Pendant
from host_tools.ui.guard import Guard, add_headers
from host_tools.ui.sockets import Browsers

LARGEST_UPLOAD_MB = 32
STATIC = Path(__file__).with_name("static")
_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_TOO_LARGE = f"The file is larger than {LARGEST_UPLOAD_MB} MB. Split it, or use scara run."
# The report has scripts of its own. In a sandbox they have another origin, and no way out.
_REPORT_POLICY = (
    "sandbox allow-scripts; default-src 'none'; script-src 'unsafe-inline'; "
    "style-src 'unsafe-inline'; img-src data:"
)


def application(pendant: Pendant, guard: Guard) -> web.Application:
    routes = _Routes(pendant, guard)
    app = web.Application(middlewares=[guard.admit, _explain_failures])
    app.on_response_prepare.append(add_headers)
    app.cleanup_ctx.append(routes.while_serving)
    app.on_shutdown.append(lambda _: routes.browsers.close())
    base = f"/{guard.secret}"
    app.add_routes(
        [
            web.get("/", routes.page),
            web.get(f"{base}/socket", routes.browsers.serve),
            web.post(f"{base}/job", routes.upload),
            web.get(f"{base}/preview", routes.preview),
            web.get(f"{base}/report", routes.report),
            web.get(f"{base}/taught.gcode", routes.gcode),
            web.get(f"{base}/taught.py", routes.script),
            web.get(base + r"/{file:[\w/-]+\.(js|css|svg)}", routes.file),
        ]
    )
    return app


@web.middleware
async def _explain_failures(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except Error as error:
        raise web.HTTPConflict(text=error.message) from error


class _Routes:
    def __init__(self, pendant: Pendant, guard: Guard) -> None:
        self._pendant, self._guard = pendant, guard
        self.browsers = Browsers(pendant)
        files = (path for path in STATIC.rglob("*") if path.suffix in _TYPES)
        self._files = {path.relative_to(STATIC).as_posix(): path for path in files}

    async def while_serving(self, _: web.Application) -> AsyncIterator[None]:
        minding = asyncio.create_task(self.browsers.mind_jogs())
        yield
        minding.cancel()

    async def page(self, _: web.Request) -> web.Response:
        text = (STATIC / "index.html").read_text("utf-8")
        text = text.replace("{{secret}}", self._guard.secret)
        text = text.replace("{{largest_upload_mb}}", str(LARGEST_UPLOAD_MB))
        return web.Response(text=text, content_type="text/html")

    async def file(self, request: web.Request) -> web.Response:
        path = self._files.get(request.match_info["file"])
        if path is None:
            raise web.HTTPNotFound
        return web.Response(text=path.read_text("utf-8"), content_type=_TYPES[path.suffix])

    async def upload(self, request: web.Request) -> web.Response:
        """The body is the file itself."""
        browser, name = request.query.get("browser", ""), request.query.get("name", "job")
        self.browsers.require_control(browser)
        path, size = self._pendant.desk.new_path(name), 0
        try:
            with path.open("wb") as file:
                async for chunk in request.content.iter_any():
                    size += file.write(chunk)
                    if max(size, request.content_length or 0) > LARGEST_UPLOAD_MB * 1_000_000:
                        raise web.HTTPRequestEntityTooLarge(0, size, text=_TOO_LARGE)
            self.browsers.require_control(browser)
            self._pendant.desk.load(name, path)
        except BaseException as error:
            shutil.rmtree(path.parent, ignore_errors=True)
            if isinstance(error, OSError):
                raise Failure(f"The file could not be kept: {error.strerror}.") from error
            raise
        return web.Response(status=204)

    async def preview(self, _: web.Request) -> web.Response:
        preview = self._pendant.desk.preview
        if preview is None:
            raise Failure("There is no preview yet.")
        return web.Response(body=preview.points + preview.tags)

    async def report(self, _: web.Request) -> web.Response:
        run = self._pendant.desk.run
        if run is None:
            raise Failure("No job has run yet.")
        page = await asyncio.to_thread(lambda: run.report().read_text("utf-8"))
        policy = {"Content-Security-Policy": _REPORT_POLICY}
        return web.Response(text=page, content_type="text/html", headers=policy)

    async def gcode(self, _: web.Request) -> web.Response:
        station = self._pendant.station
        if station.task:
            raise Failure("G-code is saved in the controller's G54: wait until the arm is idle.")
        frames = await asyncio.to_thread(station.arm.stored_frames)
        absent = [axis for axis, joint in enumerate(station.machine["joints"]) if joint["absent"]]
        text = exports.as_gcode(self._pendant.teacher.taught, frames["G54"], absent)
        return web.Response(text=text)

    async def script(self, _: web.Request) -> web.Response:
        machine = self._pendant.corrector.machine
        return web.Response(text=exports.as_script(self._pendant.teacher.taught, machine))
