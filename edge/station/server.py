"""Serves the page and its live socket."""

import asyncio
import contextlib
import json
import logging
import os
import signal
from collections.abc import AsyncIterator
from dataclasses import asdict
from pathlib import Path

from aiohttp import web
from aiohttp.http import HttpProcessingError

from edge.alarms.table import ALARMS
from edge.errors import InputError
from edge.events import LETHAL_ALARMS
from edge.mqtt.broker import Broker
from edge.portable import heeded_stop_signals
from edge.shock.prompts import EXPECTS_COMPRESSIONS
from edge.sinks.sound.tones import TONES
from edge.sinks.wording import PROMPT_HEADLINES
from edge.station import roster
from edge.station.access import HEADERS, guard
from edge.station.feed import feed
from edge.station.history import archive
from edge.station.reasons import Reasons
from edge.station.viewer import MAX_REQUEST_BYTES, Viewer
from edge.station.ward import Ward

MAX_PAGES = 50
_PAGE = Path(__file__).with_name("page")
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


def run_station(broker: Broker, host: str, port: int, token: str | None, roster_path: Path) -> None:
    """Until SIGINT or SIGTERM."""
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:  # Windows' own cannot watch paho's socket
        runner.run(_run(broker, host, port, token, roster_path))


async def _run(broker: Broker, host: str, port: int, token: str | None, roster_path: Path) -> None:
    ward = Ward()
    ward.expect(roster.load(roster_path, ward))
    archive.load(archive_path := roster_path.with_name(archive.FILE_NAME), ward)
    async with serving(ward, host, port, token) as address:
        saving = roster.keep_saved(roster_path, ward), archive.keep_saved(archive_path, ward)
        work = asyncio.gather(feed(ward, broker), *saving)
        loop = asyncio.get_running_loop()
        for number in heeded_stop_signals():
            signal.signal(number, lambda *_: work.done() or loop.call_soon_threadsafe(work.cancel))
        with contextlib.suppress(OSError):
            print(f"Station at {address} for the beds on {broker}. It is not a medical device.", flush=True)
        with contextlib.suppress(asyncio.CancelledError):
            await work


@contextlib.asynccontextmanager
async def serving(ward: Ward, host: str, port: int, token: str | None) -> AsyncIterator[str]:
    """Yields the page's address."""
    # A browser that tries https:// on our port would otherwise get a traceback printed for each attempt.
    logging.getLogger("aiohttp.server").addFilter(_is_our_fault)
    runner = web.AppRunner(_application(ward, token), access_log=None, shutdown_timeout=0.1)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, host, port).start()
        except (OSError, UnicodeError) as error:
            number = getattr(error, "errno", None) or 0
            cause = (str(error) if os.name == "nt" else os.strerror(number)) if number > 0 else "no such address"
            options = "--web-host or --web" if ward.is_bedside else "--host or --port"
            raise InputError(f"cannot listen on {host!r}, port {port} ({cause}): change {options}") from None
        bound_host, bound_port = runner.addresses[0][:2]
        yield f"http://[{bound_host}]:{bound_port}/" if ":" in bound_host else f"http://{bound_host}:{bound_port}/"
    finally:
        await runner.cleanup()


def _application(ward: Ward, token: str | None) -> web.Application:
    reasons = Reasons()
    files = {path.name: (path.read_bytes(), _TYPES[path.suffix]) for path in _PAGE.iterdir() if path.suffix in _TYPES}
    files["constants.js"] = _constants().encode(), _TYPES[".js"]

    async def file(request: web.Request) -> web.Response:
        if (found := files.get(request.match_info["name"] or "index.html")) is None:
            raise web.HTTPNotFound
        return web.Response(body=found[0], content_type=found[1], charset="utf-8")

    async def live(request: web.Request) -> web.WebSocketResponse:
        if len(ward.listeners) >= MAX_PAGES:
            raise web.HTTPServiceUnavailable(text=f"This station already serves {MAX_PAGES} pages: start another.\n")
        socket = web.WebSocketResponse(max_msg_size=MAX_REQUEST_BYTES, compress=False, timeout=1)
        await socket.prepare(request)
        await Viewer(ward, reasons, socket, has_token=token is not None).serve()
        return socket

    async def add_headers(request: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(HEADERS)

    application = web.Application(middlewares=[guard(token)], client_max_size=4096)
    application.on_response_prepare.append(add_headers)
    application.add_routes([web.get("/live", live), web.get("/{name:[^/]*}", file)])
    return application


def _constants() -> str:
    """What the page shares with the device, so that the two cannot come to differ."""
    tones = {name: asdict(tone) for name, tone in TONES.items()}
    priorities = {name: kind.priority for name, kind in ALARMS.items()}
    technical = [name for name, kind in ALARMS.items() if kind.technical]
    shared = {
        "TONES": tones,
        "HEADLINES": PROMPT_HEADLINES,
        "EXPECTS_COMPRESSIONS": EXPECTS_COMPRESSIONS,
        "LETHAL": LETHAL_ALARMS,
        "TECHNICAL": technical,
    }
    shared["PRIORITY_OF"] = priorities
    return "".join(f"export const {name} = {json.dumps(value)};\n" for name, value in shared.items())


def _is_our_fault(record: logging.LogRecord) -> bool:
    return not (record.exc_info and isinstance(record.exc_info[1], HttpProcessingError))
