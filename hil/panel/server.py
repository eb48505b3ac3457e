"""The panel over HTTP."""

import asyncio
import contextlib
import json
import logging
import mimetypes
import os
import socket
from collections.abc import AsyncIterator
from pathlib import Path

import structlog
from aiohttp import web
from aiohttp.typedefs import Handler
from pydantic import ValidationError

from feedcore.errors import InputError, NoResultError
from feedcore.recording.messages import encode
from hil.panel.access import Access
from hil.panel.panel import Panel, Seen

MAX_REQUEST_BYTES = 2048
# Long enough for each open page to ask once more, and learn that the end is no failure.
LINGER_S = 0.6
_STATIC = Path(__file__).parent / "static"
_VENDOR = Path(__file__).parents[1] / "reporting" / "static" / "vendor"
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'; "
    "base-uri 'none'; form-action 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}

log = structlog.get_logger()


def listen(access: Access) -> socket.socket:
    family = socket.AF_INET6 if access.address.version == 6 else socket.AF_INET
    try:
        return socket.create_server((str(access.address), access.port), family=family)
    except OSError as error:
        raise NoResultError(
            f"cannot listen on {access.address}:{access.port}: {os.strerror(error.errno or 0)}; "
            "choose another --host or --port"
        ) from None


@contextlib.asynccontextmanager
async def serving(panel: Panel, access: Access, listener: socket.socket) -> AsyncIterator[str]:
    """Gives the link."""
    # aiohttp quotes a malformed request, and so could write a token to the log.
    logging.getLogger("aiohttp").setLevel(logging.CRITICAL)
    runner = web.AppRunner(_make_app(panel, access), access_log=None, shutdown_timeout=0.5)
    await runner.setup()
    try:
        await web.SockSite(runner, listener).start()
        async with panel.watching():
            yield access.link(listener.getsockname()[1])
            panel.has_ended = True
            await asyncio.sleep(LINGER_S if panel.opened.is_set() else 0)
    finally:
        await runner.cleanup()


def _make_app(panel: Panel, access: Access) -> web.Application:
    files = {path.name: path.read_bytes() for path in (*_STATIC.iterdir(), *_VENDOR.iterdir())}

    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        if not access.knows_host(request.headers.get("Host", "")):
            return _refusal(403, "the panel does not go by this host name; see its --name option")
        if request.method == "POST" and (problem := access.find_command_problem(request.headers)):
            return _refusal(403, problem)
        try:
            return await handler(request)
        except InputError as error:
            return _refusal(400, str(error))
        except NoResultError as error:
            return _refusal(503, str(error))
        except (web.HTTPException, ConnectionError):
            raise
        except Exception as error:
            log.error("a request failed", path=request.path, cause=repr(error))
            return _refusal(500, "the panel failed; see its log")

    async def file(request: web.Request) -> web.Response:
        name = request.match_info["name"] or "index.html"
        if name not in files:
            raise web.HTTPNotFound
        kind = mimetypes.guess_type(name)[0] or "text/plain"
        return web.Response(body=files[name], content_type=kind, charset="utf-8", headers=_HEADERS)

    async def state(request: web.Request) -> web.Response:
        try:
            seen = Seen.model_validate(dict(request.query))
        except ValidationError:
            raise InputError("expected numbers for trend_s, picture_s and log") from None
        return _json(panel.snapshot(seen) | {"may_command": access.has_token(request.headers)})

    async def command(request: web.Request) -> web.Response:
        try:
            fields = json.loads(await request.read() or b"{}", parse_constant=str)
        except (ValueError, RecursionError):
            fields = None
        if not isinstance(fields, dict):
            raise InputError("expected a JSON object")
        await panel.command(request.match_info["name"], fields)
        return _json({"refused": None})

    app = web.Application(middlewares=[guard], client_max_size=MAX_REQUEST_BYTES)
    app.router.add_get("/state", state)
    app.router.add_post("/{name:order|fault|clear}", command)
    app.router.add_get("/{name:[^/]*}", file)
    return app


def _json(value: object, status: int = 200) -> web.Response:
    return web.Response(
        body=encode(value), status=status, content_type="application/json", headers=_HEADERS
    )


def _refusal(status: int, text: str) -> web.Response:
    return _json({"refused": text}, status)
